"""Filtering a signal that is sampled far faster than it is wanted.

Nearly all the work of a long FIR filter at 5 kHz goes into frequencies that are then thrown away.
Linear filters commute, so the signal and the filter's kernel are both decimated first, by a short
filter that is flat over all that will be kept. The result is that of filtering at the full rate,
edges included, so which way was taken need not enter a job's key.
"""

from collections.abc import Callable
from fractions import Fraction

import numpy as np
from scipy import signal

# The rate in between is at least this many times the final one.
_HEADROOM = 4
# Half the short filter's length, in samples of that rate. It is flat and stops to about 1e-5.
_HALF, _BETA = 5, 10.0
# How many of the final samples feel the signal's end through the resampler, and some to spare.
_EDGE = 12

Resampler = Callable[[np.ndarray, Fraction], np.ndarray]


def decimation_factor(ratio: Fraction) -> int:
    most = int(1 / (ratio * _HEADROOM))
    return max((q for q in range(1, most + 1) if ratio.denominator % q == 0), default=1)


def _short_filter(factor: int) -> np.ndarray:
    return signal.firwin(2 * _HALF * factor + 1, 1 / factor, window=("kaiser", _BETA))


def _decimated(values: np.ndarray, phases: np.ndarray) -> np.ndarray:
    """As one product of matrices. The first result is centred `_HALF` results into `values`."""
    taps, factor = phases.shape
    products = phases @ values[: len(values) // factor * factor].reshape(-1, factor).T
    count = products.shape[1] - taps + 1
    result = products[0, :count].copy()
    for tap in range(1, taps):
        result += products[tap, tap : tap + count]
    return result


def filter_decimated(
    data: np.ndarray, kernel: np.ndarray, ratio: Fraction, resampled: Resampler
) -> np.ndarray:
    """Convolves with a symmetric kernel, mirroring the ends as MNE does, and resamples."""
    factor, length = decimation_factor(ratio), data.shape[1]
    short = _short_filter(factor)
    phases = np.pad(short, (0, factor - 1)).reshape(-1, factor)
    half = len(kernel) // 2 // factor + _HALF + 1
    sides = (half + _HALF) * factor - len(kernel) // 2
    kernel = _decimated(np.pad(kernel, (sides, sides + factor - 1)), phases) * factor
    spare = 2 * _HALF
    margin = (half + _HALF + spare) * factor
    rows = (np.pad(row, (margin, margin + factor), "reflect", reflect_type="odd") for row in data)
    slow = np.array([signal.oaconvolve(_decimated(row, phases), kernel, "valid") for row in rows])
    result = resampled(slow[:, spare : spare + -(-length // factor)], ratio * factor)

    def at_full_rate(first: int, last: int) -> np.ndarray:
        piece = slow[:, first // factor : last // factor + 2 * spare]
        restored = signal.resample_poly(piece, factor, 1, axis=1, window=short)
        return resampled(restored[:, spare * factor :][:, : last - first], ratio)

    # The resampler mirrors the signal about its very ends, which only the full rate has.
    reach = int(2 * _EDGE / ratio)
    tail = (length - reach) // ratio.denominator * ratio.denominator
    result[:, :_EDGE] = at_full_rate(0, reach)[:, :_EDGE]
    result = result[:, : -(-length * ratio.numerator // ratio.denominator)]
    result[:, -_EDGE:] = at_full_rate(tail, length)[:, -_EDGE:]
    return result
