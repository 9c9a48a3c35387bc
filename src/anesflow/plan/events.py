"""What a dataset's events and targets come to. No table and no series of values is kept."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from pydantic import ConfigDict, TypeAdapter

from anesflow.bids import event_checks, labels, marks
from anesflow.bids.events_cache import Answer, EventsCache, changed_meanwhile
from anesflow.bids.header import Mark
from anesflow.bids.layout import Layout, Recording
from anesflow.bids.target_checks import Counted, TargetTally, count_series
from anesflow.config.dataset import Dataset
from anesflow.store import digest_of_json


@dataclass(frozen=True)
class Series:
    """A target in time, by the digest of its rows."""

    key: str
    count: int
    # The rows as JSON, read anew. Refuses any but those that were planned with.
    read: Callable[[], str] = field(compare=False)


@dataclass(frozen=True)
class TargetValues:
    by_state: dict[str, float]
    series: Series | None = None

    @property
    def is_empty(self) -> bool:
        return not (self.by_state or (self.series and self.series.count))


class _Spellings(dict[float, str]):
    """Times and values recur from case to case, and spelling a float takes long."""

    def __missing__(self, number: float) -> str:
        if len(self) > 100_000:
            self.clear()
        # As keys, 0.0 and -0.0 would be one.
        return self.setdefault(number, repr(number)) if number else repr(number)


_SPELLED = _Spellings()


def as_json(rows: list[labels.Row]) -> str:
    """Letter for letter what `json.dumps` gives, as keys depend on it."""
    texts = [
        f"[{_SPELLED[start]}, {_SPELLED[end]}, {_SPELLED[value]}]" for start, end, value in rows
    ]
    return f"[{', '.join(texts)}]"


_WITH_INFINITY = ConfigDict(ser_json_inf_nan="constants", defer_build=True)
_INTERVALS = TypeAdapter(list[tuple[float, float]], config=_WITH_INFINITY)
_MARKS = TypeAdapter(list[Mark], config=_WITH_INFINITY)
_MISFIT: TypeAdapter[tuple[str, str] | None] = TypeAdapter(
    tuple[str, str] | None, config=_WITH_INFINITY
)
_SERIES = TypeAdapter(tuple[str, int, Counted], config=_WITH_INFINITY)


class EventReader:
    def __init__(self, layout: Layout, dataset: Dataset, cache: EventsCache) -> None:
        self.layout, self.dataset, self.cache = layout, dataset, cache
        self.misfits, self.targets = event_checks.EventTally(), TargetTally(dataset)
        self._settings = repr((dataset.named_states, dataset.targets))

    def _recall(
        self,
        recording: Recording,
        about: object,
        form: TypeAdapter[Answer],
        work: Callable[[], Answer],
    ) -> Answer:
        table = self.layout.table_path(recording, "events")
        return self.cache.recall(table, f"{about!r} {self._settings}", form, work)

    def intervals(self, recording: Recording, name: str) -> list[tuple[float, float]]:
        """Of a state, before offsets. The recording's end is infinity."""
        state = self.dataset.named_states[name]
        if not labels.selects(self.layout, recording, state):
            return []
        if not (state.event or state.between):
            return [labels.WHOLE_RECORDING]
        return self._recall(
            recording,
            ("intervals", name),
            _INTERVALS,
            lambda: labels.intervals(self.layout.table(recording, "events"), state),
        )

    def marks(self, recording: Recording) -> list[Mark]:
        def work() -> list[Mark]:
            found = marks.in_events(self.layout.table(recording, "events"))
            telling = set(filter(marks.is_about_the_signal, {mark.text for mark in found}))
            return [mark for mark in found if mark.text in telling]

        return self._recall(recording, "marks", _MARKS, work)

    def check_times(self, recording: Recording, seconds: float, sfreq: float) -> None:
        if not (table := self.layout.table_path(recording, "events")):
            return
        states = {
            name: state
            for name, state in self.dataset.states.items()
            if (state.between or state.event) and labels.selects(self.layout, recording, state)
        }
        columns = {target.events for target in self.dataset.targets.values() if target.events}

        def work() -> tuple[str, str] | None:
            events = self.layout.table(recording, "events")
            if events is None:
                return None
            return event_checks.judge(events, columns, states.values(), seconds, sfreq)

        if found := self._recall(recording, ("times", *states, seconds, sfreq), _MISFIT, work):
            self.misfits.note(table.name, *found)

    def _values(
        self, recording: Recording, name: str, states: list[str]
    ) -> tuple[labels.Values, labels.Values]:
        """Those that are checked against the target's range, and those that are used."""
        target, source = self.dataset.targets[name], self.dataset.source_of(name)
        values = labels.values_of(self.layout, recording, source, states).without(source.ignore)
        if not target.is_plain:
            values = values.within(source.range)
        if target.rescale and source.range and target.range:
            return values, values.rescaled(source.range, target.range)
        return values, values.within(target.range)

    def _as_planned(self, recording: Recording, name: str, key: str) -> str:
        text = as_json(self._values(recording, name, [])[1].series or [])
        if digest_of_json(text) != key:
            raise changed_meanwhile(self.layout.table_path(recording, "events"))
        return text

    def values(self, recording: Recording, name: str, states: list[str]) -> TargetValues:
        target = self.dataset.targets[name]
        is_checked = states and not target.rescale and (target.is_plain or target.range)
        if not self.dataset.source_of(name).events:
            checked, used = self._values(recording, name, states)
            if is_checked:
                self.targets.note_by_state(name, recording, checked.by_state)
            return TargetValues(used.by_state)

        def work() -> tuple[str, int, Counted]:
            checked, used = (one.series or [] for one in self._values(recording, name, states))
            key = digest_of_json(as_json(used))
            return key, len(used), count_series(checked, target.range)

        key, count, counted = self._recall(recording, ("series", name), _SERIES, work)
        if is_checked:
            self.targets.note_series(name, recording, counted)
        return TargetValues({}, Series(key, count, partial(self._as_planned, recording, name, key)))
