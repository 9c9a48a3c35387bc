"""Time, a training job's own memory and the disk used, at ten times the hours of simulated EEG."""

import json
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil
from turns import python

from anesflow.plan.unused import size_of

PEOPLE, STATES = 3, ("wake", "sedation", "unconscious")


def own_memory(process: psutil.Process) -> int:
    """The most that any training job holds now, leaving out the files that it has mapped."""
    sizes = [0]
    with suppress(psutil.Error):
        for job in process.children(recursive=True):
            if any(word.endswith("train.py") for word in job.cmdline()):
                sizes.append(job.memory_info().rss - job.memory_info().shared)
    return max(sizes)


def measure(folder: Path, seconds: int) -> tuple[float, float, float]:
    dataset = {"simulate": {"participants": PEOPLE, "seconds": seconds}}
    experiment = {"datasets": ["d"], "cv": {"folds": 2}, "preprocess": {"overlap": 0.5}}
    study = {
        "datasets": {"d": dataset | {"states": {state: {"task": state} for state in STATES}}},
        "experiments": {"e": experiment | {"model": {"width": 0.0625}, "train": {"epochs": 1}}},
        # A job with two threads is a process of its own, whose memory is all its own.
        "resources": {"threads": 2},
    }
    (folder / "config.yaml").write_text(json.dumps(study))
    python(folder, "-m", "anesflow", "check")  # Simulating is not timed.
    started, memory = time.perf_counter(), 0
    command = [sys.executable, "-m", "anesflow", "run"]
    with psutil.Popen(
        command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as run:
        while run.poll() is None:
            memory = max(memory, own_memory(run))
            time.sleep(0.2)
    if run.returncode:
        sys.exit("The study failed.")
    return time.perf_counter() - started, memory / 1e6, size_of(folder / "results/prepared") / 1e6


def main() -> None:
    found = []
    for seconds in (200, 2000):
        with tempfile.TemporaryDirectory() as scratch:
            found.append(measure(Path(scratch), seconds))
        hours = PEOPLE * len(STATES) * seconds / 3600
        print("{:g} h: {:.0f} s, {:.0f} MB of memory, {:.0f} MB prepared".format(hours, *found[-1]))
    ratios = (large / small for small, large in zip(*found, strict=True))
    print("Tenfold: time {:.1f}, memory {:.2f} and disk {:.1f} times".format(*ratios))


if __name__ == "__main__":
    main()
