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
# Likewise, the results that are summed together.
_RESULTS = 32_768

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
    blocks = [part.reshape(-1, len(matrix)) for part in parts]
    ends = np.cumsum([len(some) for some in blocks])
    products = np.empty((ends[-1], matrix.shape[1]))
    for some, end in zip(blocks, ends, strict=True):
        np.matmul(some, matrix, out=products[end - len(some) : end])
    own, last = np.split(products, 2, axis=1)
    return (own[:-1] + last[1:]).ravel()


def downsampled(data: np.ndarray, down: int) -> np.ndarray:
    """The sums of `resample_poly` with mirrored ends, in its order, for many results at a time."""
    taps = signal.firwin(20 * down + 1, 1 / down, window=("kaiser", 5.0)).astype(data.dtype)[::-1]
    count = -(-data.shape[1] // down)
    result = np.zeros((len(data), count), data.dtype)
    ends = 10 * down, (count + 10) * down - data.shape[1]
    for row, sums in zip(data, result, strict=True):
        frames = np.pad(row, ends, "reflect").reshape(-1, down)
        for first in range(0, count, _RESULTS):
            some = sums[first : first + _RESULTS]
            phases, term = frames[first : first + len(some) + 20].T.copy(), np.empty_like(some)
            for place, tap in enumerate(taps):
                delay, phase = divmod(place, down)
                some += np.multiply(phases[phase, delay : delay + len(some)], tap, out=term)
    return result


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
        centred, offsets = [], np.empty((len(rows), 1))
        for place, row in enumerate(rows):
            slow = _decimated(_mirrored(row, margin, block), matrix)
            # Without their offsets, the channels lose nothing that matters in single precision.
            offsets[place] = slow.mean()
            centred.append(np.subtract(slow, offsets[place], out=np.empty(len(slow), "f4")))
        filtered = signal.oaconvolve(np.array(centred), kernel[None].astype("f4"), "valid", 1)
        filtered += (offsets * kernel.sum()).astype("f4")
        return filtered

    # The resampler mirrors the signal about its very ends, which only the full rate has.
    reach = int(2 * _EDGE / ratio)
    tail = (length - reach) // ratio.denominator * ratio.denominator
    result = np.empty((len(data), -(-length * ratio.numerator // ratio.denominator)), "f4")
    heads, tails = [], []
    for rows in (slice(row, row + _ROWS) for row in range(0, len(data), _ROWS)):
        slow = convolved(data[rows])
        whole = slow[:, spare : spare + -(-length // factor)]
        result[rows] = resampled(whole, ratio * factor)[:, : result.shape[1]]
        heads.append(slow[:, : reach // factor + 2 * spare].copy())
        tails.append(slow[:, tail // factor : length // factor + 2 * spare].copy())

    def at_full_rate(pieces: list[np.ndarray], count: int) -> np.ndarray:
        restored = signal.resample_poly(np.vstack(pieces), factor, 1, axis=1, window=short)
        return resampled(restored[:, spare * factor :][:, :count], ratio)

    result[:, :_EDGE] = at_full_rate(heads, reach)[:, :_EDGE]
    result[:, -_EDGE:] = at_full_rate(tails, length - tail)[:, -_EDGE:]
    return result
