"""A regression's interval, and the weighted quantiles that limits are made of."""

import numpy as np

from anesflow.contracts.export import Interval


def weighted_quantile(
    values: np.ndarray, weights: np.ndarray, shares: np.ndarray | float
) -> np.ndarray:
    return np.quantile(values, shares, axis=0, weights=weights, method="inverted_cdf")


def equal_shares(people: np.ndarray) -> np.ndarray:
    """Weights that give each person the same total."""
    _, places, counts = np.unique(people, return_inverse=True, return_counts=True)
    return 1 / counts[places]


def bounds(interval: Interval | None, predicted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Nothing vouches for a prediction beyond those seen, so its interval reaches back to them.

    It always holds the prediction, even one outside the target's range.
    """
    if interval is None:
        return np.full(len(predicted), np.nan), np.full(len(predicted), np.nan)
    knots = interval.predictions
    low = np.minimum(predicted, knots[-1]) - np.interp(predicted, knots, interval.below)
    high = np.maximum(predicted, knots[0]) + np.interp(predicted, knots, interval.above)
    if interval.range:
        low, high = low.clip(*interval.range), high.clip(*interval.range)
    return np.minimum(low, predicted), np.maximum(high, predicted)
