"""Numeric columns that keep a table's books: counters, codes, sample numbers and time stamps."""

import re
from itertools import pairwise

_VOCABULARY = """
trial event urevent epoch block run session ses visit segment sequence seq order row line sample
frame tick point pnt latency onset offset duration start begin beg end stop time date stamp
datetime clock unix posix utc lsl system elapsed acq recording rec file filename scan index ind
number num nb no n count unnamed trigger trig ttl marker mrk mk code stim stimulus begsample
endsample type channel chan participant subject sub patient case bv bvtime bvmknum s sec second m
ms msec us min minute in of since abs rel eeg
"""
_WORDS = set(_VOCABULARY.split())
_LAST_WORDS = {"id", "idx", "nr", "counter", "timestamp", "onset", "sample"}


def is_named_so(name: str) -> bool:
    """`event_sample` and `TrialNo` are; `sample_entropy` and `reaction_time` are not."""
    parts = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())
    words = [part if part in _WORDS else part.removesuffix("s") for part in parts]
    is_blood = words[-1:] == ["sample"] and bool({"blood", "plasma", "serum"} & set(words))
    ends_so = bool(words) and words[-1] in _LAST_WORDS and not is_blood
    return ends_so or set(words) <= _WORDS | _LAST_WORDS


def behaves_so(onsets: list[float], values: list[float]) -> bool | None:
    """Whether a column counts its rows or tells their time; None if there are too few to say."""
    if len(values) < 4:
        return None
    if len(values) >= 8 and all(after - before == 1 for before, after in pairwise(values)):
        return True
    if onsets[-1] <= onsets[0]:
        return False
    rate = (values[-1] - values[0]) / (onsets[-1] - onsets[0])
    is_clock = abs(rate - 1) < 1e-3 or rate >= 50
    return is_clock and all(
        abs((value - values[0]) / rate - (onset - onsets[0])) < 0.05
        for onset, value in zip(onsets, values, strict=True)
    )
