"""What a run shows in place of Snakemake's account of every job."""

import os
import re
import sys
import time
from collections.abc import Mapping
from pathlib import Path
from threading import RLock
from typing import TYPE_CHECKING

from anesflow.runtime.graph import Node
from anesflow.runtime.progress import Stage, stages_of

if TYPE_CHECKING:
    from anesflow.runtime.bars import Bars

FAILURES_SHOWN = 20
_SECONDS_BETWEEN_LINES = 60
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def plain(text: str) -> str:
    """Without the characters that a terminal would obey."""
    return _CONTROL.sub("?", text)


def _is_terminal() -> bool:
    return sys.stderr.isatty() and os.environ.get("TERM") not in ("dumb", "unknown")


class Console:
    """Bars in a terminal, and elsewhere a line now and then. Jobs are named by their first output.

    Snakemake calls it from several threads.
    """

    def __init__(self) -> None:
        self.is_interrupted = False
        self._jobs: Mapping[str, Node] = {}
        self._stages: dict[str, Stage] = {}
        self._bars: Bars | None = None
        self._failures = 0
        self._last_line = time.monotonic()
        self._lock = RLock()

    def open(self, jobs: Mapping[str, Node], colour: bool = True) -> None:
        self._jobs, self._stages = jobs, stages_of(job.rule for job in jobs.values())
        self.say(f"{len(jobs)} job{'s' * (len(jobs) != 1)} to run.")
        if _is_terminal():
            from anesflow.runtime.bars import Bars

            self._bars = Bars(self._stages.values(), colour)

    def close(self) -> None:
        with self._lock:
            if self._bars:
                self._bars.close()
            self._bars = None

    def say(self, text: str) -> None:
        with self._lock:
            if self._bars:
                self._bars.print_above(plain(text))
            else:
                print(plain(text), file=sys.stderr, flush=True)

    def started(self, output: str) -> None:
        with self._lock:
            if job := self._jobs.get(output):
                self._stages[job.rule].start(output, time.monotonic())

    def finished(self, output: str) -> None:
        with self._lock:
            if not (job := self._jobs.get(output)):
                return
            stage, now = self._stages[job.rule], time.monotonic()
            stage.finish(output, now)
            is_due = now - self._last_line >= _SECONDS_BETWEEN_LINES
            if not self._bars and (is_due or stage.done == stage.total):
                self._last_line = now
                count = f"{stage.done} of {stage.total}"
                self.say(
                    f"[{time.strftime('%H:%M:%S')}] {stage.title}: {count}, {stage.state(now)}"
                )

    def failed(self, output: str, cause: str | None, logs: list[Path]) -> None:
        """At once, as the run may go on for days. Without logs, it fell with its group."""
        with self._lock:
            if self.is_interrupted:
                return
            if job := self._jobs.get(output):
                self._stages[job.rule].fail(output)
            if not logs:
                return
            self._failures += 1
            if self._failures <= FAILURES_SHOWN:
                lines = [f"Failed: {job.label if job else output}"]
                lines += filter(None, [cause, last_words(logs[0]) if job else None])
                self.say("\n  ".join([*lines, *(f"Log: {log.absolute()}" for log in logs)]))
            elif self._failures == FAILURES_SHOWN + 1:
                self.say("More jobs have failed. Snakemake's log names them all.")

    def retried(self) -> None:
        if self._failures <= FAILURES_SHOWN and not self.is_interrupted:
            self.say("Trying it again.")

    def interrupted(self) -> None:
        self.is_interrupted = True
        self.say("Stopping the jobs.")


def last_words(log: Path) -> str | None:
    """A log's first line is only the job's label."""
    try:
        lines = log.read_text(encoding="utf-8", errors="replace").strip().splitlines()
    except OSError:
        return None
    return lines[-1] if lines[1:] else None
