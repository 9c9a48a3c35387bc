import sys
from pathlib import Path

from snakemake.utils import min_version

min_version("9.27")

# Not `basedir`, which is the other workflow's when this one is its module.
FOLDER = Path(str(workflow.current_basedir)).resolve()

# A clone runs its own source, installed or not.
if (FOLDER / "src").is_dir():
    sys.path.insert(0, str(FOLDER / "src"))

from anesflow.runtime.deployment import deploy
from anesflow.runtime.engine import Engine


container: deploy(Engine(workflow), FOLDER)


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
        # Snakemake would not miss a deleted fold while its tables stand.
        GRAPH.unfinished_targets("fit", "train", "predict"),
    message:
        "all done"
