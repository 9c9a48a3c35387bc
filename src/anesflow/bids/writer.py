"""Writing a new BIDS dataset, for the simulator and the importers."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
from mne.io import BaseRaw
from mne_bids import BIDSPath, write_raw_bids

from anesflow.bids.formats.opened import GAP, SEAM
from anesflow.errors import UserError
from anesflow.files.atomic import draft_folder, flush_folder
from anesflow.version import __version__

Cell = str | float | None
Columns = Mapping[str, Cell]
# Of a JSON file.
Fields = Mapping[str, object]


def _write_table(rows: pd.DataFrame, path: Path) -> None:
    rows.to_csv(path, sep="\t", index=False, na_rep="n/a", float_format="%.10g")


def _update_json(path: Path, fields: Fields) -> None:
    old = json.loads(path.read_text(encoding="utf-8")) if path.exists() else {}
    path.write_text(json.dumps(old | dict(fields), indent=2) + "\n", encoding="utf-8")


def _annotations(raw: BaseRaw) -> pd.DataFrame:
    """In mne-bids' columns. Its own table does not quote a marker's text."""
    marks, sfreq = raw.annotations, raw.info["sfreq"]
    samples = ((marks.onset - raw.first_time) * sfreq).round().astype(int)
    rows = pd.DataFrame({"onset": samples / sfreq, "duration": marks.duration})
    rows["trial_type"] = list(map(str, marks.description))
    return rows.assign(value=rows["trial_type"].factorize(sort=True)[0] + 1, sample=samples)


def _mark_breaks(annotated: pd.DataFrame, sfreq: float, path: Path) -> None:
    """mne-bids writes bare numbers, so a copy without events.tsv would lose its seams and gaps."""
    first = path.read_text(encoding="utf-8").count("\nMk") + 1
    rows = zip(annotated["trial_type"], annotated["sample"], annotated["duration"], strict=True)
    breaks = (row for row in rows if row[0] in (SEAM, GAP))
    with path.open("a", encoding="utf-8") as file:
        for number, (text, sample, seconds) in enumerate(breaks, first):
            marker = "New Segment," if text == SEAM else f"Comment,{text}"
            file.write(f"Mk{number}={marker},{sample + 1},{max(round(seconds * sfreq), 1)},0\n")


class DatasetWriter:
    """`meanings` describes the extra columns of the scans, participants and events tables."""

    def __init__(self, root: Path, meanings: Mapping[str, str]) -> None:
        self.root, self.meanings = root, meanings
        self.people: dict[str, dict[str, Cell]] = {}
        self.scans: dict[Path, list[dict[str, Cell]]] = {}

    def _write_described(self, rows: pd.DataFrame, path: Path) -> None:
        _write_table(rows, path)
        described = {c: {"Description": self.meanings[c]} for c in rows if c in self.meanings}
        path.with_suffix(".json").unlink(missing_ok=True)
        if described:
            _update_json(path.with_suffix(".json"), described)

    def add(
        self,
        raw: BaseRaw,
        entities: Columns,
        *,
        person: Columns | None = None,
        scan: Columns | None = None,
        sidecar: Fields | None = None,
        events: pd.DataFrame | None = None,
    ) -> None:
        """`entities` are BIDSPath's keywords. The signal is stored as 32-bit BrainVision."""
        path = BIDSPath(root=self.root, datatype="eeg", **entities)
        path = write_raw_bids(raw, path, format="BrainVision", allow_preload=True, verbose="error")
        _update_json(path.copy().update(extension=".json").fpath, sidecar or {})
        table = path.copy().update(suffix="events", extension=".tsv").fpath
        annotated = _annotations(raw)
        _mark_breaks(annotated, raw.info["sfreq"], path.fpath.with_suffix(".vmrk"))
        if events is not None:
            if len(annotated):
                shared = [c for c in annotated if c in events or c == "trial_type"]
                events = pd.concat([events, annotated[shared]]).sort_values("onset", kind="stable")
            self._write_described(events, table)
        elif len(annotated):
            _write_table(annotated, table)
        self.people.setdefault(f"sub-{path.subject}", {}).update(person or {})
        [scans] = path.directory.parent.glob("*_scans.tsv")
        self.scans.setdefault(scans, []).append(
            {"filename": f"eeg/{path.fpath.name}", **(scan or {})}
        )

    def finish(self, description: Fields, maker: str) -> None:
        for path, rows in self.scans.items():
            self._write_described(pd.DataFrame(rows), path)
        people = [{"participant_id": label, **columns} for label, columns in self.people.items()]
        self._write_described(pd.DataFrame(people), self.root / "participants.tsv")
        path = self.root / "dataset_description.json"
        version = json.loads(path.read_text(encoding="utf-8"))["BIDSVersion"]
        path.unlink()
        made_by = [{"Name": maker, "Version": __version__}]
        _update_json(
            path,
            {"BIDSVersion": version, "DatasetType": "raw", "GeneratedBy": made_by, **description},
        )
        (self.root / "README").write_text(
            f"{description['Name']}\n\nWritten by {maker}.\n", "utf-8"
        )


@contextmanager
def new_dataset(
    root: Path, description: Fields, maker: str, meanings: Mapping[str, str]
) -> Iterator[DatasetWriter]:
    """The dataset appears at `root` whole or not at all, and never over anything."""
    if root.is_symlink() or (root.exists() and (not root.is_dir() or any(root.iterdir()))):
        raise UserError(f"{root}: already exists, and is never overwritten. Name a new folder.")
    with draft_folder(root.absolute().parent) as draft:
        writer = DatasetWriter(draft, meanings)
        yield writer
        writer.finish(description, maker)
        flush_folder(draft)
        draft.rename(root)
