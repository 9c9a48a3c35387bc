# As with tables, a model's files keep their names, and a stamp among them carries the key.
for experiment, key in GRAPH.models.items():

    rule:
        name:
            f"model_{experiment}"
        input:
            table_inputs(key),
        output:
            GRAPH.outputs(key),
        log:
            GRAPH.log("export", experiment),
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
            '"$ANESFLOW_PYTHON" "$ANESFLOW_SCRIPTS/export.py" {params.job.file:q} >{log:q} 2>&1'
