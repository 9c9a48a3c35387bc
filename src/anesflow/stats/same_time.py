"""Choosing, from the windows that several conditions scored, those that stand for the same time.

Each condition gives one window for each of the same moments, so that no stretch and no state
weighs more in one score than in another.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

# In seconds: above rounding, and below any sample's length.
_SLACK = 1e-6
# Ends that coincide more rarely than this leave too few moments, and the nearest ones are used.
_ENOUGH_COINCIDE = 0.2


@dataclass(frozen=True)
class Windows:
    """What one condition scored in one state of one recording. The onsets are sorted."""

    onsets: np.ndarray
    length: float
    stride: float

    @property
    def ends(self) -> np.ndarray:
        return self.onsets + self.length

    @property
    def reach(self) -> float:
        """The time that a window stands for: with a longer stride, it is a sample of more."""
        return max(self.length, self.stride)

    def holds(self, other: "Windows") -> np.ndarray:
        """Whether each of the other's windows is in this one's time, give or take a part stride."""
        breaks = np.flatnonzero(np.diff(self.onsets) > self.reach + _SLACK)
        starts = self.onsets[np.r_[0, breaks + 1]] - self.stride + _SLACK
        ends = self.ends[np.r_[breaks, -1]] + self.stride - _SLACK
        run = np.searchsorted(starts, other.onsets) - 1
        return (run >= 0) & (other.ends < ends[run])


def _nearest(times: np.ndarray, moments: np.ndarray, within: float) -> np.ndarray:
    """Per moment, the place of the nearest time, or -1 if none is within so many seconds."""
    places = np.searchsorted((times[1:] + times[:-1]) / 2, moments - _SLACK)
    return np.where(np.abs(times[places] - moments) <= within + _SLACK, places, -1)


def _complete(places: list[np.ndarray]) -> np.ndarray:
    table = np.array(places)
    return table[:, (table >= 0).all(axis=0)]


def at_same_ends(sides: Sequence[Windows]) -> np.ndarray:
    """Sides × moments, of places among the windows, for a target that is read at a window's end.

    The moments are the ends of the sparsest side.
    """
    moments = max(sides, key=lambda side: (side.stride, -len(side.onsets))).ends
    exact = _complete([_nearest(side.ends, moments, 0) for side in sides])
    near = _complete([_nearest(side.ends, moments, side.stride / 2) for side in sides])
    return exact if exact.size >= _ENOUGH_COINCIDE * near.size else near


def over_same_spans(sides: Sequence[Windows]) -> np.ndarray:
    """The same, for a target that holds for a whole window.

    The moments are the middles of the finest side, and a longer window counts once for each.
    """
    inside = [np.flatnonzero(np.all([s.holds(side) for s in sides], axis=0)) for side in sides]
    if not all(map(len, inside)):
        return np.empty((len(sides), 0), int)
    middles = [side.onsets[own] + side.length / 2 for side, own in zip(sides, inside, strict=True)]
    finest = min(range(len(sides)), key=lambda i: (sides[i].reach, sides[i].stride))
    nearest = [
        _nearest(own, middles[finest], side.reach / 2)
        for side, own in zip(sides, middles, strict=True)
    ]
    return np.array([own[places] for own, places in zip(inside, _complete(nearest), strict=True)])
