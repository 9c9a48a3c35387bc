"""Calibrating a regression's interval on the errors made on held-out people."""

import numpy as np
import pandas as pd

from anesflow.contracts.export import Interval
from anesflow.stats.interval import bounds, equal_shares, weighted_quantile

COVERAGE = 0.9
FEWEST_PEOPLE = 4
# An interval that held less than this is not given at all.
LEAST_COVERAGE = 0.8
_KNOTS, _MOST_GROUPS = 25, 10
# The kernel's width at a knot: this share of the predictions' span, or enough to reach this share
# of the data, or so many people's worth.
_LEAST_WIDTH, _NEIGHBOURS, _NEIGHBOURING_PEOPLE = 0.05, 0.05, 1.0
Range = tuple[float, float] | None


def _local(rows: pd.DataFrame) -> Interval:
    """Quantiles of the errors near each knot. `rows` are sorted by `error`."""
    predicted, errors, weights = rows[["y_pred", "error", "weight"]].to_numpy().T
    knots = np.unique(np.linspace(predicted.min(), predicted.max(), _KNOTS))
    share = min(max(_NEIGHBOURS, _NEIGHBOURING_PEOPLE / weights.sum()), 1)
    least = _LEAST_WIDTH * np.ptp(knots) or 1
    ends = []
    for knot in knots:
        apart = np.abs(predicted - knot)
        width = max(float(weighted_quantile(apart, weights, share)), least)
        total = np.cumsum(weights * np.exp(-0.5 * (apart / width) ** 2))
        tails = np.array([1 - COVERAGE, 1 + COVERAGE]) / 2
        ends.append(errors[np.searchsorted(total, tails * total[-1])])
    below, above = np.maximum(np.array(ends) * [-1, 1], 0).T
    return Interval(
        predictions=knots.tolist(), below=below.tolist(), above=above.tolist(), range=None
    )


def _calibrated(rows: pd.DataFrame, within: Range) -> Interval:
    """Widened by as much as the errors of people left out of it call for."""
    misses = pd.Series(0.0, rows.index)
    for group, own in rows.groupby("group"):
        low, high = bounds(_local(rows[rows["group"] != group]), own["y_pred"].to_numpy())
        misses[own.index] = np.maximum(low - own["y_true"], own["y_true"] - high)
    more = max(weighted_quantile(misses.to_numpy(), rows["weight"].to_numpy(), COVERAGE), 0)
    local = _local(rows)
    below, above = (np.array([local.below, local.above]) + more).tolist()
    return Interval(predictions=local.predictions, below=below, above=above, range=within)


def calibrate_interval(residuals: pd.DataFrame, within: Range) -> Interval | str:
    """From rows of `person`, `y_true` and `y_pred`. Or else why there is none."""
    people = residuals["person"].nunique()
    if not people:
        return "no person was held out of training. Use a `cv` that holds out people, or `test_on`"
    if people < FEWEST_PEOPLE:
        return f"an interval needs {FEWEST_PEOPLE} held-out people, and there were {people}"
    rows = residuals.assign(
        error=residuals["y_true"] - residuals["y_pred"],
        weight=equal_shares(residuals["person"].to_numpy()),
        group=pd.factorize(residuals["person"])[0] % _MOST_GROUPS,
    ).sort_values("error", ignore_index=True)
    low, high = np.empty((2, len(rows)))
    for group, own in rows.groupby("group"):
        others = _calibrated(rows[rows["group"] != group], within)
        low[own.index], high[own.index] = bounds(others, own["y_pred"].to_numpy())
    weights = rows["weight"].to_numpy()
    coverage = np.average(rows["y_true"].between(low, high), weights=weights)
    if coverage < LEAST_COVERAGE:
        return f"a 90% interval from {people} people held only {coverage:.0%} of a new one's values"
    width = float(weighted_quantile(high - low, weights, 0.5))
    measured = {"people": people, "coverage": float(coverage), "median_width": width}
    return _calibrated(rows, within).model_copy(update=measured)
