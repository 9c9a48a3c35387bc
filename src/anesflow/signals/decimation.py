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
# Channels that are convolved together, which is as many as stay in the cache.
_ROWS = 4

Resampler = Callable[[np.ndarray, Fraction], np.ndarray]


def decimation_factor(ratio: Fraction) -> int:
    most = int(1 / (ratio * _HEADROOM))
    return max((q for q in range(1, most + 1) if ratio.denominator % q == 0), default=1)


def _short_filter(factor: int) -> np.ndarray:
    return signal.firwin(2 * _HALF * factor + 1, 1 / factor, window=("kaiser", _BETA))


def _as_matrix(short: np.ndarray, factor: int) -> np.ndarray:
    """From a block of samples to its share of the block's own results, then of the last one's."""
    results = 2 * _HALF
    rows = np.zeros((results, 2 * results * factor))
    for result in range(results):
        rows[result, result * factor :][: len(short)] = short
    return np.ascontiguousarray(np.vstack(np.split(rows, 2, axis=1)).T)


def _decimated(parts: list[np.ndarray], matrix: np.ndarray) -> np.ndarray:
    """Of these parts joined, each of whole blocks. It starts `_HALF` results into them."""
    products = np.vstack([part.reshape(-1, len(matrix)) @ matrix for part in parts])
    own, last = np.split(products, 2, axis=1)
    return (own[:-1] + last[1:]).ravel()


def _mirrored(row: np.ndarray, margin: int, block: int) -> list[np.ndarray]:
    """With `margin` samples before it and more than that after it, without copying it whole."""
    head = row[: -margin % block]
    whole = len(head) + (len(row) - len(head)) // block * block
    beyond = (margin // block + 3) * block - (len(row) - whole)
    before, after = 2 * row[0] - row[margin:0:-1], 2 * row[-1] - row[-2 : -2 - beyond : -1]
    return [np.append(before, head), row[len(head) : whole], np.append(row[whole:], after)]


def filter_decimated(
    data: np.ndarray, kernel: np.ndarray, ratio: Fraction, resampled: Resampler
) -> np.ndarray:
    """Convolves with a symmetric kernel, mirroring the ends as MNE does, and resamples."""
    factor, length = decimation_factor(ratio), data.shape[1]
    short = _short_filter(factor)
    matrix, spare = _as_matrix(short, factor), 2 * _HALF
    half, block = len(kernel) // 2 // factor + _HALF + 1, len(matrix)
    before = (half + _HALF) * factor - len(kernel) // 2
    padded = np.pad(kernel, (before, 4 * block - (before + len(kernel)) % block))
    kernel = _decimated([padded], matrix)[: 2 * half + 1] * factor
    margin = (half + _HALF + spare) * factor

    def convolved(rows: np.ndarray) -> np.ndarray:
        slow = np.array([_decimated(_mirrored(row, margin, block), matrix) for row in rows])
        # Without their offsets, the channels lose nothing that matters in single precision.
        offsets = slow.mean(axis=1, keepdims=True)
        single = (slow - offsets).astype("f4"), kernel[None].astype("f4")
        return signal.oaconvolve(*single, "valid", 1) + (offsets * kernel.sum()).astype("f4")

    slow = np.vstack([convolved(data[row : row + _ROWS]) for row in range(0, len(data), _ROWS)])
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
