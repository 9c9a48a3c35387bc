"""How predictions agree with measurements."""

import numpy as np
import pandas as pd


def mdape(measured: np.ndarray, predicted: np.ndarray) -> float:
    """Varvel's median absolute performance error, as a share of the prediction.

    Only where the measurement is positive: before any drug is given, the error is 100% by
    construction. The error grows without bound as a prediction nears zero, so a prediction at or
    below zero counts as infinitely wrong.
    """
    measured, predicted = measured[measured > 0], predicted[measured > 0]
    errors = np.full(len(measured), np.inf)
    np.divide(np.abs(measured - predicted), predicted, out=errors, where=predicted > 0)
    return float(np.median(errors)) if len(errors) else np.nan


def limits_of_agreement(differences: pd.Series, people: pd.Series) -> dict[str, float]:
    """Bland and Altman's 95% limits for several pairs per person, of varying truth (2007)."""
    by_person = differences.groupby(people)
    counts, total, bias = by_person.size(), len(differences), differences.mean()
    if len(counts) < 2:
        return {"bias": bias, "sd": np.nan, "lower": np.nan, "upper": np.nan}
    within = ((differences - by_person.transform("mean")) ** 2).sum() / max(total - len(counts), 1)
    between = (counts * (by_person.mean() - bias) ** 2).sum() / (len(counts) - 1)
    typical_count = (total**2 - (counts**2).sum()) / ((len(counts) - 1) * total)
    sd = np.sqrt(within + max(between - within, 0) / typical_count)
    return {"bias": bias, "sd": sd, "lower": bias - 1.96 * sd, "upper": bias + 1.96 * sd}
