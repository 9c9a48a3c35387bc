# One rule per experiment, which makes each a named target. Its files keep their names from run to
# run, so a stamp among the outputs carries the key.
for experiment, key in GRAPH.experiments.items():
    files = GRAPH.tables(experiment)
    category = experiment + (" (simulated data)" if experiment in GRAPH.simulated else "")
    for table in ("scores", "anova", "pairwise", "quality"):
        files[table] = report(
            files[table],
            caption=f"../captions/{table}.rst",
            category=category,
            subcategory="Tables",
        )
    files["figures"] = report(
        directory(files["figures"]),
        patterns=["{figure}.svg"],
        caption="../captions/figure.rst",
        category=category,
        subcategory="Figures",
    )

    rule:
        name:
            f"experiment_{experiment}"
        input:
            table_inputs(key),
        output:
            **files,
        log:
            GRAPH.log("summarise", experiment),
        conda:
            "../../envs/cpu.yaml"
        resources:
            mem_mb=memory(key),
            runtime=minutes(key),
        params:
            job=GRAPH.ticket(key),
        message:
            "{params.job.label}"
        shell:
            '"$ANESFLOW_PYTHON" "$ANESFLOW_SCRIPTS/summarise.py" {params.job.file:q} >{log:q} 2>&1'
