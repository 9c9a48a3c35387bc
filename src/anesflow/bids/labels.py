"""When a recording is in which state, and what its targets are."""

import math
from bisect import bisect_left
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from itertools import pairwise
from operator import itemgetter

from anesflow.bids.layout import Layout, Recording
from anesflow.config.dataset import RECORDING_END, RECORDING_START, State, StateValue, Target
from anesflow.contracts.fold import Span
from anesflow.errors import UserError
from anesflow.files.table import Table, same_value

ENTITIES = ("ses", "task", "acq", "run", "recording", "desc")
WHOLE_RECORDING = (0.0, math.inf)
# Start, end and value.
Row = tuple[float, float, float]


def is_within(value: float, ends: tuple[float, float]) -> bool:
    """The ends come in either order, and a value may pass one by the rounding of its storage."""
    slack = 1e-6 * abs(ends[1] - ends[0])
    return min(ends) - slack <= value <= max(ends) + slack


def outside(values: Collection[float], ends: tuple[float, float]) -> list[float]:
    low, high = sorted(ends)
    return [value for value in values if not (low <= value <= high or is_within(value, ends))]


@dataclass(frozen=True)
class Values:
    """A recording's target: a value per state, or rows of (start, end, value) in time."""

    by_state: dict[str, float]
    series: list[Row] | None = None

    def without(self, dropped: Collection[float]) -> "Values":
        if not dropped:
            return self
        series = self.series and [row for row in self.series if row[2] not in dropped]
        return Values({state: v for state, v in self.by_state.items() if v not in dropped}, series)

    def within(self, ends: tuple[float, float] | None) -> "Values":
        if not ends:
            return self
        distinct = {*self.by_state.values(), *map(itemgetter(2), self.series or ())}
        return self.without(set(outside(distinct, ends)))

    def rescaled(self, old: tuple[float, float], new: tuple[float, float]) -> "Values":
        def convert(value: float) -> float:
            return round(new[0] + (value - old[0]) * (new[1] - new[0]) / (old[1] - old[0]), 12)

        series = self.series and [(start, end, convert(value)) for start, end, value in self.series]
        return Values({state: convert(value) for state, value in self.by_state.items()}, series)


def _is_one_of(value: str | None, wanted: tuple[str, ...]) -> bool:
    return value is not None and any(same_value(value, one) for one in wanted)


def selects(layout: Layout, recording: Recording, state: State) -> bool:
    """Whether a recording's name and its row of scans.tsv fit a state."""
    for entity in ENTITIES:
        wanted = tuple(value.removeprefix(f"{entity}-") for value in getattr(state, entity))
        if wanted and not _is_one_of(recording.entities.get(entity), wanted):
            return False
    if not state.scans:
        return True
    if (found := layout.scans_row(recording)) is None:
        return False
    table, row = found
    return all(_is_one_of(table.column(name)[row], cells) for name, cells in state.scans.items())


def durations(events: Table) -> list[float]:
    if not events.has("duration"):
        return [0.0] * len(events.lines)
    return [length or 0.0 for length in events.numbers("duration")]


def timed_rows(events: Table, column: str) -> list[tuple[float, float, str]]:
    """(onset, duration, cell) of the rows that have an onset and a cell, in time order."""
    rows = zip(events.numbers("onset"), durations(events), events.column(column), strict=True)
    return sorted((on, length, cell) for on, length, cell in rows if on is not None and cell)


def intervals(events: Table | None, state: State) -> list[tuple[float, float]]:
    """Of a state that is given by events, before offsets. The recording's end is infinity."""
    rows = timed_rows(events, state.column) if events and events.lines else []
    if state.between is None:
        return [(on, on + length) for on, length, cell in rows if _is_one_of(cell, state.event)]
    bounds = {RECORDING_START: [0.0], RECORDING_END: [math.inf]}
    starts, ends = (
        bounds.get(marker) or [onset for onset, _, cell in rows if same_value(cell, marker)]
        for marker in state.between
    )
    following = [(start, bisect_left(ends, start)) for start in starts]
    return [(start, ends[place]) for start, place in following if place < len(ends)]


def spans_of(
    states: dict[str, State],
    intervals_of: Callable[[str], Sequence[tuple[float, float]]],
    duration: float,
) -> list[Span]:
    spans: list[Span] = []
    for name, state in states.items():
        own: list[Span] = []
        for first, last in intervals_of(name):
            first, last = (duration if bound == math.inf else bound for bound in (first, last))
            start = round(max(first + state.offset[0], 0.0), 6)
            end = round(min(last + state.offset[1], duration), 6)
            if end <= start:
                continue
            if own and start <= own[-1].end:
                own[-1] = own[-1]._replace(end=max(end, own[-1].end))
            else:
                own.append(Span(start, end, name))
        spans += own
    return sorted(spans)


def first_overlap(spans: list[Span]) -> tuple[Span, Span] | None:
    # Onsets and durations are often rounded to the millisecond.
    return next(((a, b) for a, b in pairwise(spans) if b.start < a.end - 2e-3), None)


def values_of(layout: Layout, recording: Recording, target: Target, states: list[str]) -> Values:
    if target.events:
        return Values({}, _series(layout, recording, target.events))
    sources = target.by_state
    if sources is None:
        source = StateValue(scans=target.scans, participants=target.participants)
        sources = dict.fromkeys(states, source)
    values = {s: _value(layout, recording, sources[s]) for s in states if s in sources}
    return Values({state: value for state, value in values.items() if value is not None})


def _value(layout: Layout, recording: Recording, source: StateValue) -> float | None:
    if source.participants:
        row = layout.participant_row(recording.participant)
        return layout.participants_table.number(source.participants, row)
    if source.scans:
        if (found := layout.scans_row(recording)) is None:
            raise UserError(
                f"{recording.path}: no scans.tsv has a row for it, so it has no '{source.scans}'. "
                "Add the row, with n/a if the value is unknown."
            )
        return found[0].number(source.scans, found[1])
    return source.value


def _series(layout: Layout, recording: Recording, column: str) -> list[Row]:
    events = layout.table(recording, "events")
    if events is None:
        raise UserError(
            f"{recording.path}: has no events.tsv to take '{column}' from. "
            "Add one, or exclude the participant."
        )
    columns = (events.numbers(name) for name in ("onset", "duration", column))
    rows = [
        (onset, onset + (length or 0.0), value)
        for onset, length, value in zip(*columns, strict=True)
        if onset is not None and value is not None
    ]
    if rows and all(start == end for start, end, _ in rows):
        raise UserError(
            f"{events.path}: the rows with a '{column}' have no duration, so no window falls in "
            "one. Give each the time for which its value holds."
        )
    return sorted([row for row in rows if row[1] > row[0]])
