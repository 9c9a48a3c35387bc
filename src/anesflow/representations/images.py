"""Time-frequency images of a batch of windows × channels × samples, in log10 of µV²/Hz.

They are made as a network needs them. Stored, a day of 5 s windows would take 3.5 GB a channel.
"""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

SIDE = 227
MORLET_CYCLES = 6.0
POWER_FLOOR = 1e-3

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


@cache
def _morlet_bank(length: int, sfreq: float, band: Band) -> list[tuple[np.ndarray, np.ndarray]]:
    """Groups of rows: the Fourier bins that each row's wavelet passes, and its gain at them.

    A wavelet passes few bins, so a short inverse transform of those alone gives its power.
    """
    centres = image_frequencies("cwt", band)[:, None]
    widths, step = centres / MORLET_CYCLES, sfreq / length
    sizes = 2 ** np.ceil(np.log2(np.maximum(6 * widths[:, 0] / step, 2 * SIDE))).astype(int)
    bank = []
    for size in sorted(set(sizes), reverse=True):
        centre, width = centres[sizes == size], widths[sizes == size]
        bins = np.rint(centre / step).astype(int) + np.arange(size) - size // 2
        gains = np.exp(-(((bins * step - centre) / width) ** 2) / 2)
        gains *= (bins > 0) & (bins <= length // 2)
        gains *= np.sqrt(2 / (np.sqrt(np.pi) * width)) * size / length
        bank.append((bins.clip(0, length // 2), gains.astype(np.float32)))
    return bank


def cwt(windows: np.ndarray, sfreq: float, band: Band) -> np.ndarray:
    """Windows × channels × frequencies × times, from Morlet wavelets."""
    samples = windows.shape[-1]
    # Mirrored, so that the window's end does not wrap round to its start.
    margin = min(samples // 2, round(4 * sfreq))
    spectra = fft.rfft(np.pad(windows, [(0, 0), (0, 0), (margin, margin)], "reflect"))
    length = samples + 2 * margin

    def image(spectrum: np.ndarray) -> np.ndarray:
        rows = []
        for bins, gains in _morlet_bank(length, sfreq, band):
            cut = round(margin * bins.shape[1] / length)
            waves = fft.ifft(spectrum[bins] * gains, overwrite_x=True)[:, cut : -cut or None]
            rows.append(_in_columns(waves.real**2 + waves.imag**2))
        return np.vstack(rows)

    return logarithm(np.apply_along_axis(image, -1, spectra))
