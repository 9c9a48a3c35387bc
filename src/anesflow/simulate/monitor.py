"""A stand-in for a depth monitor. Its index follows the simulated depth, not the EEG."""

import numpy as np
import pandas as pd

_SECONDS_AVERAGED = 10
_CAUTERY_SHARE, _CAUTERY_MICROVOLTS = 0.1, 40


def monitored(
    rng: np.random.Generator, signal: np.ndarray, depth: np.ndarray, sfreq: int
) -> tuple[np.ndarray, pd.DataFrame]:
    """The signal with one stretch of electrocautery, and a `bis` and an `sqi` for each second."""
    recent = pd.Series(depth[::sfreq]).rolling(_SECONDS_AVERAGED, min_periods=1).mean()
    seconds = np.arange(len(recent))
    start = rng.uniform(0.55, 0.7) * len(seconds)
    is_noisy = (seconds >= start) & (seconds < start + _CAUTERY_SHARE * len(seconds))
    noise = rng.normal(0, _CAUTERY_MICROVOLTS, signal.shape) * np.repeat(is_noisy, sfreq)
    index = (96 - 62 * recent + rng.normal(0, 1.5, len(recent))).clip(1, 98).round(1)
    events = {"onset": seconds, "duration": 1, "bis": index, "sqi": np.where(is_noisy, 20, 95)}
    return signal + noise, pd.DataFrame(events)
