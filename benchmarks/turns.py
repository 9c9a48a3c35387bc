"""Timing two sides in turns, so that a machine's changing pace touches both."""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

from anesflow.environment import library_environment

REPOSITORY = Path(__file__).parents[1]

# TensorFlow is set up for both sides as it is for a job.
os.environ.update(library_environment(gpus=0))


def seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def in_turns(*sides: Callable[[], object], rounds: int = 3) -> list[float]:
    """Each side's median."""
    turns = [[seconds(side) for side in sides] for _ in range(rounds)]
    return list(map(statistics.median, zip(*turns, strict=True)))


def python(folder: Path, *arguments: object) -> str:
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    return done.stdout


def real_data(name: str) -> Path:
    places = [REPOSITORY / "studies/data" / name, REPOSITORY.parent / "shared/data" / name]
    if not (found := [place for place in places if place.exists()]):
        print(f"Skipped: this needs the dataset {places[0]}.")
        sys.exit()
    return found[0]
