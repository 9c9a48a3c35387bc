"""Whether a window's signal can be trusted, judged before any filter could hide a fault."""

import numpy as np

from anesflow.signals.windows import FLAT_BELOW, PEAK_TO_PEAK_LIMIT

OK, GAP, FLAT, UNFAMILIAR = "ok", "gap", "flat", "unfamiliar"
ARTEFACT, CLIPPED = "artefact", "clipped"
# A fault flags a window if it is in this share of its seconds, or in the last one.
FAULTY_SHARE = 0.1
# Clipped: this share of a second's samples is at its extremes, which are this many µV apart.
CLIPPED_SHARE, CLIPPED_SPAN = 0.1, 50.0


def is_flat(spans: np.ndarray) -> np.ndarray:
    """From each channel's peak to peak, along the first axis."""
    return (spans < FLAT_BELOW).mean(axis=0) > 0.5


def quality_of(window: np.ndarray, sfreq: float, may_be_constant: bool = False) -> str:
    """`window` is channels × samples in µV."""
    window = window[np.isfinite(window).all(axis=1)]
    if not window.size:
        return GAP
    length = min(round(sfreq), window.shape[1])
    seconds = window[:, window.shape[1] % length :].reshape(len(window), -1, length)
    lowest, highest = seconds.min(axis=2, keepdims=True), seconds.max(axis=2, keepdims=True)
    spans = (highest - lowest)[..., 0]
    at_extremes = ((seconds == lowest) | (seconds == highest)).sum(axis=2) - 2
    faults = {
        FLAT: is_flat(spans) & (not may_be_constant),
        ARTEFACT: (spans > PEAK_TO_PEAK_LIMIT).any(axis=0),
        CLIPPED: ((at_extremes > CLIPPED_SHARE * length) & (spans > CLIPPED_SPAN)).any(axis=0),
        "flat-channel": (spans < FLAT_BELOW).any(axis=0) & (not may_be_constant),
    }
    found = (name for name, marks in faults.items() if marks[-1] or marks.mean() >= FAULTY_SHARE)
    return next(found, OK)
