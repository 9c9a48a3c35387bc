"""Paired tests against other experiments, within each group of people and each state."""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd

from anesflow.summarise.contrasts import Row, corrected, paired_row
from anesflow.summarise.inference import Inference, inflation_of
from anesflow.summarise.outcome import Outcome
from anesflow.summarise.shared_time import Side, shared_rows, sides_of
from anesflow.summarise.tables import everyone_and_groups
from anesflow.summarise.units import choose_metric

_CELL = ["state", "participant"]


def _means(rows: pd.DataFrame, values: pd.Series) -> pd.Series:
    return values.groupby([rows[column] for column in _CELL]).mean()


def _scores(side: Side, rows: pd.DataFrame, metric: str, dataset: str) -> pd.Series:
    if metric == "accuracy":
        return _means(rows, rows["y_true"] == rows["y_pred"])
    extent = side.described.extents[dataset] if metric == "nmae" else 1
    return _means(rows, (rows["y_pred"] - rows["y_true"]).abs() / (extent or np.nan))


def _conversion(a: Side, b: Side, truths: pd.DataFrame, dataset: str) -> tuple[float, float] | None:
    """The slope and offset from b's target to a's, if it is the same or a rescaled one."""
    ours, theirs = truths.dropna().to_numpy(float).T
    if a.target == b.target and (a.described.is_series or np.allclose(ours, theirs)):
        return 1.0, 0.0
    extents = a.described.extents[dataset], b.described.extents[dataset]
    if not (extents[0] and extents[1]) or len(np.unique(theirs.round(9))) < 2:
        return None
    slope, offset = np.polyfit(theirs, ours, 1)
    is_exact = np.allclose(slope * theirs + offset, ours, rtol=0, atol=1e-6 * extents[0])
    is_rescaled = math.isclose(abs(slope), extents[0] / extents[1], rel_tol=1e-6)
    return (slope, offset) if is_exact and is_rescaled else None


def _compare(dataset: str, a: Side, b: Side) -> Iterator[Row]:
    ours, theirs = shared_rows([a, b])
    cohorts = list(everyone_and_groups(ours))
    if ours.empty or (len(cohorts) == 1 and ours["state"].nunique() == 1):
        return
    classifies = a.outcome.spec.classification
    error = "nmae" if a.outcome.metric == "nmae" else "mae"
    values = {}
    if metric := "accuracy" if classifies else choose_metric(error, [a, b]).metric:
        values[metric] = _scores(a, ours, metric, dataset), _scores(b, theirs, metric, dataset)
    if not classifies:
        truths = pd.concat([_means(rows, rows["y_true"]) for rows in (ours, theirs)], axis=1)
        if line := _conversion(a, b, truths, dataset):
            converted = line[0] * theirs["y_pred"] + line[1]
            values["mean_pred"] = _means(ours, ours["y_pred"]), _means(theirs, converted)
    marks = {"optimistic": a.described.optimistic or b.described.optimistic}
    marks_and_inflation = marks | {"_inflation": inflation_of([a, b])}
    for (group, own), (name, (first, second)) in product(cohorts, values.items()):
        for state in a.outcome.states_in(own):
            people = own["participant"].unique()
            if test := paired_row(first[state].reindex(people), second[state]):
                where = {"dataset": dataset, "group": group, "state": state, "metric": name}
                yield where | {"a": a.label, "b": b.label} | test | marks_and_inflation


def compare_by_state(
    outcome: Outcome,
    scores: pd.DataFrame,
    rivals: list[tuple[Outcome, pd.DataFrame]],
    found: Inference,
) -> None:
    """The tests of each metric are one family."""
    rows = [
        row
        for rival, theirs in rivals
        for a, b in product(sides_of(outcome, scores), sides_of(rival, theirs))
        for dataset in sorted(set(a.scores["dataset"]) & set(b.scores["dataset"]))
        for row in _compare(dataset, a.of_dataset(dataset), b.of_dataset(dataset))
    ]
    if rows:
        families = (corrected(family) for _, family in pd.DataFrame(rows).groupby("metric"))
        found.tables["comparisons_by_state"] = pd.concat(families).sort_index()
