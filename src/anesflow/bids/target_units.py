"""The unit of a target, by the `Units` of its columns in the JSON sidecars."""

from collections.abc import Sequence

from anesflow.bids.layout import Layout, Recording
from anesflow.config.dataset import StateValue, Target, distinct_units
from anesflow.errors import UserError, listing
from anesflow.files.table import column_key


def _columns(target: Target) -> list[tuple[str, str]]:
    """Each with the kind of table that it is in."""
    named = [("events", target.events)]
    sources: list[Target | StateValue] = [target, *(target.by_state or {}).values()]
    for source in sources:
        named += [("scans", source.scans), ("participants", source.participants)]
    return [(kind, column) for kind, column in named if column]


def _stated(layout: Layout, recording: Recording, kind: str, column: str) -> str | None:
    entries = layout.column_entries(recording, kind)
    entry = {column_key(name): one for name, one in entries.items()}.get(column_key(column))
    entry = entries.get(column, entry)
    written = entry.get("Units") if isinstance(entry, dict) else None
    unit = " ".join(written.split()) if isinstance(written, str) else ""
    return unit if unit.isprintable() and unit.casefold() not in ("", "n/a") else None


def sidecar_unit(layout: Layout, recordings: Sequence[Recording], target: Target) -> str | None:
    """None also for a target that is made from another, whose unit it does not share."""
    units = distinct_units(
        _stated(layout, recording, kind, column)
        for kind, column in _columns(target)
        for recording in recordings
    )
    if len(units) > 1:
        raise UserError(
            f"its sidecars differ in `Units` ({listing(unit or 'none' for unit in units)}), and "
            "values are not converted. Check that they are in one unit."
        )
    return units[0] if units else None
