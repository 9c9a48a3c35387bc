"""Events whose times do not fit their recording, and the unit that they are probably in."""

from collections.abc import Iterable, Iterator
from itertools import compress, count

from anesflow.bids import labels
from anesflow.config.dataset import State
from anesflow.errors import listing
from anesflow.files.table import Table, same_value

_PER_SECOND = {"milliseconds": 1e3, "microseconds": 1e6, "nanoseconds": 1e9}
_TWO_DAYS = 2 * 86_400
_YEAR_2001 = 1e9


def _is_far(time: float, seconds: float) -> bool:
    """A monitor's log often starts a little before the EEG, and runs on after it."""
    margin = seconds / 2 + 10
    return not -margin <= time <= seconds + margin


def _any_far(times: list[float], seconds: float) -> bool:
    return bool(times) and (_is_far(min(times), seconds) or _is_far(max(times), seconds))


def _likely_units(onsets: list[float], seconds: float, sfreq: float) -> list[str]:
    first, last = min(onsets), max(onsets)
    if any(
        1 <= first / scale / _YEAR_2001 < 4 and (last - first) / scale <= 2 * seconds
        for scale in (1, *_PER_SECOND.values())
    ):
        return ["clock time"]
    scales = _PER_SECOND | ({"samples": sfreq} if all(t % 1 == 0 for t in onsets) else {})
    inside = sum(0 < onset <= seconds for onset in onsets)
    # The share of the recording that they would reach. In a wrong unit, hardly any fall inside.
    reach = {
        unit: last / scale / seconds
        for unit, scale in scales.items()
        if 0.01 <= last / scale / seconds <= 1.2 and inside <= 2 + 3 * len(onsets) / scale
    }
    filling = [unit for unit, share in reach.items() if share > 0.8]
    is_shifted = seconds < first < _TWO_DAYS and last - first <= 1.5 * seconds
    if is_shifted and last > first:
        return ["clock time"]
    return (filling or list(reach)) + ["clock time"] * is_shifted


def _fill_a_sixtieth(onsets: list[float], end: float, seconds: float) -> bool:
    return 0.5 <= 60 * end / seconds <= 1.1 and len(set(onsets) - {0}) > 1


def misfit(
    rows: list[tuple[float, float]], used: list[tuple[float, float]], seconds: float, sfreq: float
) -> str | None:
    """What is wrong with a table's (onset, duration) rows, of which a study takes the `used`."""
    onsets = [onset for onset, _ in rows]
    if _any_far(onsets, seconds):
        if units := _likely_units(onsets, seconds, sfreq):
            return f"lie far outside their recording, and are probably in {' or '.join(units)}"
        if _any_far([onset for onset, _ in used], seconds):
            return "lie far outside their recording, and may belong to another or a longer one"
    if used and all(onset >= seconds for onset, _ in used):
        return "lie beyond the end of their recording, and may count from another start"
    if _any_far([length for _, length in used], seconds):
        return "last far beyond their recording, so `duration` may be in milliseconds or samples"
    if used and _fill_a_sixtieth(onsets, max([on + length for on, length in rows]), seconds):
        return "cover only the first sixtieth of their recording, and may be in minutes"
    return None


def _used_rows(events: Table, columns: Iterable[str], states: Iterable[State]) -> set[int]:
    used: set[int] = set()
    for column in filter(events.has, columns):
        used.update(compress(count(), events.column(column)))
    for state in states:
        if events.has(state.column):
            cells, names = events.column(state.column), state.between or state.event
            named = {c for c in set(cells) if c and any(same_value(c, name) for name in names)}
            used.update(row for row, cell in enumerate(cells) if cell in named)
    return used


def judge(
    events: Table, columns: Iterable[str], states: Iterable[State], seconds: float, sfreq: float
) -> tuple[str, str] | None:
    """What is wrong with a table that gives these targets and states, and its times."""
    if not (used := _used_rows(events, columns, states)):
        return None
    times = list(zip(events.numbers("onset"), labels.durations(events), strict=True))

    def timed(some: Iterable[tuple[float | None, float]]) -> list[tuple[float, float]]:
        return [(onset, length) for onset, length in some if onset is not None]

    rows = timed(times)
    taken = rows if len(used) == len(times) else timed(map(times.__getitem__, used))
    if taken and (cause := misfit(rows, taken, seconds, sfreq)):
        first, last = min(rows)[0], max(rows)[0]
        return cause, f"onsets {first:.10g} to {last:.10g}, in {seconds:g} s of EEG"
    return None


class EventTally:
    """Gathers a dataset's files by what is wrong with them, so that each cause needs one line."""

    def __init__(self) -> None:
        self._files: dict[str, dict[str, str]] = {}

    def note(self, file: str, cause: str, times: str) -> None:
        self._files.setdefault(cause, {})[file] = f"{file} ({times})"

    def warnings(self) -> Iterator[str]:
        for cause, files in self._files.items():
            yield (
                f"events in {listing(files.values(), 3)} {cause}. "
                "Give `onset` and `duration` in seconds, counted from the first sample."
            )
