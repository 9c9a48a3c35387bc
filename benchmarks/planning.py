"""A dry run and a no-change run of a 1,000-fold study, against Snakemake starting with no work."""

import sys
import tempfile
from functools import partial
from pathlib import Path

from turns import compare_commands, python, seconds

STUDY = """\
datasets:
  study:
    simulate: {participants: 10, seconds: 4}
    states: {wake: {task: wake}, sedation: {task: sedation}, unconscious: {task: unconscious}}
experiments:
"""
EXPERIMENT = """\
  {name}:
    datasets: [study]
    model: {{name: bandpower}}
    train: {{seed: {seed}}}
    repeats: 5
    factors: {{preprocess.reference: [average, cz], preprocess.scaling: [robust, l2]}}
"""


def compare(folder: Path, title: str, *options: str) -> None:
    compare_commands(
        title,
        partial(python, folder, "-m", "anesflow", "run", *options),
        partial(python, folder, "-m", "snakemake", "--snakefile", "empty.smk", "--cores", "2"),
        "an empty workflow",
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        experiments = (EXPERIMENT.format(name=f"e{n}", seed=5 * n) for n in range(5))
        (folder / "config.yaml").write_text(STUDY + "".join(experiments))
        (folder / "empty.smk").write_text("rule all:\n    input: []\n")
        plan = python(folder, "-m", "anesflow", "plan")
        if "Study: 1000 folds" not in plan:
            sys.exit(f"The study no longer has 1,000 folds:\n{plan}")
        compare(folder, "Dry run, nothing done", "--dry-run")
        if "--quick" not in sys.argv:
            took = seconds(partial(python, folder, "-m", "anesflow", "run"))
            print(f"The run itself: {took:.0f} s")
            compare(folder, "Dry run, all done", "--dry-run")
            compare(folder, "No-change run")


if __name__ == "__main__":
    main()
