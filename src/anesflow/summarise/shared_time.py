"""The scores that a test compares: those of the time that all its conditions scored."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from anesflow.contracts.summary import ConditionSpec
from anesflow.stats.same_time import Windows, at_same_ends, over_same_spans
from anesflow.summarise.outcome import Outcome
from anesflow.summarise.tables import scores_by_seed, scores_over_seeds

# A dataset, a recording and a state.
Stretch = tuple[str, str, str]
_STRETCH = ["dataset", "recording", "state"]


@dataclass(frozen=True, eq=False)
class Side:
    """A condition in a test, with its scored predictions and each person's score of them all."""

    outcome: Outcome
    condition: int
    rows: pd.DataFrame
    scores: pd.DataFrame

    @property
    def described(self) -> ConditionSpec:
        return self.outcome.conditions[self.condition]

    @property
    def label(self) -> str:
        return f"{self.outcome.spec.name} {self.described.title}".strip()

    @property
    def target(self) -> str:
        return self.described.design.target

    def has_class(self, state: str) -> bool:
        return self.target != "state" or state in self.described.classes

    def of_dataset(self, dataset: str) -> "Side":
        rows, scores = (table[table["dataset"] == dataset] for table in (self.rows, self.scores))
        return Side(self.outcome, self.condition, rows, scores)

    @cached_property
    def windows(self) -> pd.DataFrame:
        """A row per window, whatever the number of seeds."""
        columns = [*_STRETCH, "_grid", "onset"]
        return self.rows[[*columns, "y_true"]].drop_duplicates(columns).sort_values(columns)

    @cached_property
    def stretches(self) -> dict[Stretch, np.ndarray]:
        """Places in `windows`."""
        return self.windows.groupby(_STRETCH).indices

    def grids(self, stretch: Stretch) -> Iterator[tuple[np.ndarray, Windows]]:
        """Each with its places in `windows`. There are several if `tune` chose others by seed."""
        places = self.stretches[stretch]
        numbers = self.windows["_grid"].to_numpy()[places]
        for number in np.unique(numbers):
            own, settings = places[numbers == number], self.described.variants[number].preprocess
            onsets = self.windows["onset"].to_numpy(float)[own]
            yield own, Windows(onsets, settings.window, settings.stride)


@dataclass(frozen=True)
class Tested:
    """What a test uses of a side."""

    scores: pd.DataFrame
    scored_windows: int
    tested_windows: int
    is_whole: bool

    @property
    def left_out(self) -> float:
        return 1 - self.tested_windows / max(self.scored_windows, 1) if not self.is_whole else 0.0


def sides_of(outcome: Outcome, scores: pd.DataFrame) -> list[Side]:
    """Of the conditions and cohorts that these scores are of."""
    rows = outcome.scored[outcome.scored["held_out"].isin(scores["held_out"])]
    places = rows.groupby("condition").indices
    return [
        Side(outcome, number, rows.iloc[places[number]], own)
        for number, own in scores.groupby("condition")
    ]


def _matched(sides: Sequence[Side], stretch: Stretch) -> list[tuple[Side, np.ndarray]]:
    """Per side and grid, a place in the side's `windows` for each moment."""
    if not all(stretch in side.stretches for side in sides):
        return []
    found = [(side, own, grid) for side in sides for own, grid in side.grids(stretch)]
    sides, grids = [side for side, _, _ in found], [grid for _, _, grid in found]
    names = [(grid.length, grid.onsets.round(6).tobytes()) for grid in grids]
    distinct = dict(zip(names, grids, strict=True))
    if len(distinct) == 1:
        return [(side, own) for side, own, _ in found]
    is_series = all(side.described.is_series for side in sides)
    classifies = sides[0].outcome.spec.classification
    match = at_same_ends if is_series and not classifies else over_same_spans
    chosen = dict(zip(distinct, match(list(distinct.values())), strict=True))
    places = np.array([own[chosen[n]] for (_, own, _), n in zip(found, names, strict=True)])
    if is_series and classifies and len({side.target for side in sides}) == 1:
        # A class goes by its window's median, so a longer window can have an easier one.
        truths = np.array(
            [s.windows["y_true"].iloc[own].to_numpy() for s, own in zip(sides, places, strict=True)]
        )
        places = places[:, (truths == truths[0]).all(axis=0)]
    return list(zip(sides, places, strict=True))


def _rows_at(side: Side, places: np.ndarray) -> pd.DataFrame:
    return side.windows.iloc[places].drop(columns="y_true").merge(side.rows)


def _tested(side: Side, places: np.ndarray) -> Tested:
    count = len(side.windows)
    if np.array_equal(np.sort(places), np.arange(count)):
        return Tested(side.scores, count, count, is_whole=True)
    scores = scores_over_seeds(side.outcome, scores_by_seed(side.outcome, _rows_at(side, places)))
    return Tested(scores, count, len(np.unique(places)), is_whole=False)


def _shared_places(sides: Sequence[Side], classes_may_differ: bool) -> dict[Side, np.ndarray]:
    chosen = {side: [np.empty(0, int)] for side in sides}
    for stretch in dict.fromkeys(stretch for side in sides for stretch in side.stretches):
        bound = [side for side in sides if side.has_class(stretch[2]) or not classes_may_differ]
        for side, places in _matched(bound, stretch):
            chosen[side].append(places)
    return {side: np.concatenate(places) for side, places in chosen.items()}


def on_shared_time(sides: Sequence[Side], classes_may_differ: bool) -> list[Tested]:
    """If `classes_may_differ`, a state is matched only among the sides that have it as a class."""
    return [_tested(*one) for one in _shared_places(sides, classes_may_differ).items()]


def shared_rows(sides: Sequence[Side]) -> list[pd.DataFrame]:
    """Each side's predictions on the time that all of them scored."""
    return [_rows_at(*one) for one in _shared_places(sides, classes_may_differ=False).items()]
