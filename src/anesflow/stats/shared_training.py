"""P-values that allow for folds that share their training people.

Each held-out person helps to train the models that score the others, so the mean of their scores
varies more than their spread suggests. Nadeau and Bengio's correction widens it by the ratio of
held-out to training data.
"""

import pandas as pd
from scipy.stats import f, t

from anesflow.stats.pairwise import with_holm


def variance_inflation(folds: int) -> float:
    return 1 + folds / (folds - 1)


def anova_p(table: pd.DataFrame, inflation: float) -> pd.Series:
    """With the Greenhouse-Geisser correction too."""
    degrees = (table[name] * table["eps_gg"] for name in ("df1", "df2"))
    return pd.Series(f.sf(table["F"] / inflation, *degrees), table.index)


def paired_p(family: pd.DataFrame, inflation: float | pd.Series) -> pd.Series:
    """With Holm's correction too."""
    widened = 2 * t.sf(family["t"].abs() / inflation**0.5, family["df"])
    return with_holm(family.assign(p=widened))["p_holm"]
