"""Paired t-tests with Holm's correction."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.stats import sem, t, ttest_rel
from statsmodels.stats.multitest import multipletests

from anesflow.stats.anova import is_constant, score_cube

TEST_COLUMNS = ["difference", "ci_low", "ci_high", "t", "df", "p", "p_holm", "cohen_dz"]
COLUMNS = ["factor", "a", "b", *TEST_COLUMNS]


def interval_half_width(values: pd.Series) -> float:
    """Half of the 95% confidence interval of a mean."""
    values = values.dropna()
    return float(t.ppf(0.975, len(values) - 1) * sem(values)) if len(values) > 1 else np.nan


def paired_test(first: np.ndarray, second: np.ndarray) -> dict[str, float]:
    differences = first - second
    row = {"difference": differences.mean(), "df": len(differences) - 1, "p": np.nan}
    if is_constant(differences, np.array([first, second])):
        return row
    test = ttest_rel(first, second)
    low, high = test.confidence_interval()
    size = differences.mean() / differences.std(ddof=1)
    return (
        row
        | {"ci_low": low, "ci_high": high, "t": test.statistic, "p": test.pvalue}
        | {"cohen_dz": size}
    )


def with_holm(family: pd.DataFrame) -> pd.DataFrame:
    corrected = multipletests(family["p"].fillna(1.0), method="holm")[1]
    return family.assign(p_holm=np.where(family["p"].isna(), np.nan, corrected))


def pairwise_tests(
    scores: pd.DataFrame, value: str, person: str, factors: Sequence[str]
) -> pd.DataFrame:
    """Each pair of a factor's levels, averaged over the other factors. A factor is one family."""
    cube = score_cube(scores, value, person, factors)
    families = []
    for axis, factor in enumerate(factors, start=1):
        means = cube.mean(axis=tuple(other for other in range(1, cube.ndim) if other != axis))
        rows = [
            {"factor": factor, "a": a, "b": b} | paired_test(means[:, i], means[:, j])
            for (i, a), (j, b) in combinations(enumerate(pd.unique(scores[factor])), 2)
        ]
        families.append(with_holm(pd.DataFrame(rows, columns=COLUMNS)))
    return pd.concat(families, ignore_index=True)
