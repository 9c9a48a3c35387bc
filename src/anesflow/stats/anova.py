"""Repeated-measures ANOVA for any number of within-person factors."""

from collections.abc import Sequence
from functools import reduce
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.linalg import helmert
from scipy.stats import f as f_distribution

from anesflow.errors import listing

COLUMNS = ["effect", "df1", "df2", "F", "p", "eps_gg", "p_gg", "eta2_partial"]
MIN_PEOPLE = 3
ONE_CONDITION = "There is one condition, so there is nothing to compare."
# Relative to the scores' own size, what is below this is rounding.
_NO_VARIANCE = 1e-12


class Untestable(Exception):
    """Says, for the report, why a design has no test."""


def score_cube(scores: pd.DataFrame, value: str, person: str, factors: Sequence[str]) -> np.ndarray:
    """People × levels of each factor, in order of first appearance."""
    if not factors:
        raise Untestable(ONE_CONDITION)
    axes = [pd.unique(scores[column]) for column in (person, *factors)]
    cells = scores.set_index([person, *factors])[value].reindex(pd.MultiIndex.from_product(axes))
    scored = cells.dropna().index.get_level_values(0).unique()
    if len(scored) < MIN_PEOPLE:
        raise Untestable(
            f"Too few people: {len(scored)} have a value of {value}, and a test needs {MIN_PEOPLE}."
        )
    cells = cells[cells.index.get_level_values(0).isin(scored)]
    if cells.isna().any():
        lacking = cells[cells.isna()].index.get_level_values(0).unique()
        raise Untestable(f"Cells are missing: {listing(lacking)} lack {value} in some conditions.")
    cube = cells.to_numpy(float).reshape(len(scored), *map(len, axes[1:]))
    if is_constant(np.diff(cube.reshape(len(cube), -1), axis=1), cube):
        raise Untestable(
            f"There is no variance to test against: {value} differs between conditions by the "
            "same amount, or not at all, in everyone."
        )
    return cube


def is_constant(per_person: np.ndarray, scores: np.ndarray) -> bool:
    return bool(np.ptp(per_person, axis=0).max() <= _NO_VARIANCE * np.abs(scores).max())


def _contrasts(cube: np.ndarray, effect: tuple[int, ...]) -> np.ndarray:
    """Each person's scores on the orthonormal contrasts of an effect."""
    blocks = [
        helmert(levels) if axis in effect else np.full((1, levels), levels**-0.5)
        for axis, levels in enumerate(cube.shape[1:])
    ]
    return cube.reshape(len(cube), -1) @ reduce(np.kron, blocks).T


def _pingouin_ratios(cube: np.ndarray) -> list[float]:
    import pingouin  # Slow to import, and most of its users here need no test.

    axes = ["person", *"ab"[: cube.ndim - 1]]
    index = pd.MultiIndex.from_product(map(range, cube.shape), names=axes)
    long = pd.DataFrame({"score": cube.ravel()}, index).reset_index()
    table = pingouin.rm_anova(long, "score", axes[1:], "person", correction=False)
    return table.get("F", pd.Series(np.nan, table.index)).tolist()


def rm_anova(scores: pd.DataFrame, value: str, person: str, factors: Sequence[str]) -> pd.DataFrame:
    """An effect without error variance has its degrees of freedom and otherwise NaN."""
    cube = score_cube(scores, value, person, factors)
    axes = range(len(factors))
    effects = [effect for order in axes for effect in combinations(axes, order + 1)]
    with np.errstate(all="ignore"):
        # pingouin stops at two factors, and calls its own ε for their interaction inexact.
        ratios = _pingouin_ratios(cube) if len(factors) <= 2 else None
    rows = []
    for place, effect in enumerate(effects):
        contrasts = _contrasts(cube, effect)
        people, df1 = contrasts.shape
        df2 = df1 * (people - 1)
        row = {"effect": ":".join(factors[axis] for axis in effect), "df1": df1, "df2": df2}
        if not is_constant(contrasts, cube):
            covariance = np.atleast_2d(np.cov(contrasts.T))
            error = np.trace(covariance)
            ratio = ratios[place] if ratios else people * (contrasts.mean(0) ** 2).sum() / error
            ratio = max(ratio, 0.0)
            epsilon = error**2 / (df1 * (covariance**2).sum())
            row |= {
                "F": ratio,
                "p": f_distribution.sf(ratio, df1, df2),
                "eps_gg": epsilon,
                "p_gg": f_distribution.sf(ratio, df1 * epsilon, df2 * epsilon),
                "eta2_partial": ratio * df1 / (ratio * df1 + df2),
            }
        rows.append(row)
    return pd.DataFrame(rows, columns=COLUMNS)
