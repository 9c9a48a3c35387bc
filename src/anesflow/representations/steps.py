"""The spectrum in steps of 2 s, in log10 of µV²/Hz, and clear of any mains.

Its three scales of time are those of `multiscale`, but no short frame sees a drift.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from anesflow.representations.images import fourier_basis, logarithm
from anesflow.representations.spectrogram import STEP_SECONDS, slow_bands

# Among a step's values: 3.5 to 22.5 Hz, which every amplifier passes.
MIDDLE_BANDS = slice(13, 22)
# Where each band starts and the last one ends, in bins of 1/2 Hz.
_EDGES = np.array([1, 2, 3, 5, 7, 10, 13, 17, 21, 25, 30, 35, 40, 45, 50, 55, 60, 68, 78, 91])
_FAST_HZ = (8.0, 16.0, 24.0, 32.0, 40.0)
_FAST_FRAMES = 32
_QUANTILES = [4, 16, 27]
# Between these, the signal fades out, well before 50 Hz.
_TOP = 45.5, 48.0


def _without_mains(windows: np.ndarray, sfreq: float, margin: int) -> np.ndarray:
    """With that many samples more at each end, mirrored."""
    length = fft.next_fast_len(windows.shape[-1] + 2 * margin, real=True)
    ends = (margin, length - windows.shape[-1] - margin)
    padded = np.pad(windows, [(0, 0), (0, 0), ends], "reflect")
    gains = np.interp(fft.rfftfreq(length, 1 / sfreq), _TOP, (1, 0)).astype(np.float32)
    return fft.irfft(fft.rfft(padded) * gains, length)


def in_steps(windows: np.ndarray, sfreq: float, band: tuple[float, float]) -> np.ndarray:
    """Windows × channels × steps × values."""
    step, shape = round(STEP_SECONDS * sfreq), windows.shape[:2]
    steps = windows.shape[-1] // step
    signal = _without_mains(windows[..., -steps * step :].astype(np.float32), sfreq, step)

    def frames(length: int, per_step: int) -> np.ndarray:
        starts = step + (np.arange(steps * per_step) + 0.5) * step / per_step - length / 2
        return sliding_window_view(signal, length, axis=-1)[:, :, starts.astype(int)]

    taper = np.hanning(step + 1)[:-1].astype(np.float32)
    long = frames(step, 2)
    spectra = fft.rfft((long - long.mean(axis=-1, keepdims=True)) * taper)[..., : _EDGES[-1]]
    power = (spectra.real**2 + spectra.imag**2) * np.float32(2 / (sfreq * (taper**2).sum()))
    bands = logarithm(np.add.reduceat(power, _EDGES[:-1], axis=-1) / np.diff(_EDGES).astype("f4"))

    length, count = round(sfreq / 8), len(_FAST_HZ)
    short = frames(length, _FAST_FRAMES)
    basis = fourier_basis(length, sfreq, _FAST_HZ)
    # Blind to an offset, which slow waves and drift are within so short a frame.
    parts = ((basis - basis.mean(axis=1, keepdims=True)) @ short.swapaxes(-1, -2)) ** 2
    fast = (parts[:, :, :count] + parts[:, :, count:]).reshape(*shape, count, steps, -1)
    quantiles = logarithm(np.sort(fast)[..., _QUANTILES]).swapaxes(2, 3)
    slow = slow_bands(signal[..., step : (steps + 1) * step], sfreq, steps).astype(np.float32)
    medium = bands.reshape(*shape, steps, 2, -1).mean(axis=3)
    return np.concatenate([slow, medium, quantiles.reshape(*shape, steps, -1)], axis=-1)
