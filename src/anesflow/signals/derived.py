"""A scaled signal that is worked out from the filtered one as it is read, instead of stored.

A reference takes one number per sample, and a running mean and variance resume exactly from their
values at the start of any second. So a study's references and scalers share one filtered signal.
"""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from itertools import pairwise
from typing import Protocol

import numpy as np

from anesflow.contracts.base import Contract
from anesflow.contracts.prepare import Stretch
from anesflow.signals.scalers import EMS_RATE, EMS_START_SECONDS, never_flat


class Signal(Protocol):
    """Samples × channels, in single precision, of which runs of samples are read."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    def __getitem__(self, samples: slice, /) -> np.ndarray: ...


class Recipe(Contract):
    # The channels that are replaced, in the order of the columns that replace them.
    replaced: list[int]
    # Then the last column is subtracted from every channel.
    referenced: bool
    # Then each channel is standardised by its running moments.
    moving: bool


def _running(start: np.ndarray, values: np.ndarray, rate: float) -> np.ndarray:
    from scipy.signal import lfilter  # Slow to import, and rarely needed.

    return lfilter([rate], [1, rate - 1], values, axis=0, zi=(1 - rate) * start[None])[0]


def _moments(piece: np.void, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean and variance at each of these samples, or in one row if they are held."""
    if not (rate := piece["rate"]):
        return piece["mean"][None], piece["variance"][None]
    mean = _running(piece["mean"], values, rate)
    return mean, _running(piece["variance"], (values - mean) ** 2, rate)


def moving_pieces(signal: np.ndarray, stretches: list[Stretch], sfreq: float) -> np.ndarray:
    """Where `moving_standardized` can be taken up: a start, and the rate and moments there."""
    channels = signal.shape[1]
    moments = [(name, "f8", (channels,)) for name in ("mean", "variance")]
    kind = np.dtype([("start", "i8"), ("rate", "f8"), *moments])

    def piece(start: int, rate: float, mean: np.ndarray, variance: np.ndarray) -> np.void:
        return np.array([(start, rate, mean, variance)], kind)[0]

    untouched = 0.0, np.zeros(channels), np.ones(channels)
    # Through its centre of mass, which is how pandas rounds it.
    rate = 1 / (1 + (1 - EMS_RATE / sfreq) / (EMS_RATE / sfreq))
    pieces = [piece(0, *untouched)]
    for stretch in stretches:
        head = signal[stretch.start : stretch.end][: round(EMS_START_SECONDS * sfreq)]
        state = [head.mean(axis=0), head.var(axis=0)]
        pieces.append(piece(stretch.start, 0.0, *state))
        starts = range(stretch.start + len(head), stretch.end, max(round(sfreq), 1))
        for start, end in pairwise([*starts, stretch.end]):
            pieces.append(piece(start, rate, *state))
            state = [moment[-1] for moment in _moments(pieces[-1], signal[start:end])]
        pieces.append(piece(stretch.end, *untouched))
    return np.array(pieces, kind)


@dataclass(frozen=True)
class Derived:
    filtered: np.ndarray
    recipe: Recipe
    columns: np.ndarray
    pieces: np.ndarray | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return self.filtered.shape

    def referenced(self, start: int, end: int) -> np.ndarray:
        values, columns = self.filtered[start:end].astype(np.float64), self.columns[start:end]
        if replaced := self.recipe.replaced:
            values[:, replaced] = columns[:, : len(replaced)]
        if self.recipe.referenced:
            values -= columns[:, -1:]
        return values

    def __getitem__(self, samples: slice, /) -> np.ndarray:
        start, end, step = samples.indices(len(self.filtered))
        if step != 1:
            return self[:][samples]
        if self.pieces is None or start >= end:
            return self.referenced(start, end).astype(np.float32)
        starts = self.pieces["start"]
        first, last = bisect_right(starts, start) - 1, bisect_left(starts, end)
        origin = starts[first]
        values = self.referenced(origin, end)
        parts = np.split(values, starts[first + 1 : last] - origin)
        for piece, part in zip(self.pieces[first:last], parts, strict=True):
            mean, variance = _moments(piece, part)
            part -= mean
            part /= never_flat(np.sqrt(variance))
        return values[start - origin :].astype(np.float32)
