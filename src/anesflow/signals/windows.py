"""Windows are places in a continuous signal, so overlapping ones cost no storage."""

from collections.abc import Iterator

import numpy as np

from anesflow.contracts.prepare import Stretch

# In µV peak to peak: above the first a window is an artefact, and below the second flat.
PEAK_TO_PEAK_LIMIT, FLAT_BELOW = 800.0, 0.1
_VALUES_PER_CHUNK = 4_000_000


def true_runs(mask: np.ndarray) -> list[list[int]]:
    """[start, end) of each run of True."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2).tolist()


def window_grid(
    stretches: list[Stretch], window: int, stride: int, sfreq: float, skip: float = 0.0
) -> tuple[np.ndarray, np.ndarray]:
    """First sample and onset in seconds of each window. The grid starts anew after a seam."""
    starts, onsets = [np.empty(0, np.int64)], [np.empty(0)]
    for stretch in stretches:
        first = stretch.start + (stretch.origin - stretch.start) % stride
        starts.append(np.arange(first, stretch.end - window + 1, stride))
        onsets.append(stretch.onset + (starts[-1] - stretch.origin) / sfreq)
    is_late_enough = np.concatenate(onsets) > skip - 1e-9
    return np.concatenate(starts)[is_late_enough], np.concatenate(onsets)[is_late_enough]


def window_chunks(signal: np.ndarray, starts: np.ndarray, window: int) -> Iterator[np.ndarray]:
    """Copies of the windows, a bounded number at a time, as windows × samples × channels."""
    count = max(_VALUES_PER_CHUNK // (window * signal.shape[1]), 1)
    for first in range(0, max(len(starts), 1), count):
        yield signal[starts[first : first + count, None] + np.arange(window)]
