"""Laying the study's jobs out from left to right, so that the report needs no Graphviz."""

from collections import Counter
from dataclasses import dataclass
from itertools import groupby
from typing import get_args

from anesflow.contracts.report import JobGroup, ReportSpec, Step
from anesflow.store import FOLD_RULES

_WIDTHS = dict(zip(get_args(Step), (140, 150, 230, 150, 84), strict=True))
_HEIGHT, _ROW, _GAP = 58, 66, 38
# An experiment with more conditions, or of a study with more in all, gets one box for them.
_MOST_OF_AN_EXPERIMENT, _MOST_OF_A_STUDY = 6, 16
_NOUNS = dict.fromkeys(FOLD_RULES, "fold") | {"predict": "test"}


@dataclass(frozen=True)
class Tally:
    jobs: int
    # None for a report that no run of the workflow made.
    computed: int | None

    @property
    def words(self) -> str:
        if self.computed is None:
            return ""
        counts = {"computed": self.computed, "reused": self.jobs - self.computed}
        return ", ".join(
            f"{count:,} {word}" if self.jobs > 1 else word
            for word, count in counts.items()
            if count
        )


@dataclass(frozen=True)
class Box:
    title: str
    detail: str
    tally: Tally
    x: float
    y: float
    width: int
    height: int = _HEIGHT


@dataclass(frozen=True)
class Layout:
    boxes: list[Box]
    edges: list[tuple[float, float, float, float]]
    size: tuple[int, int]
    # Not collapsed.
    groups: list[tuple[str, str, Tally]]
    folds: Tally
    total: Tally


def _collapsed(groups: list[JobGroup]) -> list[list[int]]:
    """The groups of each box."""
    is_large = sum(group.step == "folds" for group in groups) > _MOST_OF_A_STUDY
    boxes = []
    for (step, _), run in groupby(range(len(groups)), lambda i: (groups[i].step, groups[i].owner)):
        places = list(run)
        joined = step == "folds" and (is_large or len(places) > _MOST_OF_AN_EXPERIMENT)
        boxes += [places] if joined else [[place] for place in places]
    return boxes


def _title(groups: list[JobGroup]) -> str:
    first = groups[0]
    if first.step == "folds":
        name = first.name if len(groups) == 1 else f"{len(groups)} conditions"
        return f"{first.owner}: {name}" if name else first.owner
    return f"{first.name} of {first.owner}" if first.step == "result" else first.name


def _detail(spec: ReportSpec, group: JobGroup, keys: set[str]) -> str:
    if group.step == "dataset":
        dataset = spec.datasets[group.owner]
        noun = "simulated" if dataset.simulated else "recording" + "s" * (dataset.recordings != 1)
        return f"{dataset.recordings:,} {noun}"
    if group.step in ("result", "report"):
        return ""
    counts = Counter(_NOUNS.get(spec.graph.rules[key], "job") for key in keys)
    return ", ".join(f"{n:,} {noun}{'s' * (n != 1)}" for noun, n in sorted(counts.items()))


def lay_out(spec: ReportSpec) -> Layout:
    groups, rules = spec.graph.groups, spec.graph.rules
    computed = None if spec.computed is None else set(spec.computed)

    def tally(keys: set[str]) -> Tally:
        return Tally(len(keys), None if computed is None else len(keys & computed))

    collapsed = _collapsed(groups)
    columns = {step: [own for own in collapsed if groups[own[0]].step == step] for step in _WIDTHS}
    height = _ROW * max(map(len, columns.values()))
    boxes: dict[int, Box] = {}
    x = 1
    for step, column in columns.items():
        for row, places in enumerate(column):
            own = [groups[place] for place in places]
            keys = {key for group in own for key in group.keys}
            y = (row + 0.5) * height / len(column)
            box = Box(_title(own), _detail(spec, own[0], keys), tally(keys), x, y, _WIDTHS[step])
            boxes |= dict.fromkeys(places, box)
        x += _WIDTHS[step] + _GAP
    pairs = ((boxes[a], boxes[b]) for b, group in enumerate(groups) for a in group.after)
    return Layout(
        boxes=list(dict.fromkeys(boxes.values())),
        edges=list(dict.fromkeys((a.x + a.width, a.y, b.x, b.y) for a, b in pairs)),
        size=(x - _GAP + 1, height),
        groups=[
            (
                f"{g.name} of {g.owner}" if g.step == "preparation" else _title([g]),
                _detail(spec, g, set(g.keys)),
                tally(set(g.keys)),
            )
            for g in groups
            if g.keys
        ],
        folds=tally({key for key, rule in rules.items() if rule in FOLD_RULES}),
        total=tally(set(rules)),
    )
