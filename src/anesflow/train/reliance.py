"""How much of its held-out score a model loses without a band or a channel.

What a part tells is removed by swapping in that part of another window of the same person. Zeros
would be a signal that no model has seen, and would upset it whether it used that part or not.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from anesflow.bands import BAND_EDGES, BAND_NAMES
from anesflow.catalogue.representations import representation_entry
from anesflow.contracts.fold import FoldSpec, Reliance
from anesflow.models.estimator import Estimator
from anesflow.signals.examples import Examples
from anesflow.signals.features import row_frequencies

WINDOWS_PER_PERSON = 500

Swap = Callable[[np.ndarray, np.ndarray], np.ndarray]


@dataclass(frozen=True)
class _Swapped(Examples):
    donors: np.ndarray
    swap: Swap

    def batch(self, rows: np.ndarray) -> np.ndarray:
        return self.swap(super().batch(rows), super().batch(self.donors[rows]))


def _swap_channel(own: np.ndarray, other: np.ndarray, channel: int) -> np.ndarray:
    own[:, channel] = other[:, channel]
    return own


def _swap_bins(own: np.ndarray, other: np.ndarray, bins: np.ndarray) -> np.ndarray:
    return own + np.fft.irfft(np.fft.rfft(other - own) * bins, own.shape[-1]).astype(own.dtype)


def _swap_rows(own: np.ndarray, other: np.ndarray, bins: np.ndarray) -> np.ndarray:
    return np.where(bins, other, own)


def _swaps(spec: FoldSpec) -> Iterator[tuple[str, str, Swap]]:
    described = spec.input
    samples, sfreq, (low, high) = described.samples, described.sfreq, described.band
    freqs, swap = np.fft.rfftfreq(samples, 1 / sfreq), _swap_bins
    if (entry := representation_entry(str(spec.explain), described.code)).is_stored:
        freqs, swap = row_frequencies(entry, samples, sfreq), _swap_rows
    bands = np.digitize(freqs, BAND_EDGES)
    for band in np.unique(bands[(freqs > low) & (freqs < high)]):
        yield "band", BAND_NAMES[band], partial(swap, bins=bands == band)
    for channel, name in enumerate(described.channels):
        yield "channel", name, partial(_swap_channel, channel=channel)


def reliance(estimator: Estimator, held_out: Examples, spec: FoldSpec) -> list[Reliance]:
    def error(examples: Examples) -> float:
        outputs = estimator.predict(examples)
        if spec.classes:
            return float((outputs.argmax(axis=1) != examples.y).mean())
        return float(np.abs(outputs[:, 0] - examples.y).mean())

    found, rng = [], np.random.default_rng(spec.train.seed)
    scored = held_out.only(np.isfinite(held_out.y))
    for person in pd.unique(scored.index["person"]):
        own = scored.only((scored.index["person"] == person).to_numpy()).at_most(WINDOWS_PER_PERSON)
        whole, donors = error(own), rng.permutation(len(own))
        for part, name, swap in _swaps(spec):
            loss = error(_Swapped(own.index, own.signals, own.samples, donors, swap)) - whole
            found.append(Reliance(person=person, part=part, name=name, loss=loss))
    return found
