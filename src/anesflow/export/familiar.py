"""Learning what is familiar, with limits set on people who were left out."""

from dataclasses import dataclass

import numpy as np

from anesflow.contracts.export import Familiar
from anesflow.signals.familiarity import scores
from anesflow.stats.interval import weighted_quantile

# The shares of left-out windows that may be marked: of all, and of any one stratum.
MARKED_SHARE, MARKED_IN_A_STRATUM = 0.03, 0.06
FEWEST_WINDOWS = 8
_FEWEST_IN_A_STRATUM, _MOST_GROUPS = 30, 9
_TAILS = np.geomspace(MARKED_SHARE, 1e-4, 40)
# The strangest windows are left out of the fit.
_FITTED_SHARE = 0.97
# No descriptor is trusted to vary by less than this.
_LEAST_SPREAD = 0.05


@dataclass(frozen=True)
class Sample:
    """Training windows. A stratum is a class or a range of the target, and may be rare."""

    # Windows × channels × descriptors, NaN for a channel without a signal of its own.
    described: np.ndarray
    people: np.ndarray
    strata: np.ndarray
    # The share of its person's time that each stands for.
    weights: np.ndarray

    def only(self, rows: np.ndarray) -> "Sample":
        return Sample(*(values[rows] for values in vars(self).values()))

    def pooled(self) -> "Sample":
        """With each channel as a window of its own."""
        windows, channels = np.nonzero(np.isfinite(self.described[..., 0]))
        labels = (self.people, self.strata, self.weights)
        return Sample(self.described[windows, channels, None], *(own[windows] for own in labels))

    @property
    def groups(self) -> list[np.ndarray]:
        """Masks of those left out together: people, or the parts of a lone person's time."""
        people, places = np.unique(self.people, return_inverse=True)
        if len(people) == 1:
            places = np.arange(len(places)) * 4 // len(places)
        places %= _MOST_GROUPS
        return [places == group for group in np.unique(places)]


def _fit(sample: Sample) -> tuple[np.ndarray, np.ndarray]:
    """A centre per channel, and the whitening that they share."""
    is_live = np.isfinite(sample.described[..., 0])
    values = np.nan_to_num(sample.described)
    # A rare stratum counts for more than its time.
    weights = sample.weights / np.sqrt(np.bincount(sample.strata, sample.weights)[sample.strata])
    fitted = weights = weights[:, None] * is_live
    for _ in range(3):
        totals, sums = fitted.sum(axis=0)[:, None], np.einsum("wc,wcd->cd", fitted, values)
        # A channel that never had a signal gets the centre of all.
        centres = np.where(totals > 0, sums / totals.clip(1e-12), sums.sum(axis=0) / totals.sum())
        apart = (values - centres).reshape(fitted.size, -1)
        covariance = (apart.T * fitted.ravel()) @ apart / totals.sum()
        covariance += _LEAST_SPREAD**2 * np.eye(len(covariance))
        whitening = np.linalg.cholesky(np.linalg.inv(covariance))
        distances = np.linalg.norm(apart @ whitening, axis=1)
        furthest = weighted_quantile(distances, weights.ravel(), _FITTED_SHARE)
        fitted = weights * (distances <= furthest).reshape(weights.shape)
    return centres, whitening


def _extremes(trained: Sample, judged: Sample) -> np.ndarray:
    """Windows × (the highest channel's, the median channel's) × scores."""
    found = scores(judged.described, *_fit(trained))
    return np.stack([np.nanmax(found, axis=1), np.nanmedian(found, axis=1)], axis=1)


def _limits(sample: Sample) -> np.ndarray:
    """Every score gives up the same share of left-out windows, and as many as are allowed."""
    groups = sample.groups
    found = np.concatenate([_extremes(sample.only(~own), sample.only(own)) for own in groups])
    sample = sample.only(np.concatenate([np.flatnonzero(own) for own in groups]))
    weights, strata = sample.weights, sample.strata
    allowed = MARKED_IN_A_STRATUM * np.bincount(strata, weights)
    allowed[np.bincount(strata) < _FEWEST_IN_A_STRATUM] = np.inf
    for limits in weighted_quantile(found, weights, 1 - _TAILS):
        marked = weights * (found > limits).any(axis=(1, 2))
        is_fair = (np.bincount(strata, marked) <= allowed).all()
        if is_fair and marked.sum() <= MARKED_SHARE * weights.sum():
            break
    # Few windows, or few people, have not shown how far the tails go.
    margin = 2 / np.sqrt(len(found)) + 0.5 / len(np.unique(sample.people))
    return limits + margin * (limits - np.median(found, axis=0) + _LEAST_SPREAD)


def _held_out_share(sample: Sample) -> float | None:
    if len(np.unique(sample.people)) < 3:
        return None
    marked = np.zeros(len(sample.people), bool)
    for own in sample.groups:
        others = sample.only(~own)
        marked[own] = (_extremes(others, sample.only(own)) > _limits(others)).any(axis=(1, 2))
    return float(np.average(marked, weights=sample.weights))


def fit_familiar(
    sample: Sample, sfreq: float, band: tuple[float, float], pooled: bool
) -> Familiar | None:
    sample = sample.pooled() if pooled else sample
    if len(sample.people) < FEWEST_WINDOWS:
        return None
    centres, whitening = _fit(sample)
    return Familiar(
        sfreq=sfreq,
        band=band,
        pooled=pooled,
        centres=centres.tolist(),
        whitening=whitening.tolist(),
        limits=_limits(sample).tolist(),
        people=len(np.unique(sample.people)),
        held_out_share=_held_out_share(sample),
    )
