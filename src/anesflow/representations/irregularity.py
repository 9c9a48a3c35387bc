"""Sample and permutation entropy."""

import math

import numpy as np

TOLERANCE = 0.2
# Rows of the table of sample pairs that are compared at once, to stay in the CPU's cache.
_BLOCK = 128


def sample_entropy(values: np.ndarray) -> float:
    """Of runs of 2 samples that match within 0.2 SD, minus the log of the share that go on to."""
    spread = values.std()
    if spread == 0:
        return 0.0
    values = ((values - values.mean()) / spread).astype(np.float32)
    templates = len(values) - 2
    matches = np.zeros(2)
    for first in range(0, templates, _BLOCK):
        rows = min(_BLOCK, templates - first)
        near = np.abs(values[first : first + rows + 2, None] - values[first:]) < TOLERANCE
        short = near[:-2, :-2] & near[1:-1, 1:-1]
        # Each pair once, and no run with itself.
        short[:, :rows] = np.triu(short[:, :rows], 1)
        matches += np.count_nonzero(short), np.count_nonzero(short & near[2:, 2:])
    # Without a match it is undefined; the largest value that could be measured stands in.
    return math.log(matches[0] / matches[1] if matches[1] else math.comb(templates, 2))


def permutation_entropy(values: np.ndarray) -> float:
    """Of the orders of 3 consecutive samples, from 0 to 1. Of equal ones, the earlier is lower."""
    first, second, third = values[:-2], values[1:-1], values[2:]
    counts = np.bincount((first > second) + 2 * (first > third) + 4 * (second > third))
    shares = counts[counts > 0] / counts.sum()
    return float(-(shares * np.log(shares)).sum() / math.log(6))


def entropies(windows: np.ndarray, sfreq: float) -> np.ndarray:
    kinds = (sample_entropy, permutation_entropy)
    return np.stack([np.apply_along_axis(kind, 2, windows) for kind in kinds], axis=2)
