"""The six classifiers of Rathee et al. 2018, on a window's stored features."""

import numpy as np
from scipy import stats
from scipy.special import expit
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import BayesianRidge, LinearRegression, Ridge
from sklearn.neighbors import NearestNeighbors
from sklearn.svm import LinearSVC

from anesflow.models.classical import Arrays, Classical

NEIGHBOURS = 10
HIDDEN_UNITS = 200
ENTRY_P, EXIT_P = 0.1, 0.15


def _sides(y: np.ndarray) -> np.ndarray:
    """Per class, 1 for its windows and −1 for the rest. Of two classes, the second alone."""
    sides = np.where(y == np.unique(y)[:, None], 1.0, -1.0)
    return sides[1:] if len(sides) == 2 else sides


def _line(slopes: object, intercepts: object) -> Arrays:
    return {"slopes": np.atleast_2d(np.array(slopes)), "intercepts": np.array(intercepts)}


class Neighbours(Classical):
    counted = ("windows",)

    def learn(self, features: np.ndarray, y: np.ndarray, weights: np.ndarray) -> Arrays:
        return {"windows": features, "votes": (y[:, None] == np.unique(y)) * weights[:, None]}

    def apply(self, features: np.ndarray) -> np.ndarray:
        windows = self.learned["windows"]
        search = NearestNeighbors(n_neighbors=min(NEIGHBOURS, len(windows))).fit(windows)
        # Half a vote each, so that no class is ruled out when decisions are added up.
        votes = self.learned["votes"][search.kneighbors(features)[1]].sum(axis=1) + 0.5
        return votes / votes.sum(axis=1, keepdims=True)


class SupportVectors(Classical):
    def learn(self, features: np.ndarray, y: np.ndarray, weights: np.ndarray) -> Arrays:
        model = LinearSVC(loss="hinge", max_iter=10_000, random_state=self.task.train.seed)
        model.fit(features, y, weights)
        return _line(model.coef_, model.intercept_)


class ExtremeLearning(Classical):
    """A random layer of sigmoids, and ridge regression on it."""

    def learn(self, features: np.ndarray, y: np.ndarray, weights: np.ndarray) -> Arrays:
        rng = np.random.default_rng(self.task.train.seed)
        spread = np.sqrt(features.var(axis=0).sum()) or 1.0
        mixing = rng.normal(size=(features.shape[1], HIDDEN_UNITS)) * 2 / spread
        offsets = rng.normal(size=HIDDEN_UNITS) - features.mean(axis=0) @ mixing
        model = Ridge().fit(expit(features @ mixing + offsets), _sides(y).T, weights)
        return _line(model.coef_, model.intercept_) | {"mixing": mixing, "offsets": offsets}

    def apply(self, features: np.ndarray) -> np.ndarray:
        return super().apply(expit(features @ self.learned["mixing"] + self.learned["offsets"]))


class Discriminant(Classical):
    """Weights only set the classes' priors."""

    def learn(self, features: np.ndarray, y: np.ndarray, weights: np.ndarray) -> Arrays:
        priors = np.bincount(y.astype(int), weights) / weights.sum()
        model = LinearDiscriminantAnalysis(priors=priors).fit(features, y)
        return _line(model.coef_, model.intercept_)


class BayesianDiscriminant(Classical):
    """Regression on the classes, with the penalty that the evidence favours."""

    def learn(self, features: np.ndarray, y: np.ndarray, weights: np.ndarray) -> Arrays:
        models = [BayesianRidge().fit(features, side, weights) for side in _sides(y)]
        return _line([m.coef_ for m in models], [m.intercept_ for m in models])


def _p_of_adding(base: np.ndarray, candidates: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Per candidate column, the F-test of adding it alone to a regression on `base`."""
    basis = np.linalg.qr(np.column_stack([np.ones(len(y)), base]))[0]
    rest, error = (values - basis @ (basis.T @ values) for values in (candidates, y))
    sizes, freedom = (rest**2).sum(axis=0), len(y) - basis.shape[1] - 1
    is_new = sizes > 1e-10 * (candidates**2).sum(axis=0)
    if freedom < 1 or error @ error < 1e-12:
        return np.ones(len(sizes))
    gains = np.where(is_new, (error @ rest) ** 2 / np.where(is_new, sizes, 1), 0)
    return stats.f.sf(gains * freedom / np.maximum(error @ error - gains, 1e-300), 1, freedom)


def stepwise_columns(features: np.ndarray, y: np.ndarray) -> list[int]:
    """Adds the most significant column and drops the least, until neither passes its test."""
    chosen: list[int] = []
    for _ in range(2 * features.shape[1]):
        entering = _p_of_adding(features[:, chosen], features, y)
        if entering.min() >= ENTRY_P:
            break
        chosen.append(int(entering.argmin()))
        staying = [
            _p_of_adding(features[:, [c for c in chosen if c != own]], features[:, [own]], y)[0]
            for own in chosen
        ]
        if max(staying) > EXIT_P:
            del chosen[int(np.argmax(staying))]
    return chosen


class StepwiseDiscriminant(Classical):
    def learn(self, features: np.ndarray, y: np.ndarray, weights: np.ndarray) -> Arrays:
        sides = _sides(y)
        slopes = np.zeros((len(sides), features.shape[1]))
        intercepts = np.average(sides, axis=1, weights=weights)
        for row, side in enumerate(sides):
            if chosen := stepwise_columns(features, side):
                model = LinearRegression().fit(features[:, chosen], side, weights)
                slopes[row, chosen], intercepts[row] = model.coef_, model.intercept_
        return _line(slopes, intercepts)
