"""Each held-out person's predictions over time, as means over equal steps."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow.parquet as pq

from anesflow.contracts.report import RecordingFacts
from anesflow.contracts.summary import Described, Summary
from anesflow.report.packing import Pack, Packed
from anesflow.store import Store

_BYTES, _BYTES_OF_A_HEADING = 4_000_000, 120
_POINTS, _POINTS_AT_A_PINCH = (600, 300, 150), (75, 30, 10)
_ROWS_AT_ONCE = 100_000


@dataclass(frozen=True)
class Course:
    """Point i is at `first` + i × `seconds`, the middle of the windows that it is a mean of."""

    recording: int
    first: float
    seconds: float
    # The probability of each class, or the predicted and the measured value.
    lines: Packed
    # The place among `labels_of` of each point's commonest true class or state.
    labels: Packed


@dataclass(frozen=True)
class Allowance:
    # Of a recording, and of an experiment.
    points: int
    conditions: int


def labels_of(summary: Summary) -> list[str]:
    classes = [name for condition in summary.conditions for name in condition.classes]
    is_cut = summary.conditions[0].design.target != "state"
    return list(dict.fromkeys([*(classes if is_cut else ()), *summary.states, *classes]))


def _columns(summary: Summary, condition: Described) -> list[str]:
    return (
        [f"p_{name}" for name in condition.classes]
        if summary.classification
        else ["y_pred", "y_true"]
    )


def allowance(summaries: list[Summary], recordings: list[RecordingFacts]) -> Allowance:
    """Fewer points come first, and then fewer conditions."""
    datasets = np.array([recording.dataset for recording in recordings])
    seconds = np.array([r.labelled[1] - r.labelled[0] for r in recordings])

    def cost(summary: Summary, condition: Described, points: int) -> float:
        own = np.isin(datasets, [*condition.design.datasets, *condition.design.test_on])
        kept = np.minimum(seconds[own] / condition.preprocess.stride + 1, points)
        return (kept * (len(_columns(summary, condition)) + 1) + _BYTES_OF_A_HEADING).sum()

    most = max((len(summary.conditions) for summary in summaries), default=1)
    for points in (*_POINTS, *_POINTS_AT_A_PINCH):
        costs = np.zeros(most)
        for summary in summaries:
            costs[: len(summary.conditions)] += [
                cost(summary, c, points) for c in summary.conditions
            ]
        fitting = int((costs.cumsum() <= _BYTES).sum())
        if fitting == most or (fitting and points <= _POINTS[-1]):
            break
    return Allowance(points, max(fitting, 1))


class _Sums:
    def __init__(
        self, recording: RecordingFacts, condition: Described, points: int, lines: int, labels: int
    ) -> None:
        # Under `tune`, each fold has the windows of its own choice.
        cuts = [variant.preprocess for variant in condition.variants]
        (start, end), stride = recording.labelled, max(cut.stride for cut in cuts)
        window = (min(cut.window for cut in cuts) + max(cut.window for cut in cuts)) / 2
        self.start = math.floor(start / stride) * stride
        windows = int((end - self.start) / stride) + 1
        self.seconds = math.ceil(windows / points) * stride
        self.first = self.start + (self.seconds - stride + window) / 2
        self.points = int((end - self.start) / self.seconds) + 1
        self.sums, self.counts = np.zeros((2, lines, self.points), np.float32)
        self.labels = np.zeros((labels, self.points), np.uint16)

    def add(self, onsets: np.ndarray, values: np.ndarray, labels: np.ndarray) -> None:
        at = ((onsets - self.start) / self.seconds + 1e-6).astype(int).clip(0, self.points - 1)
        for line, own in enumerate(values.T):
            known = np.isfinite(own)
            self.sums[line] += np.bincount(at[known], own[known], self.points)
            self.counts[line] += np.bincount(at[known], minlength=self.points)
        np.add.at(self.labels, (labels[labels >= 0], at[labels >= 0]), 1)

    def packed(self, recording: int, is_probability: bool, pack: Pack) -> Course:
        means = self.sums / np.where(self.counts, self.counts, np.nan)
        known = means[np.isfinite(means)]
        low, high = (0, 1) if is_probability or not len(known) else (known.min(), known.max())
        labels = np.where(self.labels.any(axis=0), self.labels.argmax(axis=0), np.nan)
        lines = pack.add(means, float(low), float(high))
        return Course(recording, self.first, self.seconds, lines, pack.add(labels, 0, 254))


def _predictions(store: Store, summary: Summary) -> Iterator[tuple[pd.DataFrame, np.ndarray]]:
    """Some rows at a time, and the number of each one's condition."""
    levels = pd.DataFrame([condition.levels for condition in summary.conditions])
    lines = (column for c in summary.conditions for column in _columns(summary, c))
    columns = dict.fromkeys(["dataset", "recording", "state", "onset", "y_true", *levels, *lines])
    with pq.ParquetFile(store.experiment(summary.name) / "predictions.parquet") as file:
        for batch in file.iter_batches(_ROWS_AT_ONCE, columns=list(columns), use_threads=False):
            rows = batch.to_pandas()
            if levels.columns.empty:
                yield rows, np.zeros(len(rows), int)
                continue
            # Levels that are all numbers are stored as numbers.
            numeric = rows[levels.columns].select_dtypes("number").columns
            stored = pd.DataFrame(
                {f: pd.to_numeric(v) if f in numeric else v for f, v in levels.items()}
            )
            wanted = pd.MultiIndex.from_frame(rows[levels.columns])
            yield rows, pd.MultiIndex.from_frame(stored).get_indexer(wanted)


def courses(
    store: Store, summary: Summary, recordings: list[RecordingFacts], allowed: Allowance, pack: Pack
) -> list[list[Course]]:
    """For each condition that is allowed, a course per predicted recording."""
    places = {(r.dataset, r.name): place for place, r in enumerate(recordings)}
    conditions, names = summary.conditions[: allowed.conditions], pd.Index(labels_of(summary))
    sums: list[dict[int, _Sums]] = [{} for _ in conditions]
    for rows, numbers in _predictions(store, summary):
        if numbers.min() < 0:
            raise ValueError(f"{summary.name}: some predictions are of none of its conditions.")
        if numbers.min() >= len(conditions):
            break  # The file is in the order of the conditions.
        labels = names.get_indexer(rows["state"])
        if summary.classification:
            labels = np.where(rows["y_true"].notna(), names.get_indexer(rows["y_true"]), labels)
        onsets = rows["onset"].to_numpy()
        for number in np.unique(numbers[numbers < len(conditions)]):
            own, condition = np.flatnonzero(numbers == number), conditions[number]
            values = rows[_columns(summary, condition)].to_numpy(float)
            for which, found in rows.iloc[own].groupby(["dataset", "recording"]).indices.items():
                place, at = places[which], own[found]
                if place not in sums[number]:
                    sizes = allowed.points, values.shape[1], len(names)
                    sums[number][place] = _Sums(recordings[place], condition, *sizes)
                sums[number][place].add(onsets[at], values[at], labels[at])
    return [
        [own[place].packed(place, summary.classification, pack) for place in sorted(own)]
        for own in sums
    ]
