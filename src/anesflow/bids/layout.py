"""The recordings in a BIDS folder, and the sidecars that each inherits."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from pydantic import JsonValue

from anesflow.errors import UserError, listing
from anesflow.files.numbers import COMMA, as_number, is_ambiguous, readings
from anesflow.files.table import Table, fold, read_table
from anesflow.files.text import read_json_object

# In order of preference, for a recording that is stored in two formats.
SIGNAL_EXTENSIONS = (".vhdr", ".set", ".edf", ".bdf")
_COMPANION_OF = {".eeg": ".vhdr", ".fdt": ".set"}
_REQUIRED_COLUMN = {"events": "onset", "channels": "name", "electrodes": "name"}
# What a recording's JSON sidecars state.
Facts = dict[str, JsonValue]


def _parse_name(path: Path) -> tuple[dict[str, str], str]:
    *pairs, suffix = path.stem.split("_")
    return dict(pair.split("-", 1) for pair in pairs if "-" in pair), suffix


def _with_numbers(path: Path, sidecar: Facts) -> Facts:
    """Numbers that were written as text. Of the two values of "1,000", only one can be a rate."""
    for key in ("SamplingFrequency", "PowerLineFrequency", "RecordingDuration", "EpochLength"):
        if isinstance(text := sidecar.get(key), str) and (found := readings(text)):
            if is_ambiguous(found) and COMMA in text and not key.endswith("Frequency"):
                raise UserError(
                    f"{path}: '{text}' in {key} could hold a decimal mark or a thousands "
                    "separator. Write it with a decimal point and no separator."
                )
            sidecar[key] = number = as_number(text)
            if key == "SamplingFrequency" and number is not None and number < 30:
                sidecar[key] = max(found.values())
    return sidecar


def natural_order(text: str) -> list[tuple[int, str]]:
    """Sorts 2 before 10."""
    return [(int(p), p) if p.isdecimal() else (-1, p) for p in re.split(r"(\d+)", text)]


def is_dataset(folder: Path) -> bool:
    return (folder / "dataset_description.json").exists() or any(folder.glob("sub-*/eeg"))


def bare_label(participant: str) -> str:
    return re.sub(r"^sub-", "", participant.strip(), flags=re.IGNORECASE)


class Labels:
    """Finds what a written label can mean: exactly, else in any case, else as the same number."""

    _FORMS: tuple[Callable[[str], str], ...] = (
        str,
        fold,
        lambda label: label.lstrip("0") if label.isdigit() else label,
    )

    def __init__(self, labels: list[str]) -> None:
        self.labels = labels
        self._places: dict[tuple[int, str], list[int]] = {}
        for place, label in enumerate(labels):
            for rank, form in enumerate(self._FORMS):
                self._places.setdefault((rank, form(label)), []).append(place)

    def places(self, written: str) -> list[int]:
        given = bare_label(written)
        found = (self._places.get((rank, form(given))) for rank, form in enumerate(self._FORMS))
        return next(filter(None, found), [])

    def matching(self, written: str) -> list[str]:
        return [self.labels[place] for place in self.places(written)]


@dataclass(frozen=True)
class Recording:
    path: Path
    participant: str

    @property
    def name(self) -> str:
        return self.path.stem.removesuffix("_eeg")

    @cached_property
    def entities(self) -> dict[str, str]:
        return _parse_name(self.path)[0]


class Layout:
    def __init__(self, root: Path) -> None:
        self.root = root
        self._listings: dict[Path, list[tuple[Path, dict[str, str], str]]] = {}
        self._tables: dict[Path, Table] = {}
        self._last_events: Table | None = None
        self._entries: dict[Path, Facts] = {}
        self._above: dict[Path, list[list[tuple[Path, dict[str, str], str]]]] = {}

    def _find(self, paths_in: Callable[[Path], list[Path]]) -> list[Recording]:
        if not self.root.is_dir():
            raise UserError(f"{self.root}: there is no such folder. Correct the dataset's `root`.")
        found = [
            Recording(path, bare_label(folder.relative_to(self.root).parts[0]))
            for folder in [*self.root.glob("sub-*/eeg"), *self.root.glob("sub-*/ses-*/eeg")]
            for path in paths_in(folder)
        ]
        if not found:
            raise UserError(
                f"{self.root}: holds no recording like sub-01/eeg/sub-01_task-rest_eeg.edf "
                f"({listing(SIGNAL_EXTENSIONS)}). Point `root` to the folder with "
                "dataset_description.json, download the signals, or use `anesflow import`."
            )
        return sorted(found, key=lambda r: (natural_order(r.participant), natural_order(r.name)))

    @cached_property
    def recordings(self) -> list[Recording]:
        return self._find(self._signals_in)

    @cached_property
    def outlines(self) -> list[Recording]:
        """The recordings that any file speaks of, whether or not their signal is there."""

        def paths_in(folder: Path) -> list[Path]:
            stems = {
                path.stem.removesuffix(suffix)
                for path, entities, suffix in self._listing(folder)
                if suffix in ("eeg", "events") and "sub" in entities
            }
            return [folder / f"{stem}eeg.json" for stem in stems]

        return self._find(paths_in)

    def _signals_in(self, folder: Path) -> list[Path]:
        """Includes the expected file of a recording that has lost it, so that it is reported."""
        by_stem: dict[str, dict[str, Path]] = {}
        for path, entities, suffix in self._listing(folder):
            if suffix == "eeg" and "sub" in entities:
                by_stem.setdefault(path.stem, {})[path.suffix.lower()] = path
        signals = []
        for files in by_stem.values():
            present = [files[ext] for ext in SIGNAL_EXTENSIONS if ext in files]
            lost = [files[ext].with_suffix(to) for ext, to in _COMPANION_OF.items() if ext in files]
            signals += (present + lost)[:1]
        return signals

    def without_signal(self) -> list[Recording]:
        """A sidecar that several runs inherit does not count as a recording."""
        signals: dict[str, list[dict[str, str]]] = {}
        for recording in self.recordings:
            signals.setdefault(recording.participant, []).append(recording.entities)
        return [
            outline
            for outline in self.outlines
            if not any(
                outline.entities.items() <= entities.items()
                for entities in signals.get(outline.participant, [])
            )
        ]

    @cached_property
    def participants(self) -> list[str]:
        folders = (path for path in self.root.glob("sub-*") if path.is_dir())
        return sorted((bare_label(folder.name) for folder in folders), key=natural_order)

    @cached_property
    def is_simulated(self) -> bool:
        path = self.root / "dataset_description.json"
        makers = read_json_object(path).get("GeneratedBy") if path.exists() else None
        return "anesflow simulator" in str(makers)

    def _listing(self, folder: Path) -> list[tuple[Path, dict[str, str], str]]:
        if folder not in self._listings:
            try:
                paths = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
            except OSError as error:
                raise UserError(
                    f"{folder}: cannot be listed ({error.strerror}). Check its permissions."
                ) from None
            self._listings[folder] = [(path, *_parse_name(path)) for path in paths if path.suffix]
        return self._listings[folder]

    def _inherited(self, recording: Recording, suffix: str, extension: str) -> list[Path]:
        """The sidecars that apply to a recording, the most specific last."""
        applying = []
        if recording.path not in self._above:
            folders = reversed(recording.path.relative_to(self.root).parents)
            self._above[recording.path] = [self._listing(self.root / one) for one in folders]
        for files in self._above[recording.path]:
            here = [
                (len(entities), path)
                for path, entities, kind in files
                if kind == suffix
                and path.suffix.lower() == extension
                # Electrodes may be given in any `space`, which recordings do not have.
                and entities.items() - {("space", entities.get("space"))}
                <= recording.entities.items()
            ]
            applying += [path for _, path in sorted(here)]
        return applying

    def sidecar(self, recording: Recording) -> Facts:
        merged: Facts = {}
        for path in self._inherited(recording, "eeg", ".json"):
            merged |= _with_numbers(path, read_json_object(path))
        return merged

    def column_entries(self, recording: Recording, suffix: str) -> Facts:
        """What the sidecars of `events`, `scans` or `participants` say of each column."""
        merged: Facts = {}
        for path in self._inherited(recording, suffix, ".json"):
            if path not in self._entries:
                self._entries[path] = read_json_object(path)
            merged |= self._entries[path]
        return merged

    def _table(self, path: Path, required: str) -> Table:
        if path not in self._tables:
            self._tables[path] = read_table(path, [required])
        return self._tables[path]

    def table_path(self, recording: Recording, suffix: str) -> Path | None:
        return next(reversed(self._inherited(recording, suffix, ".tsv")), None)

    def table(self, recording: Recording, suffix: str) -> Table | None:
        """A recording's `events`, `channels` or `electrodes` table."""
        if not (path := self.table_path(recording, suffix)):
            return None
        if suffix != "events":
            return self._table(path, _REQUIRED_COLUMN[suffix])
        # These can have a row a second, so only one is kept.
        if not self._last_events or self._last_events.path != path:
            self._last_events = read_table(path, [_REQUIRED_COLUMN[suffix]])
        return self._last_events

    def scans_row(self, recording: Recording) -> tuple[Table, int] | None:
        for path in reversed(self._inherited(recording, "scans", ".tsv")):
            table = self._table(path, "filename")
            stems = [
                Path((cell or "").replace("\\", "/")).stem for cell in table.column("filename")
            ]
            rows = [i for i, stem in enumerate(stems) if fold(stem) == fold(recording.path.stem)]
            if len({tuple(table.rows[row][1:]) for row in rows}) > 1:
                raise UserError(f"{path}: {recording.name} has rows that differ. Keep one.")
            if rows:
                return table, rows[0]
        return None

    @property
    def participants_table(self) -> Table:
        return self._table(self.root / "participants.tsv", "participant_id")

    @cached_property
    def _listed(self) -> Labels:
        cells = self.participants_table.column("participant_id")
        return Labels([bare_label(cell or "") for cell in cells])

    @cached_property
    def _prefixed_rows(self) -> dict[str, list[int]]:
        """Some tables keep a site's prefix that the folders lack: SD_1010 for sub-1010."""
        folders, rows = set(self.participants), dict[str, list[int]]()
        for row, label in enumerate(self._listed.labels):
            if label not in folders:
                rows.setdefault(re.split(r"[_-]", label)[-1], []).append(row)
        return rows

    def participant_row(self, participant: str) -> int:
        table = self.participants_table
        found = self._listed.places(participant) or self._prefixed_rows.get(participant, [])
        if len(found) != 1:
            raise UserError(
                f"{table.path}: has {len(found) or 'no'} rows for sub-{participant}. "
                "Give it exactly one, or add the participant to `exclude`."
            )
        return found[0]
