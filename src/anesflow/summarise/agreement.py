"""Tables that go beyond one score per person: by state, limits of agreement, published figures."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from sklearn.metrics import r2_score

from anesflow.config.study import Published
from anesflow.stats.agreement import limits_of_agreement, mdape
from anesflow.summarise.outcome import Outcome
from anesflow.summarise.tables import grouped


def _state_row(outcome: Outcome, rows: pd.DataFrame) -> dict[str, float]:
    row: dict[str, float] = {"trained": bool(rows["trained"].any()), "people": len(rows)}
    if outcome.spec.classification:
        return row | {"accuracy": rows["accuracy"].mean()}
    measured, predicted = rows[["mean_true", "mean_pred"]].dropna().to_numpy().T
    varies = len(measured) > 1 and np.ptp(measured) > 1e-9 * np.abs(measured).max()
    return row | {
        **rows[["mean_true", "mean_pred", "mae"]].mean(),
        "r2": r2_score(measured, predicted) if varies else np.nan,
        "mdape": mdape(measured, predicted),
    }


def state_means(outcome: Outcome, by_state: pd.DataFrame) -> pd.DataFrame:
    """A row per condition, dataset and state: for everyone, and for each group if there are any.

    R² and MDAPE compare the people's means.
    """
    by_state = pd.concat([by_state.assign(group=None), by_state.dropna(subset="group")])
    by_state = by_state.sort_values("condition", kind="stable")
    columns = ["condition", *outcome.factors, "held_out", "dataset", "group"]
    table = []
    for identity, own in grouped(by_state, columns):
        for state in outcome.states_in(own):
            row = _state_row(outcome, own[own["state"] == state])
            table.append(dict(zip(columns, identity, strict=True)) | {"state": state} | row)
    return pd.DataFrame(table)


def performance_errors(outcome: Outcome) -> dict[str, pd.DataFrame]:
    """Varvel's two stages: a median over each person's states, then over people."""
    if outcome.spec.classification:
        return {}
    table, columns = [], ["condition", "held_out", "dataset"]
    for identity, rows in grouped(outcome.scored, columns):
        if outcome.conditions[identity[0]].is_series:
            continue
        means = rows.groupby(["person", "state"])[["y_true", "y_pred"]].mean().query("y_true > 0")
        if people := [mdape(*own.to_numpy().T) for _, own in means.groupby("person")]:
            # Interpolating would make NaN of an infinite error.
            q1, q3 = np.quantile(people, [0.25, 0.75], method="inverted_cdf")
            table.append(
                dict(zip(columns, identity, strict=True))
                | {"people": len(people), "n": len(means), "mdape": np.median(people)}
                | {"q1": q1, "q3": q3, "pooled": mdape(*means.to_numpy().T)}
            )
    return {"mdape": pd.DataFrame(table)} if table else {}


def bland_altman(outcome: Outcome) -> pd.DataFrame:
    """Over windows, as predicted minus measured, with the predictions of all seeds averaged."""
    columns = ["condition", *outcome.factors, "held_out"]
    table = []
    for identity, own in grouped(outcome.scored, columns):
        windows = (
            own.groupby(["person", "recording", "onset"])[["y_true", "y_pred"]].mean().reset_index()
        )
        limits = limits_of_agreement(windows["y_pred"] - windows["y_true"], windows["person"])
        sizes = {"people": windows["person"].nunique(), "n": len(windows)}
        table.append(dict(zip(columns, identity, strict=True)) | sizes | limits)
    return pd.DataFrame(table)


def beside_published(
    published: Sequence[Published], outcome: Outcome, scores: pd.DataFrame, tested: pd.DataFrame
) -> pd.DataFrame:
    """Ours is the mean over the conditions and people that a published figure describes."""
    table = []
    for figure in published:
        metric = figure.metric or outcome.metric
        whose = {"dataset": figure.dataset, "group": figure.group}
        wanted = figure.levels | {column: name for column, name in whose.items() if name}
        rows = scores if figure.dataset else tested
        rows = rows[(rows[list(wanted)] == list(wanted.values())).all(axis=1)]
        has_ours = figure.value is not None and metric in rows
        table.append(
            {
                "of": ", ".join(wanted.values()),
                "metric": metric,
                "published": figure.value,
                "finding": figure.finding,
                "source": figure.source,
                "ours": rows[metric].mean() if has_ours else np.nan,
            }
        )
    return pd.DataFrame(table)
