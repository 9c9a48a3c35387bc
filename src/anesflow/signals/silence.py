"""The suppression ratio that a model's rule goes by, and the rule.

`suppression.py` has the textbook measure, within ±5 µV. That is lost to a little noise, mains or a
heartbeat, and takes faint EEG for suppressed, neither of which an index can afford.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, signal
from scipy.ndimage import median_filter

from anesflow.signals.suppression import LIMIT, SPAN, STEP
from anesflow.signals.windows import FLAT_BELOW, true_runs

# In Hz: the tops of the EEG's band, and of all that lies below mains.
_EEG_TOP, _WIDE_TOP = 20.0, 44.0
# In µV: the most that a quiet second has, as a level in those two bands and as a peak.
_QUIET_LEVEL, _QUIET_WIDE_LEVEL, _QUIET_PEAK = 2.5, 3.5, 30.0
# In Hz: what bursts have and blinks lack, and what muscle has.
_RHYTHMS, _MUSCLE = slice(6, 20), slice(26, 40)
_SLOW, _FAST = slice(4, 14), slice(16, 26)
# In µV of those rhythms: less than any noise, less than any EEG, and too little to tell.
_NO_NOISE, _NO_EEG, _FAINT = 0.01, 0.6, 1.4
# Bursts are this many times the silence between them. Muscle must be louder again to count.
_CONTRAST, _MUSCLE_DISCOUNT, _MOST_MUSCLE = 4.0, 3.0, 0.6
# An amplifier's noise varies by less than this factor, and is no steeper than pink noise, whose
# amplitude in 16–26 Hz is 0.62 of that in 4–14 Hz.
_STEADY, _LIKE_NOISE = 1.35, 0.5
# In µV of the rhythms: up to here, what steepens a steady signal is taken for a heartbeat.
_WITH_HEARTBEAT = 1.1
# In µV: a converter with steps below the first shows any noise, and above the second may show none.
_FINE_STEP, _COARSE_STEP = 0.5, 1.5
# In seconds: one value that holds for longer is a lead that is off, whatever the step.
_LONGEST_CONSTANT = 30.0
_LEAST_PRESENT, _MOSTLY = 0.25, 0.75
# The ratios, in %, between which the rule's weight rises from 0 to 1 (Connor 2022).
_BLENDED = (10.0, 50.0)


class Silence(NamedTuple):
    # In %. NaN if little of the window is a signal at all.
    ratio: float
    # Whether it is mostly so quiet that faint EEG and a silent brain look alike.
    is_faint: bool

    @property
    def decides(self) -> bool:
        """Whether the rule has more say in the index than the model."""
        return self.ratio >= sum(_BLENDED) / 2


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


def _amplitudes(frames: np.ndarray, levels: np.ndarray) -> Callable[[slice], np.ndarray]:
    """Gives each second's RMS in a band of whole Hz, with any heartbeat cut down."""
    taper, top = signal.get_window("hann", frames.shape[1]), 2.5 * levels[:, None]
    power = np.abs(fft.rfft(frames.clip(-top, top) * taper)) ** 2
    return lambda band: np.sqrt(2 * power[:, band].sum(axis=1) / (len(taper) * (taper**2).sum()))


def silence(window: np.ndarray, sfreq: float, still: Stillness) -> Silence:
    """Of one channel's filtered window in µV.

    Waking EEG can be as quiet as suppression. So a quiet second counts only if it is fainter than
    any EEG, if it lies between bursts, or if the whole window is steady noise.
    """
    count = len(still.is_constant)
    wide = _seconds_below(_WIDE_TOP, window, sfreq, count)
    levels = _level(wide)
    amplitude = _amplitudes(wide, levels)
    rhythms = amplitude(_RHYTHMS)
    is_live = ~still.is_constant & (amplitude(_FAST) > _NO_NOISE)
    is_present = is_live | still.is_below_steps
    if is_present.mean() < _LEAST_PRESENT:
        return Silence(np.nan, False)
    is_quiet = is_live & (_level(_seconds_below(_EEG_TOP, window, sfreq, count)) <= _QUIET_LEVEL)
    is_quiet &= (levels <= _QUIET_WIDE_LEVEL) & (np.abs(wide).max(axis=1) <= _QUIET_PEAK)
    is_faint = bool((is_quiet & (rhythms <= _FAINT)).mean() >= _MOSTLY)

    least, most = np.quantile(median_filter(levels, 9), [0.1, 0.9])
    slow, fast = (np.median(amplitude(band)) for band in (_SLOW, _FAST))
    is_noise = fast >= _LIKE_NOISE * slow or np.median(rhythms) <= _WITH_HEARTBEAT
    if most > _STEADY * least or not is_noise:
        is_muscle = amplitude(_MUSCLE) > _MOST_MUSCLE * rhythms
        bursts = np.quantile(np.where(is_muscle, rhythms / _MUSCLE_DISCOUNT, rhythms), 0.93)
        is_quiet &= median_filter(rhythms, 3) <= max(_NO_EEG, bursts / _CONTRAST)
    return Silence(100 * float((is_quiet | still.is_below_steps)[is_present].mean()), is_faint)


def with_suppression(index: np.ndarray, ratio: np.ndarray) -> np.ndarray:
    """Under suppression BIS is 50 − SR / 2 (Bruhn 2000)."""
    ratio = np.nan_to_num(ratio)
    return index + np.interp(ratio, _BLENDED, (0, 1)) * (50 - ratio / 2 - index)
