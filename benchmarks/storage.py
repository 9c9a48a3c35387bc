"""The room that `prepared/` takes, against storing every signal whole.

Give it results folders. Without any, it prepares the first Liège recording of the thesis demo.
"""

import shutil
import sys
import tempfile
from pathlib import Path
from pkgutil import resolve_name

from preparation import STAGES
from turns import REPOSITORY

from anesflow.plan.build import build_plan
from anesflow.plan.unused import size_of
from anesflow.runtime.job import execute
from anesflow.study.load import load_study


def size_if_whole(prepared: Path) -> int:
    total = 0
    for path in prepared.glob("*/*/*"):
        if path.name in ("signal.json", "repaired.json"):
            total += path.with_name("filtered.npy").stat().st_size
        elif path.name != "filtered.npy" and len(path.suffixes) == 1:
            total += path.stat().st_size
    return total


def report(name: str, results: Path) -> None:
    own, whole = size_of(results / "prepared"), size_if_whole(results / "prepared")
    print(f"{name}: {own / 1e6:.1f} MB against {whole / 1e6:.1f} MB whole, or {own / whole:.2f}")


def prepare_one_recording(folder: Path) -> Path:
    for name in ("thesis.yaml", "thesis-demo.yaml"):
        shutil.copy(REPOSITORY / "studies" / name, folder)
    plan = build_plan(load_study(folder / "thesis-demo.yaml"))
    jobs = [job for job in plan.work.jobs.values() if job.rule in STAGES]
    recording = jobs[0].label.split(maxsplit=1)[1]
    for job in jobs:
        if job.label.split(maxsplit=1)[1] == recording:
            execute(resolve_name(STAGES[job.rule]), job.order, plan.store)
    return plan.store.root


def main() -> None:
    for folder in sys.argv[1:]:
        report(folder, Path(folder))
    if not sys.argv[1:]:
        with tempfile.TemporaryDirectory() as scratch:
            report("One recording of the thesis demo", prepare_one_recording(Path(scratch)))


if __name__ == "__main__":
    main()
