"""Target values that cannot be measurements: outside their range, or a device's code for none."""

import re
from collections import Counter
from collections.abc import Collection, Iterator
from typing import NamedTuple

from anesflow.bids.labels import Row, outside
from anesflow.bids.layout import Recording
from anesflow.config.dataset import Dataset
from anesflow.errors import listing

_INTEGER_LIMITS = [2**bits - less for bits in (15, 16, 23, 24, 31, 32) for less in (0, 1, 2)]
_SMALL_CODES = {-1, -9, -127, -128, 127, 254, 255, -999.25, -1000, -10_000}
# A code is among so many of the lowest or the highest distinct values.
_OUTERMOST = 8
_REPEATED_DIGIT = re.compile(r"-?(99|7{3,}|8{3,}|9{2,}[789])(\.9+)?")


def _is_integer_limit(value: float) -> bool:
    """Also with a shifted point, and rounded: −32768, −3276.8, −327.7."""
    return abs(value) > 1e30 or any(
        round(limit / 10**shift, decimals) == round(abs(value), 3)
        for limit in _INTEGER_LIMITS
        for shift in range(4)
        for decimals in range(min(shift, 2 if shift == 3 else 1), shift + 1)
    )


def _could_be_code(value: float) -> bool:
    return (
        value in _SMALL_CODES
        or bool(_REPEATED_DIGIT.fullmatch(f"{value:.7g}"))
        or _is_integer_limit(value)
    )


def _stands_apart(code: float, rest: list[float]) -> bool:
    if not rest:
        return _is_integer_limit(code)
    low, high = min(rest), max(rest)
    if code == -1:
        # It is also a step of short scales around zero, such as the RASS.
        is_short_scale = low == 0 and high < 5 and all(value % 1 == 0 for value in rest)
        return low >= 0 and len(rest) > 1 and not is_short_scale
    if code < 0 <= low:
        return True
    # 99 is an ordinary value of a scale to 100.
    return 0 < (5 if 0 < code < 100 else 2) * max(-low, high) <= abs(code)


def missing_value_codes(values: Collection[float]) -> list[float]:
    """Those of a target's distinct values that devices and forms write for "no value"."""
    ordered = sorted(values)
    suspects = set(filter(_could_be_code, [*ordered[:_OUTERMOST], *ordered[-_OUTERMOST:]]))
    rest = [value for value in ordered if value not in suspects]
    return [code for code in sorted(suspects) if _stands_apart(code, rest)]


class Counted(NamedTuple):
    """How long a series is, and how often it holds each value that a check could turn on."""

    total: int
    telling: list[tuple[float, int]]


def count_series(rows: list[Row], ends: tuple[float, float] | None) -> Counted:
    counts = Counter([row[2] for row in rows])
    if ends:
        telling = outside(counts, ends)
    else:
        # The suspects, and enough of the rest to show its ends and that it is no short scale.
        telling = sorted(counts)
        del telling[2 * _OUTERMOST : -2 * _OUTERMOST]
    return Counted(len(rows), [(value, counts[value]) for value in telling])


def _counted(found: dict[str, Counter[float]]) -> tuple[int, str]:
    """How many values there are, and where most of them are."""
    totals = Counter({place: counts.total() for place, counts in found.items() if counts})
    return totals.total(), listing((place for place, _ in totals.most_common()), 3)


class TargetTally:
    """Counts over a dataset's recordings, so that each target needs one line."""

    def __init__(self, dataset: Dataset) -> None:
        self.dataset = dataset
        # By target, then by recording or participant.
        self._seen: dict[str, dict[str, Counter[float]]] = {}
        self._untold: Counter[str] = Counter()

    def note_series(self, name: str, recording: Recording, counted: Counted) -> None:
        self._seen.setdefault(name, {})[recording.name] = counts = Counter(dict(counted.telling))
        self._untold[name] += counted.total - counts.total()

    def note_by_state(self, name: str, recording: Recording, values: dict[str, float]) -> None:
        target, seen = self.dataset.targets[name], self._seen.setdefault(name, {})
        is_per_scan = target.scans or any(v.scans for v in (target.by_state or {}).values())
        place = recording.name if is_per_scan else f"sub-{recording.participant}"
        seen[place] = seen.get(place, Counter()) | Counter(set(values.values()))

    def warnings(self) -> Iterator[str]:
        for name, target in self.dataset.targets.items():
            if target.range and not target.rescale:
                yield from self._outside(name, target.range)
            elif target.is_plain and not target.is_shared:
                yield from self._codes(name)

    def _only(self, name: str, wanted: Collection[float]) -> dict[str, Counter[float]]:
        return {
            place: Counter({value: n for value, n in counts.items() if value in wanted})
            for place, counts in self._seen[name].items()
        }

    def _distinct(self, name: str) -> set[float]:
        return {value for counts in self._seen.get(name, {}).values() for value in counts}

    def _outside(self, name: str, ends: tuple[float, float]) -> Iterator[str]:
        if beyond := set(outside(self._distinct(name), ends)):
            count, places = _counted(self._only(name, beyond))
            total = _counted(self._seen[name])[0] + self._untold[name]
            yield (
                f"{count} of {total} values of '{name}' lie outside its "
                f"range of {ends[0]:g} to {ends[1]:g}, and count as missing: "
                f"{listing((f'{value:.10g}' for value in sorted(beyond)), 4)} (in {places}). "
                "If they are real, widen `range`."
            )

    def _codes(self, name: str) -> Iterator[str]:
        if codes := missing_value_codes(self._distinct(name)):
            count, places = _counted(self._only(name, codes))
            yield (
                f"'{name}' holds {listing(f'{code:.10g}' for code in codes)}, which looks like a "
                f"code for a missing value ({count} in all, in {places}), but is used as a number. "
                "Give the target its `range`, or list the code under `ignore`."
            )
