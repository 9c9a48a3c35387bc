"""A few numbers that tell EEG from other signals. Exports store their statistics: changing one
needs a new MODEL_FORMAT."""

import numpy as np
from scipy import fft, signal, special

_SEGMENT_SECONDS, _MOST_SEGMENTS = 2.0, 30
_BANDS, _FLATNESS_BANDS = 5, 10
# In µV², and as a share of a segment's power. Below them, rounding would decide.
_SILENT, _NEGLIGIBLE = 1e-6, 1e-7
# Places among the descriptors, whose number varies with the band.
FLATNESS, KURTOSIS, SLOPE_KURTOSIS, LIKENESS = -4, -3, -2, -1


def _segments(windows: np.ndarray, sfreq: float) -> np.ndarray:
    samples = windows.shape[-1]
    length = min(round(_SEGMENT_SECONDS * sfreq), samples)
    count = min(-(-samples // length), _MOST_SEGMENTS)
    starts = np.linspace(samples - length, 0, count).astype(int)
    segments = windows[..., starts[:, None] + np.arange(length)].astype(np.float64)
    return segments - segments.mean(axis=-1, keepdims=True)


def _in_band(freqs: np.ndarray, band: tuple[float, float]) -> np.ndarray:
    """A window too short to resolve the band is judged on all that it has."""
    inside = (freqs >= band[0]) & (freqs <= band[1])
    return inside if inside.any() else np.ones_like(inside)


def _flatness(shares: np.ndarray) -> np.ndarray:
    """Of the segments' mean spectrum, in equal bands. White noise has the most."""
    parts = np.array_split(shares.mean(axis=-2), min(_FLATNESS_BANDS, shares.shape[-1]), axis=-1)
    levels = np.stack([part.mean(axis=-1) for part in parts], axis=-1)
    return -np.log(np.log(levels.mean(axis=-1)) - np.log(levels).mean(axis=-1) + 0.01)


def _spectral(segments: np.ndarray, sfreq: float, band: tuple[float, float]) -> list[np.ndarray]:
    """The power, its tilt and bends over the bands, how far peaks rise above it, and flatness."""
    length = segments.shape[-1]
    freqs = fft.rfftfreq(length, 1 / sfreq)
    inside = _in_band(freqs, band)
    spectra = fft.rfft(segments * signal.get_window("hann", length))[..., inside]
    power = (spectra.real**2 + spectra.imag**2) / length**2
    total = power.sum(axis=-1, keepdims=True) + _SILENT
    shares = power / total + _NEGLIGIBLE
    octaves = np.log2(np.maximum(freqs[inside], sfreq / length))
    firsts = np.searchsorted(octaves, np.linspace(octaves[0], octaves[-1], _BANDS + 1)[:-1])
    bands = np.log(np.add.reduceat(shares, np.unique(firsts), axis=-1))
    line = np.vander(octaves, 2)
    logs = np.log(shares)
    rest = logs - logs @ np.linalg.pinv(line).T @ line.T
    peakiness = np.log(np.log(np.exp(rest).mean(axis=-1)) + 0.1)
    each = [np.log(total[..., 0]), *np.moveaxis(np.diff(bands), -1, 0), peakiness]
    return [*np.median(each, axis=-1), _flatness(shares)]


def _temporal(segments: np.ndarray, sfreq: float, band: tuple[float, float]) -> list[np.ndarray]:
    """The kurtosis of the band's signal and of its slope: low for waves, and high for spikes."""
    length = segments.shape[-1]
    freqs = np.arange(length) * sfreq / (2 * length)
    cosines = fft.dct(segments) * _in_band(freqs, band)
    kurtoses = []
    for weights in (1.0, freqs):
        squares = fft.idct(cosines * weights) ** 2 + _SILENT
        kurtoses.append(np.log((squares**2).mean(axis=-1) / squares.mean(axis=-1) ** 2))
    return list(np.median(kurtoses, axis=-1))


def _likeness(segments: np.ndarray) -> np.ndarray:
    """The logit of the variance shared with the most similar channel: on a head, a part of it."""
    signals = segments.reshape(*segments.shape[:2], -1)
    signals = signals / (np.linalg.norm(signals, axis=-1, keepdims=True) + _SILENT)
    shared = (signals @ signals.transpose(0, 2, 1)) ** 2 * (1 - np.eye(signals.shape[1]))
    return special.logit(shared.max(axis=-1).clip(1e-2, 1 - 1e-4))


def describe(
    windows: np.ndarray, sfreq: float, band: tuple[float, float], each_alone: bool
) -> np.ndarray:
    """From windows × channels × samples in µV to windows × channels × descriptors.

    Most are medians over a window's segments, so that a blink or a burst of cautery counts little.
    """
    segments = _segments(windows, sfreq)
    likeness = np.zeros(windows.shape[:2]) if each_alone else _likeness(segments)
    own = [*_spectral(segments, sfreq, band), *_temporal(segments, sfreq, band)]
    return np.stack([*own, likeness], axis=-1)
