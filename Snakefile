import sys
from pathlib import Path

from snakemake.utils import min_version

min_version("9.27")

# A clone runs its own source, installed or not.
if (source := Path(workflow.basedir) / "src").is_dir():
    sys.path.insert(0, str(source))


report: "workflow/captions/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/targets.smk"
include: "workflow/rules/prepare.smk"
include: "workflow/rules/train.smk"
include: "workflow/rules/summarise.smk"
include: "workflow/rules/export.smk"
include: "workflow/rules/report.smk"


rule all:
    """The report, and all that it needs."""
    default_target: True
    input:
        GRAPH.targets("report", "summarise", "export"),
    message:
        "all done"
