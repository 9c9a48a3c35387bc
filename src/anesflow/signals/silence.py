"""The suppression ratio that a model's rule goes by, and the rule.

`suppression.py` has the textbook measure, within ±5 µV. That is lost to a little noise, mains or a
heartbeat, and takes faint EEG for suppressed, neither of which an index can afford.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, signal

from anesflow.signals.suppression import LIMIT, SPAN, STEP
from anesflow.signals.windows import FLAT_BELOW, true_runs

# In Hz: the tops of the EEG's band, and of all that lies below mains.
_EEG_TOP, _WIDE_TOP = 20.0, 44.0
# In µV, of a second's level. Faint EEG lies between the first two, so there it takes more evidence.
_SURELY_SILENT, _PERHAPS_SILENT, _WIDE_LEVEL = 1.1, 2.3, 3.5
# In µV: the tallest heartbeat that is seen past, and less noise than any electrode has.
_PEAK, _NO_NOISE = 30.0, 0.01
# How many times louder than the silence its bursts are, at least.
_CONTRAST = 6.0
# Power in 16–26 Hz over that in 4–14 Hz: pink noise has 0.39, and anaesthesia far less.
_LIKE_NOISE = 0.3
# In µV: a converter with steps below the first shows any noise, and above the second may show none.
_FINE_STEP, _COARSE_STEP = 0.5, 1.5
# In seconds: one value that holds for longer is a lead that is off, whatever the step.
_LONGEST_CONSTANT = 30.0
_LEAST_PRESENT = 0.25
# The ratios, in %, between which the rule's weight rises from 0 to 1 (Connor 2022).
_BLENDED = (10.0, 50.0)


class Stillness(NamedTuple):
    """Of each second of an unfiltered window, every half second."""

    is_constant: np.ndarray
    # Too quiet for a coarse converter to show more than a step or two, and not a lead that is off.
    is_below_steps: np.ndarray

    @property
    def is_all_suppression(self) -> bool:
        """Whether suppression accounts for every constant second."""
        return bool(self.is_below_steps[self.is_constant].all())


def stillness(window: np.ndarray, seconds: float) -> Stillness:
    """Of one channel's samples in µV, as they were recorded."""
    halves = max(int(seconds / STEP), 2)
    edges = len(window) - np.rint(np.arange(halves, 0, -1) * STEP / seconds * len(window))
    edges = edges.astype(int).clip(0)
    highs, lows = np.maximum.reduceat(window, edges), np.minimum.reduceat(window, edges)
    highs, lows = np.maximum(highs[1:], highs[:-1]), np.minimum(lows[1:], lows[:-1])
    spans = highs - lows
    is_constant, none = spans < FLAT_BELOW, np.zeros(len(spans), bool)
    if is_constant.all() or spans.min() > 2 * LIMIT:
        return Stillness(is_constant, none)
    changes = np.abs(np.diff(window))
    if (step := changes[changes > 1e-3].min(initial=spans.max())) < _FINE_STEP:
        return Stillness(is_constant, none)
    is_quiet = spans <= min(2.01 * step, 2 * LIMIT)
    # A constant signal leaves up to four seconds that are so in part.
    if step < _COARSE_STEP and (is_quiet & ~is_constant).sum() <= 4:
        return Stillness(is_constant, none)
    is_quiet &= ~is_constant | (np.abs(highs - np.median(window)) <= 2 * LIMIT + step)
    for first, last in true_runs(is_constant):
        is_quiet[first:last] &= (last - first) * STEP <= _LONGEST_CONSTANT
    return Stillness(is_constant, is_quiet)


@cache
def _low_pass(top: float, sfreq: float) -> np.ndarray:
    return signal.ellip(8, 0.1, 70, min(top, 0.45 * sfreq), fs=sfreq, output="sos")


def _seconds_below(top: float, window: np.ndarray, sfreq: float, count: int) -> np.ndarray:
    """The last `count` seconds, each less its fitted parabola, which takes drift away."""
    length = round(SPAN * sfreq)
    starts = len(window) - length - np.rint(np.arange(count)[::-1] * STEP * sfreq).astype(int)
    passed = signal.sosfilt(_low_pass(top, sfreq), window - window[0])
    frames = sliding_window_view(passed, length)[starts.clip(0)]
    basis = np.linalg.qr(np.vander(np.linspace(-1, 1, length), 3))[0]
    return frames - frames @ basis @ basis.T


def _level(frames: np.ndarray) -> np.ndarray:
    """The SD of normal noise, from a quantile that a heartbeat does not reach."""
    return np.sort(np.abs(frames))[:, int(0.8 * frames.shape[1])] / 1.2816


def silent_share(window: np.ndarray, sfreq: float, still: Stillness) -> float:
    """In %, of one channel's filtered window in µV. NaN if little of it is a signal at all."""
    count = len(still.is_constant)
    level = _level(_seconds_below(_EEG_TOP, window, sfreq, count))
    wide = _seconds_below(_WIDE_TOP, window, sfreq, count)
    taper = signal.get_window("hann", wide.shape[1])
    # In µV² per bin of 1 Hz.
    power = 2 * np.abs(fft.rfft(wide * taper)) ** 2 / (len(taper) * (taper**2).sum())
    slow, fast = power[:, 4:14].sum(axis=1), power[:, 16:26].sum(axis=1)
    is_live = ~still.is_constant & (slow + fast > _NO_NOISE**2)
    is_present = is_live | still.is_below_steps
    if is_present.mean() < _LEAST_PRESENT:
        return np.nan
    is_silent = is_live & (level <= _PERHAPS_SILENT) & (_level(wide) <= _WIDE_LEVEL)
    is_silent &= np.abs(wide).max(axis=1) <= _PEAK
    if is_silent.any() and np.median(fast[is_silent]) < _LIKE_NOISE * np.median(slow[is_silent]):
        is_silent &= level <= max(_SURELY_SILENT, np.quantile(level, 0.95) / _CONTRAST)
    return 100 * float((is_silent | still.is_below_steps)[is_present].mean())


def rule_weight(ratio: np.ndarray) -> np.ndarray:
    return np.interp(np.nan_to_num(ratio), _BLENDED, (0, 1))


def with_suppression(index: np.ndarray, ratio: np.ndarray) -> np.ndarray:
    """Under suppression BIS is 50 − SR / 2 (Bruhn 2000)."""
    return index + rule_weight(ratio) * (50 - np.nan_to_num(ratio) / 2 - index)
