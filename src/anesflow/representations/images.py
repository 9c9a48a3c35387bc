"""Time-frequency images of a batch of windows × channels × samples, in log10 of µV²/Hz.

They are made as a network needs them. Stored, a day of 5 s windows would take 3.5 GB a channel.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

SIDE = 227
MORLET_CYCLES = 6.0
POWER_FLOOR = 1e-3
_COLUMNS_PER_BLOCK = 16

Band = tuple[float, float]


def logarithm(power: np.ndarray) -> np.ndarray:
    return np.log10(power + np.float32(POWER_FLOOR))


def _in_columns(power: np.ndarray) -> np.ndarray:
    """The last axis as the means of 227 equal parts; a shorter one repeats its values."""
    edges = np.arange(SIDE + 1) * power.shape[-1] // SIDE
    counts = np.maximum(np.diff(edges), 1).astype(np.float32)
    return np.add.reduceat(power, edges[:-1], axis=-1) / counts


def image_frequencies(kind: str, band: Band) -> np.ndarray:
    """Of the rows, from the top: a CWT's are evenly spaced on a log scale, from 0.5 Hz at least."""
    low, high = band
    if kind == "cwt":
        return np.geomspace(high, max(low, min(0.5, high / 2)), SIDE)
    return np.linspace(high, low, SIDE)


@cache
def fourier_basis(length: int, sfreq: float, freqs: tuple[float, ...]) -> np.ndarray:
    """Cosines, then sines, under a Hann window. Their squared products sum to a density."""
    hann = np.hanning(length + 1)[:-1]
    taper = hann * np.sqrt(2 / (sfreq * (hann**2).sum()))
    turns = 2 * np.pi * np.outer(freqs, np.arange(length) / sfreq)
    return (np.vstack([np.cos(turns), np.sin(turns)]) * taper).astype(np.float32)


def stft(windows: np.ndarray, sfreq: float, band: Band) -> np.ndarray:
    """Windows × channels × frequencies × times, from frames of 2 s or a quarter of the window."""
    samples = windows.shape[-1]
    length = max(min(round(2 * sfreq), samples // 4), 2)
    padded = np.pad(windows, [(0, 0), (0, 0), (length // 2, length)], "reflect")
    # Long windows get several frames to a column, so that no sample is passed over.
    count = SIDE * -(-2 * samples // (SIDE * length))
    centres = ((np.arange(count) + 0.5) * samples / count).astype(int)
    frames = sliding_window_view(padded, length, axis=-1)[:, :, centres]
    basis = fourier_basis(length, sfreq, tuple(image_frequencies("stft", band)))
    parts = (basis @ frames.swapaxes(-1, -2)) ** 2
    return logarithm(_in_columns(parts[:, :, :SIDE] + parts[:, :, SIDE:]))


class _Wavelets(NamedTuple):
    """Rows whose wavelets pass as many bins. A short inverse transform of those gives the power.

    Complex numbers are taken as pairs of real ones, which NumPy multiplies faster.
    """

    rows: slice
    first_bins: np.ndarray
    gains: np.ndarray
    # Columns, the squares that they average, and the matrix that does so.
    blocks: list[tuple[slice, slice, np.ndarray]]


def _averaging_blocks(size: int, cut: int) -> list[tuple[slice, slice, np.ndarray]]:
    """`_in_columns` for `size` pairs, less `cut` at each end. As one matrix it is mostly zeros."""
    edges = np.arange(SIDE + 1) * (size - 2 * cut) // SIDE
    counts, blocks = np.maximum(np.diff(edges), 1), []
    for first in range(0, SIDE, _COLUMNS_PER_BLOCK):
        columns = slice(first, first + _COLUMNS_PER_BLOCK)
        starts, own = 2 * (cut + edges[:-1][columns]), counts[columns]
        places = np.arange(starts[0], starts[-1] + 2 * own[-1])[:, None]
        means = ((places >= starts) & (places < starts + 2 * own)) / own
        blocks.append((columns, slice(starts[0], starts[0] + len(places)), means.astype("f4")))
    return blocks


@cache
def _morlet_bank(length: int, margin: int, sfreq: float, band: Band) -> list[_Wavelets]:
    centres = image_frequencies("cwt", band)[:, None]
    widths, step = centres / MORLET_CYCLES, sfreq / length
    sizes = 2 ** np.ceil(np.log2(np.maximum(6 * widths[:, 0] / step, 2 * SIDE))).astype(int)
    bank = []
    for size in sorted(set(sizes), reverse=True):
        rows = slice(int((sizes > size).sum()), int((sizes >= size).sum()))
        centre, width = centres[rows], widths[rows]
        bins = np.rint(centre / step).astype(int) + np.arange(size) - size // 2
        gains = np.exp(-(((bins * step - centre) / width) ** 2) / 2)
        # Far out in the tails, products would be subnormal numbers, which are slow.
        gains *= (bins > 0) & (bins <= length // 2) & (gains > 1e-15)
        gains *= np.sqrt(2 / (np.sqrt(np.pi) * width)) / length
        blocks = _averaging_blocks(size, round(margin * size / length))
        bank.append(_Wavelets(rows, bins[:, 0], gains.astype("f4").repeat(2, axis=1), blocks))
    return bank


def cwt(windows: np.ndarray, sfreq: float, band: Band) -> np.ndarray:
    """Windows × channels × frequencies × times, from Morlet wavelets."""
    samples = windows.shape[-1]
    # Mirrored, so that the window's end does not wrap round to its start.
    margin = min(samples // 2, round(4 * sfreq))
    padded = np.pad(windows.reshape(-1, samples), [(0, 0), (margin, margin)], "reflect")
    bank = _morlet_bank(samples + 2 * margin, margin, sfreq, band)
    # Wavelets reach beyond both ends of the spectrum.
    reach = bank[0].gains.shape[1] // 2
    spectra = np.pad(fft.rfft(padded), [(0, 0), (reach, reach)])
    real = spectra.real.dtype
    images = np.empty((len(spectra), SIDE, SIDE), real)
    for rows, first_bins, gains, blocks in bank:
        stretches = sliding_window_view(spectra, gains.shape[1] // 2, axis=-1)
        # An image at a time stays in the CPU's cache.
        for image, own in zip(images[:, rows], stretches, strict=True):
            passed = own[first_bins + reach]
            np.multiply(passed.view(real), gains, out=passed.view(real))
            squares = fft.ifft(passed, norm="forward", overwrite_x=True).view(real)
            np.square(squares, out=squares)
            for columns, places, means in blocks:
                np.matmul(squares[:, places], means, out=image[:, columns])
    images += np.float32(POWER_FLOOR)
    return np.log10(images, out=images).reshape(*windows.shape[:2], SIDE, SIDE)
