"""Spectra of signals in µV, and the measures of depth that come from them, along the last axis."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import fft
from scipy.signal import get_window
from scipy.signal.windows import dpss
from scipy.special import entr

from anesflow.signals.suppression import STILL, detrended, frame_ends, mean_present

FRAME = 2.0
EDGE_BAND = (0.5, 30.0)
_APERIODIC_BAND, _PEAK_BAND = (1.0, 40.0), (7.0, 17.0)
_LEAST_PEAK = 0.1
# Power that falls so many times across so many Hz has met a filter.
_CLIFF_FALL, _CLIFF_WIDTH = 300, 6
_TIME_BANDWIDTH, _TAPERS = 3, 5
# In µV²/Hz, far below any amplifier's noise. It keeps the logarithm of a pure tone finite.
_FLOOR = 1e-20


@dataclass(frozen=True)
class Spectrum:
    """`density` is in µV²/Hz. Bands include both their edges."""

    freqs: np.ndarray
    density: np.ndarray

    def within(self, low: float, high: float) -> Self:
        # At a rate such as 89.08 Hz, the bin that stands for an edge lies a little beside it.
        slack = (self.freqs[1] - self.freqs[0]) / 4
        inside = (self.freqs >= low - slack) & (self.freqs <= high + slack)
        return type(self)(self.freqs[inside], self.density[..., inside])

    def edge(self, share: float) -> np.ndarray:
        """The lowest frequency at which the running sum over 0.5–30 Hz reaches this share."""
        band = self.within(*EDGE_BAND)
        sums = band.density.cumsum(axis=-1)
        reached = sums >= share * sums[..., -1:]
        return np.where(reached.any(axis=-1), band.freqs[reached.argmax(axis=-1)], np.nan)

    def decibels(self, low: float, high: float) -> np.ndarray:
        band = self.within(low, high)
        return 10 * np.log10(np.trapezoid(band.density, band.freqs))

    def beta_ratio(self) -> np.ndarray:
        fast, slow = (self.within(*band).density.sum(axis=-1) for band in [(30, 47), (11, 20)])
        return np.log10(fast / slow)

    def cliff(self) -> float | None:
        """Where one spectrum falls, between 20 and 47 Hz, more steeply than an EEG's does."""
        for freq in range(20, int(min(47, self.freqs[-1] - _CLIFF_WIDTH))):
            below = self.within(freq - _CLIFF_WIDTH, freq).density
            above = self.within(freq + _CLIFF_WIDTH, np.inf).density
            if np.median(below) > _CLIFF_FALL * np.median(above[: len(below)]):
                return freq + _CLIFF_WIDTH / 2
        return None

    def entropy(self, low: float, high: float) -> np.ndarray:
        """From 0 for one bin to 1 for a level band."""
        density = self.within(low, high).density
        shares = density / density.sum(axis=-1, keepdims=True)
        return entr(shares).sum(axis=-1) / np.log(density.shape[-1])


def _tapered(frames: np.ndarray, sfreq: float, tapers: np.ndarray) -> Spectrum:
    """Of each frame, less its line. NaN for one that has a gap, or is constant or straight."""
    frames, length = detrended(frames), frames.shape[-1]
    density = np.zeros((*frames.shape[:-1], length // 2 + 1))
    for taper in tapers:
        density += np.abs(fft.rfft(frames * (taper / np.linalg.norm(taper)))) ** 2
    density[..., 1 : (length + 1) // 2] *= 2
    density[~(np.abs(frames).max(axis=-1) > STILL)] = np.nan
    return Spectrum(fft.rfftfreq(length, 1 / sfreq), density / (sfreq * len(tapers)) + _FLOOR)


def mean_spectrum(signal: np.ndarray, sfreq: float, taper: str, apart: float) -> Spectrum:
    """Over the whole frames of 2 s, 0.5 or 1 s `apart`, of which the last ends with the signal."""
    length, samples = round(FRAME * sfreq), signal.shape[-1]
    starts = samples - frame_ends(samples, sfreq, FRAME)[:: round(2 * apart)]
    frames = signal[..., starts[:, None] + np.arange(length)]
    each = _tapered(frames, sfreq, get_window(taper, length)[None])
    return Spectrum(each.freqs, mean_present(each.density, axis=-2))


def multitaper(frames: np.ndarray, sfreq: float) -> Spectrum:
    return _tapered(frames, sfreq, dpss(frames.shape[-1], _TIME_BANDWIDTH, _TAPERS))


def _line(x: np.ndarray, y: np.ndarray, kept: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Slope and intercept by least squares over the kept points, each with a last axis of one."""
    weights = kept / kept.sum(axis=-1, keepdims=True)
    mean_x, mean_y = ((weights * values).sum(axis=-1, keepdims=True) for values in (x, y))
    leverage = weights * (x - mean_x)
    slope = (leverage * y).sum(axis=-1, keepdims=True) / (leverage * x).sum(axis=-1, keepdims=True)
    return slope, mean_y - slope * mean_x


def _under_peaks(levels: np.ndarray, residuals: np.ndarray) -> np.ndarray:
    """Each run of positive residuals that holds a peak."""
    deviations = np.abs(residuals - np.median(residuals, axis=-1, keepdims=True))
    is_peak = residuals >= np.maximum(np.median(deviations, axis=-1, keepdims=True), _LEAST_PEAK)
    is_peak[..., [0, -1]] = False
    steps = np.diff(levels)
    is_peak[..., 1:-1] &= (steps[..., :-1] > 0) & (steps[..., 1:] <= 0)
    is_above = residuals > 0
    starts_anew = ~is_above
    starts_anew[..., 0] = True
    runs = starts_anew.cumsum().reshape(levels.shape)
    return is_above & np.isin(runs, runs[is_peak])


@dataclass(frozen=True)
class Aperiodic:
    """The line under a spectrum's peaks on log axes, over 1–40 Hz (Colombo et al. 2019)."""

    spectrum: Spectrum

    @cached_property
    def _fit(self) -> tuple[np.ndarray, np.ndarray]:
        band = self.spectrum.within(*_APERIODIC_BAND)
        known = np.log10(band.freqs)
        even = np.linspace(known[0], known[-1], 4 * len(known))
        place = np.interp(even, known, np.arange(len(known)))
        below, logs = np.minimum(place.astype(int), len(known) - 2), np.log10(band.density)
        levels = logs[..., below] + (place - below) * np.diff(logs)[..., below]
        slope, intercept = _line(even, levels, np.ones(len(even)))
        return _line(even, levels, ~_under_peaks(levels, levels - slope * even - intercept))

    def slope(self) -> np.ndarray:
        return self._fit[0][..., 0]

    def alpha_peak(self) -> tuple[np.ndarray, np.ndarray]:
        """Frequency and height in dB of the largest excess over the line within 7–17 Hz."""
        band, (slope, intercept) = self.spectrum.within(*_PEAK_BAND), self._fit
        excess = 10 * (np.log10(band.density) - slope * np.log10(band.freqs) - intercept)
        height = excess.max(axis=-1)
        return np.where(height > 0, band.freqs[excess.argmax(axis=-1)], np.nan), height
