"""What a BIDS dataset says of one recording."""

from dataclasses import dataclass, field, replace
from typing import Self

from anesflow.bids.layout import Facts, Layout, Recording
from anesflow.files.table import Table
from anesflow.files.text import read_json_object


@dataclass(frozen=True)
class Positions:
    table: Table
    # The name and the description of its coordinate system.
    system: str


@dataclass(frozen=True)
class Sidecars:
    """Empty for a stream, or a file outside BIDS."""

    facts: Facts = field(default_factory=dict)
    channels: Table | None = None
    events: Table | None = None
    source: tuple[Layout, Recording] | None = None

    @classmethod
    def without_events(cls, layout: Layout, recording: Recording) -> Self:
        channels = layout.table(recording, "channels")
        return cls(layout.sidecar(recording), channels, None, (layout, recording))

    @classmethod
    def of(cls, layout: Layout, recording: Recording) -> Self:
        others = cls.without_events(layout, recording)
        return replace(others, events=layout.table(recording, "events"))

    def positions(self) -> Positions | None:
        """Read only on demand, so that a faulty table stops nobody whose names say enough."""
        table = self.source[0].table(self.source[1], "electrodes") if self.source else None
        if table is None:
            return None
        path = table.path.with_name(table.path.stem.removesuffix("electrodes") + "coordsystem.json")
        stated = read_json_object(path) if path.exists() else {}
        keys = ("EEGCoordinateSystem", "EEGCoordinateSystemDescription")
        space = table.path.stem.partition("space-")[2].partition("_")[0]
        return Positions(table, " ".join([space, *(str(stated.get(key, "")) for key in keys)]))
