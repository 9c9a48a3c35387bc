"""Planning hundreds and thousands of three-hour cases, and the memory of each job of such a study.

The cases are simulated: each has its own BIS and SQI for every second, over the same noise.
Times are CPU times, with those of child processes. `--quick` leaves out the 3,000 cases.
"""

import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pybv

SECONDS, SFREQ = 3 * 3600, 128
STUDY = {
    "datasets": {
        "cases": {
            "root": "bids",
            "simulated": True,
            "targets": {"bis": {"events": "bis", "range": [0, 100]}},
        }
    },
    "experiments": {
        "depth": {
            "datasets": ["cases"],
            "target": "bis",
            "cv": {"folds": 2},
            "model": {"name": "bandpower"},
            "preprocess": {
                "channels": "all",
                "reference": "none",
                "band": [0.5, 20],
                "sfreq": 64,
                "window": 5,
                "stride": 30,
            },
        }
    },
}
# Runs jobs of one stage, one after the other.
JOBS = """
import sys
from pathlib import Path
from pkgutil import resolve_name
from anesflow.contracts.base import Order
from anesflow.runtime.job import execute
from anesflow.store import Store
for path in sys.argv[2:]:
    order = Order.model_validate_json(Path(path).read_bytes())
    execute(resolve_name(sys.argv[1]), order, Store(Path("results").absolute()))
"""
STAGES = {
    "filter": "anesflow.prepare.filtering:filter_recording",
    "clean": "anesflow.prepare.cleaning:clean_recording",
    "scale": "anesflow.prepare.scaling:scale_recording",
    "fit": "anesflow.train.fold:train_fold",
    "summarise": "anesflow.summarise.experiment:summarise_experiment",
    "report": "anesflow.report.page:write_report",
}
PANDAS = """
import glob, time, pandas
started = time.process_time()
for path in glob.glob("bids/*/eeg/*_events.tsv"):
    pandas.read_csv(path, sep="\\t")
open("reading", "w").write(str(time.process_time() - started))
"""
# A child's peak counts from its parent's size, so a small process stands between.
MEASURED = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime, used.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3))
"""


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def cost(folder: Path, *arguments: object) -> Cost:
    command = [sys.executable, "-c", MEASURED, sys.executable, *map(str, arguments)]
    one_thread = os.environ | {"OMP_NUM_THREADS": "1"}
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, env=one_thread)
    if done.returncode:
        sys.exit(done.stderr)
    return Cost(*map(float, done.stdout.split()))


def write_cases(folder: Path, count: int) -> None:
    """Their samples are links to one file, which is why planning warns of a leak."""
    rng = np.random.default_rng(0)
    noise = rng.normal(0, 2e-5, (1, SECONDS * SFREQ))
    pybv.write_brainvision(
        data=noise, sfreq=SFREQ, ch_names=["Fp1"], fname_base="noise", folder_out=folder
    )
    starts = [f"{second}\t1\t" for second in range(SECONDS)]
    tenths = np.array([f"{tenth / 10:g}" for tenth in range(1001)], object)
    for case in range(count):
        stem = f"sub-{case:04}_task-surgery"
        (eeg := folder / f"bids/sub-{case:04}/eeg").mkdir(parents=True)
        os.link(folder / "noise.eeg", eeg / f"{stem}_eeg.eeg")
        for ending in ("vhdr", "vmrk"):
            text = (folder / f"noise.{ending}").read_text("utf-8")
            (eeg / f"{stem}_eeg.{ending}").write_text(text.replace("noise", f"{stem}_eeg"), "utf-8")
        sidecar = {"SamplingFrequency": SFREQ, "PowerLineFrequency": 60}
        (eeg / f"{stem}_eeg.json").write_text(json.dumps(sidecar))
        course = 500 + 300 * np.sin(np.arange(SECONDS) / 900 + case) + rng.normal(0, 30, SECONDS)
        bis, sqi = tenths[course.clip(1, 999).astype(int)], tenths[rng.integers(500, 1001, SECONDS)]
        rows = "".join(starts + bis + "\t" + sqi + "\n")
        (eeg / f"{stem}_events.tsv").write_text(f"onset\tduration\tbis\tsqi\n{rows}")
    (folder / "config.yaml").write_text(json.dumps(STUDY))


def planning(folder: Path, count: int, rounds: int) -> list[float]:
    turns = []
    for _ in range(rounds):
        shutil.rmtree(folder / "results", ignore_errors=True)
        first, script = cost(folder, "-m", "anesflow", "plan"), cost(folder, "-c", PANDAS).seconds
        reading = float((folder / "reading").read_text())
        turns.append((script, reading, *first, *cost(folder, "-m", "anesflow", "plan")))
    medians = map(statistics.median, zip(*turns, strict=True))
    script, reading, first, first_mb, again, again_mb = medians
    print(f"{count} cases: a pandas script takes {script:.2f} s, {reading:.2f} s of it to read")
    for title, seconds, peak in [("first plan", first, first_mb), ("next plan", again, again_mb)]:
        ratios = f"{seconds / script:.1f} times the script, {seconds / reading:.1f} its reading"
        print(f"  {title}: {seconds:.2f} s ({ratios}), {peak:.0f} MB", flush=True)
    return [first, again]


def memory_of_jobs(folder: Path) -> None:
    """Each rule's jobs run in one process, whose peak is set against their least request."""
    from anesflow.plan.build import build_plan
    from anesflow.study.load import load_study

    plan = build_plan(load_study(folder / "config.yaml"))
    plan.work.store_series(plan.store)
    for rule, stage in STAGES.items():
        jobs = [job for job in plan.work.jobs.values() if job.rule == rule]
        for job in jobs:
            (folder / job.key).write_text(job.order.model_dump_json())
        seconds, peak = cost(folder, "-c", JOBS, stage, *(job.key for job in jobs))
        asked = min(job.needs.mem_mb for job in jobs)
        verdict = "" if peak <= asked else ": TOO LITTLE"
        print(
            f"{len(jobs)} × {rule}: {seconds:.0f} s, {peak:.0f} MB of {asked}{verdict}", flush=True
        )


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        write_cases(Path(scratch), 300)
        few = planning(Path(scratch), 300, rounds=3)
        memory_of_jobs(Path(scratch))
    if "--quick" not in sys.argv:
        with tempfile.TemporaryDirectory() as scratch:
            write_cases(Path(scratch), 3000)
            many = planning(Path(scratch), 3000, rounds=1)
        print("Tenfold: {:.1f} times at first, {:.1f} after".format(*np.divide(many, few)))


if __name__ == "__main__":
    main()
