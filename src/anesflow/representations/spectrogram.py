"""A spectrogram at three scales of time, in log10 of µV²/Hz, with a step every 2 s.

Frames of 16 s resolve the slowest waves, and frames of 2 s the usual bands. Frames of an eighth of
a second give the low, middle and high quantiles of power within a step: the low one sees past
spikes of artefact, and their spread shows burst suppression.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from anesflow.representations.images import fourier_basis, logarithm

STEP_SECONDS = 2
# Where each band starts and the last one ends, in bins of 1/16 Hz and of 1/2 Hz.
_SLOW_EDGES = np.array([1, 2, 3, 4, 5, 6, 8, 10, 13, 17])
_MEDIUM_EDGES = np.array([0, 1, 2, 3, 5, 7, 10, 13, 17, 21, 25, 30, 36, 44, 52, 62, 78, 95])
_FAST_HZ = np.arange(8.0, 49, 8)
_QUANTILES = np.array([0.125, 0.5, 0.875])
_FAST_FRAMES_PER_STEP = 64

# The middle frequency of each value of a step.
FREQUENCIES = np.concatenate(
    [
        (_SLOW_EDGES[:-1] + _SLOW_EDGES[1:] - 1) / 32,
        (_MEDIUM_EDGES[:-1] + _MEDIUM_EDGES[1:] - 1) / 4,
        np.tile(_FAST_HZ, len(_QUANTILES)),
    ]
)


def count_steps(samples: int, sfreq: float) -> int:
    return samples // round(STEP_SECONDS * sfreq)


def _power(
    signals: np.ndarray, sfreq: float, seconds: float, count: int, freqs: np.ndarray
) -> np.ndarray:
    """In `count` frames spread evenly through the last axis, which is mirrored at its ends."""
    length, samples = round(seconds * sfreq), signals.shape[-1]
    padded = np.pad(signals, [(0, 0), (0, 0), (length // 2, length)], "reflect")
    centres = ((np.arange(count) + 0.5) * samples / count).astype(int)
    frames = sliding_window_view(padded, length, axis=-1)[:, :, centres]
    parts = (frames @ fourier_basis(length, sfreq, tuple(freqs)).T) ** 2
    return parts[..., : len(freqs)] + parts[..., len(freqs) :]


def _in_bands(
    signals: np.ndarray, sfreq: float, seconds: float, count: int, edges: np.ndarray
) -> np.ndarray:
    power = _power(signals, sfreq, seconds, count, np.arange(edges[-1]) / seconds)
    return logarithm(np.add.reduceat(power, edges[:-1], axis=-1) / np.diff(edges))


def slow_bands(signals: np.ndarray, sfreq: float, steps: int) -> np.ndarray:
    """Nine bands up to 1 Hz, in frames of 16 s."""
    block = round(sfreq / 8)
    blocks = signals[..., signals.shape[-1] % block :].reshape(*signals.shape[:2], -1, block)
    return _in_bands(blocks.mean(axis=-1), sfreq / block, 16, steps, _SLOW_EDGES)


def frequencies(samples: int, sfreq: float) -> np.ndarray:
    return np.tile(FREQUENCIES, count_steps(samples, sfreq))


def three_scales(windows: np.ndarray, sfreq: float) -> np.ndarray:
    """The values of the first step, then those of the second, and so on."""
    steps, shape = count_steps(windows.shape[2], sfreq), windows.shape[:2]
    used = windows[..., -steps * round(STEP_SECONDS * sfreq) :]
    signals = np.ascontiguousarray(used, np.float32)
    slow = slow_bands(signals, sfreq, steps)
    medium = _in_bands(signals, sfreq, 2, 2 * steps, _MEDIUM_EDGES)
    medium = medium.reshape(*shape, steps, 2, -1).mean(axis=3)
    fast = _power(signals, sfreq, 1 / 8, steps * _FAST_FRAMES_PER_STEP, _FAST_HZ)
    ranked = np.sort(fast.reshape(*shape, steps, _FAST_FRAMES_PER_STEP, -1), axis=3)
    fast = logarithm(ranked[:, :, :, (_QUANTILES * _FAST_FRAMES_PER_STEP).astype(int)])
    values = np.concatenate([slow, medium, fast.reshape(*shape, steps, -1)], axis=-1)
    return values.reshape(*shape, -1)
