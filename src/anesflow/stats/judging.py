"""Judging an index of depth: how well it orders true states, and how late it follows a change."""

from dataclasses import dataclass

import numpy as np

from anesflow.stats.scores import prediction_probability

# A step must be this many times the index's own scatter, or noise would time it.
_LEAST_STEP = 3


@dataclass(frozen=True)
class Jackknifed:
    pk: float
    # Corrected for bias, and its standard error. NaN if the truth varies only through one person.
    estimate: float
    standard_error: float


def jackknifed_pk(truth: np.ndarray, index: np.ndarray, people: np.ndarray) -> Jackknifed:
    """Smith's Pk of all windows together, leaving out a person at a time, as windows are alike.

    An index that falls as the truth rises scores below 0.5. Windows that lack either are left out.
    """
    known = np.isfinite(truth) & np.isfinite(index)
    truth, index, people = truth[known], index[known], people[known]

    def pk_of(rows: np.ndarray) -> float:
        varies = rows.any() and np.ptp(truth[rows]) > 0
        return prediction_probability(truth[rows], index[rows]) if varies else np.nan

    whole = pk_of(np.ones(len(truth), bool))
    without = np.array([pk_of(people != person) for person in np.unique(people)])
    if (count := len(without)) < 2:
        return Jackknifed(whole, np.nan, np.nan)
    estimate = count * whole - (count - 1) * without.mean()
    return Jackknifed(whole, float(estimate), float(np.sqrt((count - 1) * without.var())))


@dataclass(frozen=True)
class Delay:
    """Seconds from the switch to the first value that has made so much of the step."""

    step: float
    to_half: float
    to_nine_tenths: float


def delay_of(times: np.ndarray, index: np.ndarray, switch: float, steady: float = 60) -> Delay:
    """After Pilge et al. 2006, for a signal that changes abruptly at `switch`.

    `times` say when each value is known. The two levels are the medians of the `steady` seconds
    before the switch and at the end. The delays are NaN if the step does not stand out from them.
    """
    end, known = times[-1], np.isfinite(index)
    times, index = times[known], index[known]
    before = index[(times > switch - steady) & (times <= switch)]
    after = index[times > max(end - steady, switch)]
    if not len(before) or not len(after):
        return Delay(np.nan, np.nan, np.nan)
    step = float(np.median(after) - np.median(before))
    if abs(step) <= _LEAST_STEP * np.sqrt((before.var() + after.var()) / 2):
        return Delay(step, np.nan, np.nan)
    made = (index[times > switch] - np.median(before)) / step
    since = times[times > switch] - switch
    return Delay(step, float(since[made >= 0.5][0]), float(since[made >= 0.9][0]))
