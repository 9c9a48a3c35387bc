"""The periodogram of each window, with as many bins as it has samples (thesis, §3.2.2)."""

import numpy as np
from scipy.signal import periodogram


def periodograms(windows: np.ndarray, sfreq: float) -> np.ndarray:
    return periodogram(windows, sfreq, nfft=2 * windows.shape[-1] + 1)[1][..., 1:]


def frequencies(samples: int, sfreq: float) -> np.ndarray:
    return np.fft.rfftfreq(2 * samples + 1, 1 / sfreq)[1:]
