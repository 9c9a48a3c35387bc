"""Whether a signal is like those that a model was trained on."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from anesflow.contracts.export import Familiar
from anesflow.signals.descriptors import FLATNESS, KURTOSIS, LIKENESS, SLOPE_KURTOSIS, describe


def scores(described: np.ndarray, centres: np.ndarray, whitening: np.ndarray) -> np.ndarray:
    """Windows × channels × scores, each higher for a stranger signal.

    The first is the Mahalanobis distance. Artefacts stretch its limit past noise, spikes,
    square waves and channels that no head joins, so each of those has a score of its own.
    """
    apart = described - centres
    distance = np.linalg.norm(apart @ whitening, axis=-1)
    spikiness = np.minimum(apart[..., KURTOSIS], apart[..., SLOPE_KURTOSIS])
    steps = apart[..., SLOPE_KURTOSIS] - apart[..., KURTOSIS]
    flatness, likeness = apart[..., FLATNESS], apart[..., LIKENESS]
    return np.stack([distance, flatness, spikiness, steps, np.abs(likeness)], axis=-1)


@dataclass(frozen=True)
class Familiarity:
    familiar: Familiar

    def unfamiliar(self, windows: np.ndarray, live: Sequence[int] | None = None) -> np.ndarray:
        """From filtered windows × channels × samples in µV to a mark per window and channel.

        Only the `live` channels are judged. A pooled model takes any number, and judges each alone.
        Another also marks them all if together they are stranger than its training data.
        """
        own, marks = self.familiar, np.zeros(windows.shape[:2], bool)
        rows = list(range(windows.shape[1]) if live is None else live)
        if not (rows and len(windows)):
            return marks
        centres = np.array(own.centres)[0 if own.pooled else rows]
        described = describe(windows, own.sfreq, own.band, own.pooled)[:, rows]
        found = scores(described, centres, np.array(own.whitening))
        within = found <= own.limits[0]
        if not own.pooled:
            within &= np.median(found, axis=1, keepdims=True) <= own.limits[1]
        marks[:, rows] = ~within.all(axis=-1)
        return marks
