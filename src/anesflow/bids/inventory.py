"""What in a BIDS folder could be states and targets."""

from dataclasses import dataclass, field

from anesflow.bids import bookkeeping
from anesflow.bids.kinds import is_named_as_number
from anesflow.bids.labels import ENTITIES, durations, timed_rows
from anesflow.bids.layout import Layout, Recording, natural_order
from anesflow.errors import Problems
from anesflow.files.table import Table, column_key

MARKER_COLUMNS = ("trial_type", "value")
_STRUCTURE = {"filename", "acq_time", "participant_id", "onset", "duration", "sample", "trial_type"}

# Per value, the participants who have it.
Holders = dict[str, set[str]]


@dataclass
class Inventory:
    recordings: list[Recording]
    entities: dict[str, Holders] = field(default_factory=dict)
    # By table (scans, participants or events), then by column.
    columns: dict[str, dict[str, Holders]] = field(default_factory=dict)
    # By column of events.tsv.
    markers: dict[str, Holders] = field(default_factory=dict)
    periods: dict[str, Holders] = field(default_factory=dict)
    # By table and column; None stands for a word.
    _values: dict[tuple[str, str], set[float | None]] = field(default_factory=dict)
    # By column of events.tsv: whether it counted rows or told the time, in each table.
    _counts: dict[str, set[bool | None]] = field(default_factory=dict)
    # The columns of events.tsv with a value in a row that has a duration.
    lasting: set[str] = field(default_factory=set)

    def _numbers(self, table: str, name: str) -> list[float]:
        """Empty if the column holds a word."""
        values = self._values[table, name]
        return [] if None in values else [value for value in values if value is not None]

    def _is_measure(self, table: str, name: str) -> bool:
        values = self._numbers(table, name)
        if column_key(name) == "value":
            return any(value % 1 for value in values)
        counts = table == "events" and self._counts.get(name, set()) - {None} == {True}
        # A monitor's index may rise by one a second.
        counts = counts and not is_named_as_number(name)
        return bool(values) and not counts and not bookkeeping.is_named_so(name)

    def numeric(self, table: str) -> dict[str, list[float]]:
        """The columns that could be targets."""
        names = self.columns.get(table, {})
        return {n: self._numbers(table, n) for n in names if self._is_measure(table, n)}

    def categorical(self, table: str) -> dict[str, Holders]:
        return {
            name: held
            for name, held in self.columns.get(table, {}).items()
            if len(held) > 1 and not self._numbers(table, name)
            if not (table == "events" and column_key(name) in MARKER_COLUMNS)
        }

    def _note_rows(self, kind: str, table: Table, rows: range, participant: str) -> None:
        for name in table.header:
            if name and column_key(name) not in _STRUCTURE:
                cells = table.column(name)
                for cell in filter(None, dict.fromkeys(cells[row] for row in rows)):
                    held = self.columns.setdefault(kind, {}).setdefault(name, {})
                    held.setdefault(cell, set()).add(participant)
                    self._values.setdefault((kind, name), set()).add(table.value_of(cell, name))

    def _note_events(self, events: Table, participant: str) -> None:
        self._note_rows("events", events, range(len(events.rows)), participant)
        for column in filter(events.has, MARKER_COLUMNS):
            for _, length, name in timed_rows(events, column):
                held = (self.periods if length >= 1 else self.markers).setdefault(column, {})
                held.setdefault(name, set()).add(participant)
        onsets, lengths = events.numbers("onset"), durations(events)
        for name in self.columns.get("events", {}).keys() & set(events.header):
            times, values = [], []
            for onset, length, cell in zip(onsets, lengths, events.column(name), strict=True):
                value = events.value_of(cell, name) if cell else None
                if onset is not None and value is not None:
                    times.append(onset)
                    values.append(value)
                    if length:
                        self.lasting.add(name)
            self._counts.setdefault(name, set()).add(bookkeeping.behaves_so(times, values))

    def note(self, layout: Layout, recording: Recording) -> None:
        person = recording.participant
        for entity in ENTITIES:
            if value := recording.entities.get(entity):
                self.entities.setdefault(entity, {}).setdefault(value, set()).add(person)
        if found := layout.scans_row(recording):
            self._note_rows("scans", found[0], range(found[1], found[1] + 1), person)
        if events := layout.table(recording, "events"):
            self._note_events(events, person)
        if (layout.root / "participants.tsv").exists():
            row = layout.participant_row(person)
            self._note_rows("participants", layout.participants_table, range(row, row + 1), person)


def take_inventory(layout: Layout, problems: Problems) -> Inventory:
    """From names and tables alone, so it also works before the signals are downloaded."""
    inventory = Inventory(layout.outlines)
    for recording in inventory.recordings:
        with problems.gather():
            inventory.note(layout, recording)
    if "value" in map(column_key, inventory.numeric("events")):
        inventory.markers.pop("value", None)
        inventory.periods.pop("value", None)
    for entity, held in inventory.entities.items():
        inventory.entities[entity] = {
            value: held[value] for value in sorted(held, key=natural_order)
        }
    return inventory
