rule report:
    """The whole study in one file that opens offline."""
    input:
        GRAPH.targets("summarise", "export"),
        report_inputs,
    output:
        report(GRAPH.outputs(GRAPH.report)[0], caption="../captions/report.rst", category="Report"),
        GRAPH.outputs(GRAPH.report)[1],
    log:
        GRAPH.log("report", "report"),
    conda:
        "../../envs/cpu.yaml"
    resources:
        mem_mb=memory(GRAPH.report),
        runtime=minutes(GRAPH.report),
    params:
        job=GRAPH.ticket(GRAPH.report),
    message:
        "{params.job.label}"
    shell:
        '"$ANESFLOW_PYTHON" "$ANESFLOW_SCRIPTS/report.py" {params.job.file:q} >{log:q} 2>&1'
