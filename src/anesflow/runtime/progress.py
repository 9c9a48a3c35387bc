"""How far each stage of a run is, and how long it may still take."""

from collections.abc import Iterable
from dataclasses import dataclass, field

_TITLES = {
    "filter": "Filtering",
    "clean": "Cleaning",
    "scale": "Scaling",
    "fit": "Fitting folds",
    "train": "Training folds",
    "predict": "Testing transfer",
    "summarise": "Tables, figures",
    "export": "Exporting",
    "report": "Writing report",
}


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


@dataclass
class Stage:
    """Times are seconds on any one clock."""

    title: str
    total: int
    done: int = 0
    # When each began, by key.
    running: dict[str, float] = field(default_factory=dict)
    # Those whose last attempt did.
    failed: set[str] = field(default_factory=set)
    began: float | None = None
    ended: float = 0
    # The sum over the jobs that are done.
    spent: float = 0

    def start(self, key: str, now: float) -> None:
        self.began = now if self.began is None else self.began
        self.running[key] = now
        self.failed.discard(key)

    def finish(self, key: str, now: float) -> None:
        self.spent += now - self.running.pop(key, now)
        self.done += 1
        self.ended = now

    def fail(self, key: str) -> None:
        self.running.pop(key, None)
        self.failed.add(key)

    def seconds_left(self, now: float) -> float | None:
        """If the rest take as long as those done, and as many run at once as so far."""
        if self.began is None or not self.spent:
            return None
        usual, ages = self.spent / self.done, [now - at for at in list(self.running.values())]
        waiting = self.total - self.done - len(self.failed) - len(ages)
        at_once = (self.spent + sum(ages)) / (now - self.began)
        rests = [max(usual - age, 0) for age in ages]
        if not waiting:
            return max(rests, default=0) or None
        return (usual * waiting + sum(rests)) / at_once

    def state(self, now: float) -> str:
        if self.began is None:
            return "waiting"
        if self.done == self.total:
            return f"took {duration(self.ended - self.began)}"
        parts = [f"{len(self.failed)} failed"] if self.failed else []
        if left := self.seconds_left(now):
            parts.append(f"about {duration(left)} left")
        elif self.running:
            parts.append(f"{len(self.running)} under way, {duration(now - self.began)} so far")
        return ", ".join(parts) or "waiting"


def stages_of(rules: Iterable[str]) -> dict[str, Stage]:
    """By rule, in the order in which they run. `rules` has an entry per job."""
    rules = list(rules)
    present = dict.fromkeys(rule for rule in [*_TITLES, *set(rules)] if rule in rules)
    return {rule: Stage(_TITLES.get(rule, rule), rules.count(rule)) for rule in present}
