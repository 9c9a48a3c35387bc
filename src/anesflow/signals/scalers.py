"""The scalers. Those of windows take a flattened one per row."""

import numpy as np
import pandas as pd

# In µV. A smaller spread is a flat window, which is centred but not blown up.
FLAT_SCALE = 1e-3
EMS_RATE = 0.25
EMS_START_SECONDS = 4

# What to subtract, and what to divide by.
Moments = tuple[np.ndarray, np.ndarray]


def robust(rows: np.ndarray) -> Moments:
    """NumPy's percentiles to the bit. Sorting is several times quicker than its partitions."""
    ordered, last = np.sort(rows, axis=1), rows.shape[1] - 1
    places, shares = np.divmod(np.array([0.25, 0.5, 0.75]) * last, 1)
    below, above = (ordered[:, np.minimum(places.astype(int) + step, last)] for step in (0, 1))
    gaps = above - below
    quartiles = np.where(shares < 0.5, below + gaps * shares, above - gaps * (1 - shares))
    quartiles[np.isnan(ordered[:, -1])] = np.nan
    return quartiles[:, 1], quartiles[:, 2] - quartiles[:, 0]


def standard(rows: np.ndarray) -> Moments:
    return rows.mean(axis=1), rows.std(axis=1)


def quartile_range(rows: np.ndarray) -> Moments:
    return np.zeros(len(rows)), robust(rows)[1]


def norm(rows: np.ndarray) -> Moments:
    return np.zeros(len(rows)), np.linalg.norm(rows, axis=1)


def moving_standardized(signal: np.ndarray, sfreq: float) -> np.ndarray:
    """Each channel over its running mean and SD, which start as those of its first seconds."""
    head, rest = np.split(signal, [round(EMS_START_SECONDS * sfreq)])

    def running(start: np.ndarray, values: np.ndarray) -> np.ndarray:
        frame = pd.DataFrame(np.vstack([start, values]))
        return frame.ewm(alpha=EMS_RATE / sfreq, adjust=False).mean().to_numpy()[1:]

    centred = rest - running(head.mean(axis=0), rest)
    variance = np.vstack(
        [np.tile(head.var(axis=0), (len(head), 1)), running(head.var(0), centred**2)]
    )
    return np.vstack([head - head.mean(axis=0), centred]) / never_flat(np.sqrt(variance))


def never_flat(scale: np.ndarray) -> np.ndarray:
    return np.where(scale < FLAT_SCALE, 1.0, scale)
