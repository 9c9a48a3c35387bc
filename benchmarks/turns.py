"""Timing two sides in turns, so that a machine's changing pace touches both."""

import os
import resource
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


def _processor_seconds() -> float:
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime


def compare_commands(
    title: str, own: Callable[[], object], other: Callable[[], object], name: str
) -> None:
    """Medians of three turns, by the clock and by processor time, which load moves less."""

    def both(work: Callable[[], object]) -> tuple[float, float]:
        before = _processor_seconds()
        return seconds(work), _processor_seconds() - before

    turns = [(*both(own), *both(other)) for _ in range(3)]
    clock, used, other_clock, other_used = map(statistics.median, zip(*turns, strict=True))
    print(
        f"{title}: {clock:.1f} s, {clock / other_clock:.1f} times {name}'s {other_clock:.1f} s; "
        f"processor time {used:.1f} s, {used / other_used:.1f} times its {other_used:.1f} s",
        flush=True,
    )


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
