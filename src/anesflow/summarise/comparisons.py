"""Paired tests of an experiment's conditions against those of other experiments."""

from itertools import product

import pandas as pd

from anesflow.stats import pairwise, shared_training
from anesflow.stats.anova import MIN_PEOPLE
from anesflow.summarise.inference import SHARED_TIME, Inference, inflation_of
from anesflow.summarise.outcome import Outcome
from anesflow.summarise.shared_time import Side, on_shared_time, sides_of
from anesflow.summarise.units import choose_metric

Row = dict[str, object]


def _compare(dataset: str, a: Side, b: Side, found: Inference) -> Row | None:
    choice = choose_metric(a.outcome.metric, [a, b])
    if choice.caution:
        found.warn("comparisons", f"Against {b.outcome.spec.name}: {choice.caution}")
    if not (metric := choice.metric):
        return None
    tested = on_shared_time([a, b], classes_may_differ=False)
    values = (
        one.scores.set_index("participant").reindex(columns=[metric])[metric] for one in tested
    )
    pairs = pd.concat(values, axis=1, join="inner").dropna().to_numpy(float)
    if len(pairs) < MIN_PEOPLE:
        found.warn(
            "comparisons",
            f"A test against {b.outcome.spec.name} in {dataset} is not made: fewer than "
            f"{MIN_PEOPLE} people have a value of {metric} on time that both scored.",
        )
        return None
    row: Row = {"dataset": dataset, "a": a.label, "b": b.label}
    row |= pairwise.paired_test(pairs[:, 0], pairs[:, 1])
    row |= {"optimistic": a.described.optimistic or b.described.optimistic}
    row |= {"_inflation": inflation_of([a, b])}
    if metric != a.outcome.metric:
        row["metric"] = metric
    if not all(one.is_whole for one in tested):
        row |= {"tested_on": SHARED_TIME, "left_out": max(one.left_out for one in tested)}
    return row


def _family(rows: list[Row], metric: str) -> pd.DataFrame:
    table = pd.DataFrame(rows)
    first = ["dataset", "a", "b", *pairwise.TEST_COLUMNS]
    table = pairwise.with_holm(table.reindex(columns=list(dict.fromkeys([*first, *table]))))
    table["p_shared"] = shared_training.paired_p(table, table.pop("_inflation"))
    return table.fillna({"metric": metric, "tested_on": "all time", "left_out": 0.0})


def _warn_of(table: pd.DataFrame, outcome: Outcome, found: Inference) -> None:
    if "left_out" in table:
        found.warn(
            "comparisons",
            "The experiments scored different windows, so each pair of conditions is tested on the "
            f"time that both scored. That leaves out up to {table['left_out'].max():.1%} of a "
            "condition's windows.",
        )
    if table["optimistic"].any() and not outcome.is_optimistic:
        found.warn(
            "comparisons",
            "An experiment that this one is tested against splits windows at random, so its "
            "scores are optimistic and the test favours it.",
        )


def compare_experiments(
    outcome: Outcome,
    scores: pd.DataFrame,
    rivals: list[tuple[Outcome, pd.DataFrame]],
    found: Inference,
) -> None:
    """Each condition against each of another experiment's, on the people whom both scored."""
    names = {rival.spec.name for rival, _ in rivals}
    for name in outcome.spec.statistics.against:
        if name not in names:
            found.warn("comparisons", f"No test against {name}, which was skipped.")
    rows: list[Row | None] = []
    for rival, theirs in rivals:
        before = len(rows)
        for a, b in product(sides_of(outcome, scores), sides_of(rival, theirs)):
            for dataset in sorted(set(a.scores["dataset"]) & set(b.scores["dataset"])):
                rows.append(_compare(dataset, a.of_dataset(dataset), b.of_dataset(dataset), found))
        if len(rows) == before:
            found.warn(
                "comparisons",
                f"No test against {rival.spec.name}: fewer than {MIN_PEOPLE} people have "
                f"a value of {outcome.metric} in both.",
            )
    if made := [row for row in rows if row]:
        found.tables["comparisons"] = _family(made, outcome.metric)
        _warn_of(found.tables["comparisons"], outcome, found)
