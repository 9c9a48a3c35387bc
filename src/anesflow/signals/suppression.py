"""Where the EEG is suppressed: within a few µV of a straight line for a second."""

import numpy as np

LIMIT = 5.0
# In seconds: what a flag describes, the time between flags, and what the ratio is taken over.
SPAN, STEP, RATIO_SPAN = 1.0, 0.5, 63.0
RATIO_FLAGS = round(RATIO_SPAN / STEP)
# In µV. No amplifier is this quiet: such a second is constant, or a line drawn across a cut.
STILL = 0.05
_VALUES_AT_ONCE = 2**21


def frame_ends(samples: int, sfreq: float, span: float = SPAN) -> np.ndarray:
    """The sample before which each frame ends: frame i does so at `span` + i × `STEP` seconds."""
    ends = np.rint((span + STEP * np.arange(int(samples / sfreq / STEP) + 1)) * sfreq).astype(int)
    return ends[ends <= samples]


def detrended(frames: np.ndarray) -> np.ndarray:
    """Less the least-squares line along the last axis. Unlike SciPy's, it lets NaN through."""
    ramp = np.arange(frames.shape[-1]) - (frames.shape[-1] - 1) / 2
    ramp /= np.linalg.norm(ramp)
    centred = frames - frames.mean(axis=-1, keepdims=True, dtype=float)
    return centred - (centred * ramp).sum(axis=-1, keepdims=True) * ramp


def suppressed(signal: np.ndarray, sfreq: float, limit: float = LIMIT) -> np.ndarray:
    """A flag every 0.5 s for the last 1 s, along the last axis of a signal in µV.

    Flag i is for the second that ends at 1 + i / 2 s. It is 1 if that stays within `limit` of its
    fitted line, else 0, and NaN if a sample is missing or the second is constant or straight.
    """
    length = round(SPAN * sfreq)
    ends = frame_ends(signal.shape[-1], sfreq)
    flags = np.empty((*signal.shape[:-1], len(ends)))
    at_once = max(1, _VALUES_AT_ONCE // max(1, length * int(np.prod(signal.shape[:-1]))))
    for first in range(0, len(ends), at_once):
        some = slice(first, first + at_once)
        with np.errstate(invalid="ignore"):
            frames = detrended(signal[..., ends[some, None] + np.arange(-length, 0)])
        peaks = np.abs(frames).max(axis=-1)
        flags[..., some] = np.where(peaks > STILL, peaks <= limit, np.nan)
    return flags


def mean_present(values: np.ndarray, axis: int = -1) -> np.ndarray:
    """Of what is not NaN; NaN, without a warning, where nothing is."""
    with np.errstate(invalid="ignore"):
        return np.nansum(values, axis) / (~np.isnan(values)).sum(axis)


def suppression_ratio(flags: np.ndarray) -> np.ndarray:
    """In %, of the flags that are present among the last 126."""
    return 100 * mean_present(flags[..., -RATIO_FLAGS:])
