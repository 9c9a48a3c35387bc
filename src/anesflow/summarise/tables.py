"""From predictions to tables of scores."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from pandas.api.typing import DataFrameGroupBy

from anesflow.config.study import CLASSIFICATION_METRICS, REGRESSION_METRICS
from anesflow.contracts.prepare import Orders, ScaleRecord
from anesflow.stats.pairwise import interval_half_width
from anesflow.stats.scores import classification_scores, regression_scores
from anesflow.store import Store
from anesflow.summarise.outcome import WHO, Outcome


def metrics_of(outcome: Outcome) -> list[str]:
    if outcome.spec.classification:
        return list(CLASSIFICATION_METRICS)
    has_range = any(extent for c in outcome.conditions for extent in c.extents.values())
    return [m for m in REGRESSION_METRICS if m != "nmae" or has_range or m == outcome.metric]


def _identity(outcome: Outcome) -> list[str]:
    return ["condition", "person", *WHO, *outcome.factors, "held_out"]


def grouped(rows: pd.DataFrame, columns: list[str]) -> DataFrameGroupBy:
    return rows.groupby(columns, sort=False, dropna=False)


def everyone_and_groups(rows: pd.DataFrame) -> Iterator[tuple[str | None, pd.DataFrame]]:
    yield None, rows
    yield from rows.groupby("group")


def _score(outcome: Outcome, rows: pd.DataFrame) -> dict[str, float]:
    if not outcome.spec.classification:
        scores = regression_scores(rows["y_true"].to_numpy(), rows["y_pred"].to_numpy())
        extent = outcome.conditions[rows["condition"].iloc[0]].extents[rows["dataset"].iloc[0]]
        return scores | {"nmae": scores["mae"] / (extent or np.nan)}
    # Sorted as in training, so that a tie goes to the same class as in `y_pred`.
    classes = sorted(outcome.conditions[rows["condition"].iloc[0]].classes)
    truth = rows["y_true"].map(classes.index).to_numpy(int)
    return classification_scores(truth, rows[[f"p_{state}" for state in classes]].to_numpy())


def scores_by_seed(outcome: Outcome, scored: pd.DataFrame) -> pd.DataFrame:
    columns = [*_identity(outcome), "seed"]
    rows = [
        dict(zip(columns, identity, strict=True)) | {"n": len(group)} | _score(outcome, group)
        for identity, group in grouped(scored, columns)
    ]
    return pd.DataFrame(rows, columns=[*columns, "n", *metrics_of(outcome)])


def scores_over_seeds(outcome: Outcome, by_seed: pd.DataFrame) -> pd.DataFrame:
    means = {metric: (metric, "mean") for metric in metrics_of(outcome)}
    spread = {"seed_sd": (outcome.metric, "std")} if outcome.spec.repeats > 1 else {}
    return (
        grouped(by_seed, _identity(outcome)).agg(n=("n", "first"), **means, **spread).reset_index()
    )


def scores_by_state(outcome: Outcome) -> pd.DataFrame:
    rows = outcome.predictions
    if outcome.spec.classification:
        hits = (rows["y_true"] == rows["y_pred"]).astype(float).where(rows["y_true"].notna())
        values = {"accuracy": hits}
    else:
        errors = (rows["y_pred"] - rows["y_true"]).abs()
        values = {"mean_true": rows["y_true"], "mean_pred": rows["y_pred"], "mae": errors}
    groups = grouped(rows.assign(**values), [*_identity(outcome), "state"])
    table = groups.agg(
        trained=("trained", "any"), n=("onset", "size"), **{name: (name, "mean") for name in values}
    )
    return table.assign(n=table["n"] // outcome.spec.repeats).reset_index()


def condition_means(outcome: Outcome, scores: pd.DataFrame) -> pd.DataFrame:
    """A row per condition, cohort and metric: the mean over people."""
    columns = ["condition", *outcome.factors, "held_out"]
    rows = []
    for identity, group in grouped(scores, columns):
        for metric in scores.columns.intersection([*metrics_of(outcome), "seed_sd"]):
            values = group[metric].dropna()
            mean, half = values.mean(), interval_half_width(values)
            rows.append(
                [*identity, metric, len(values), mean, values.std(), mean - half, mean + half]
            )
    return pd.DataFrame(
        rows, columns=[*columns, "metric", "people", "mean", "sd", "ci_low", "ci_high"]
    )


def _granger_columns(orders: Orders | None) -> dict[str, object]:
    if orders is None:
        return {"granger_orders": "not recorded", "granger_cap": np.nan, "granger_at_cap": np.nan}
    counts = (f"{order}:{count}" for order, count in enumerate(orders.windows, 1) if count)
    return {
        "granger_orders": " ".join(counts),
        "granger_cap": len(orders.windows),
        "granger_at_cap": orders.share_at_cap,
    }


def data_quality(store: Store, outcome: Outcome) -> pd.DataFrame:
    """A row per recording and distinct result of cleaning."""
    rows = []
    for condition in outcome.variants:
        for recording in condition.recordings:
            record = ScaleRecord.read(store, recording.scaled)
            quality = record.quality
            rows.append(
                recording.model_dump(include={"dataset", "participant", "recording"})
                | {"channels": len(condition.channels), **dict(quality)}
                | {"interpolated": " ".join(quality.interpolated)}
                | {"missing": " ".join(quality.missing)}
                | (_granger_columns(record.granger) if condition.representation.has_orders else {})
            )
    return pd.DataFrame(rows).drop_duplicates(ignore_index=True)


def with_levels(outcome: Outcome, table: pd.DataFrame) -> pd.DataFrame:
    """The factors' columns in front. A factor may be named like a column, which then gets a `_`."""
    levels = pd.DataFrame([c.levels for c in outcome.conditions]).iloc[table["condition"]]
    table = table.rename(columns={factor: f"_{factor}" for factor in outcome.factors})
    return pd.concat([levels.reset_index(drop=True), table.reset_index(drop=True)], axis=1)


def _optimistic(outcome: Outcome, table: pd.DataFrame) -> dict[str, np.ndarray | bool]:
    """A column, if any condition splits windows at random. A test of several is marked whole."""
    if not outcome.is_optimistic or "optimistic" in table.columns.difference(outcome.factors):
        return {}
    flags = np.array([condition.optimistic for condition in outcome.conditions])
    return {"optimistic": flags[table["condition"].to_numpy(int)] if "condition" in table else True}


def for_users(outcome: Outcome, table: pd.DataFrame) -> pd.DataFrame:
    """Without our working columns, and with numbers where all of a factor's levels are numbers."""
    optimistic = _optimistic(outcome, table)
    table = table.drop(columns=["condition", "person", "_constant", "_grid"], errors="ignore")
    if "group" in table and table["group"].isna().all():
        table = table.drop(columns="group")
    for factor in table.columns.intersection(outcome.factors):
        numbers = pd.to_numeric(table[factor], errors="coerce")
        if np.isfinite(numbers).all() and numbers.nunique() == table[factor].nunique():
            table[factor] = numbers
    return table.assign(**optimistic, simulated=bool(outcome.spec.simulated))
