"""VitalDB's .vital files: the BIS monitor's two channels, its index and its signal quality."""

import gzip
import re
import zlib
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path
from typing import TYPE_CHECKING

import mne
import numpy as np
import pandas as pd

from anesflow.bids.formats.opened import explained
from anesflow.bids.writer import new_dataset
from anesflow.errors import UserError, listing
from anesflow.files.table import read_table
from anesflow.files.text import require_content
from anesflow.importers.formats import files_in, from_microvolts
from anesflow.importers.tally import Tally
from anesflow.signals.windows import true_runs

if TYPE_CHECKING:
    from vitaldb import VitalFile

WAVES = {"BIS/EEG1_WAV": "Frontal1", "BIS/EEG2_WAV": "Frontal2"}
CASE_TABLES = ("clinical_data.csv", "cases.csv")
DESCRIPTION = {
    "Name": "VitalDB (Lee et al. 2022)",
    "ReferencesAndLinks": ["doi:10.13026/czw8-9p62"],
}
MEANINGS = {
    "bis": "Bispectral index, from 0 to 100; n/a where the monitor gave none, or 0",
    "sqi": "The monitor's signal quality index, from 0 to 100",
}
# Packets are placed by their time stamps, whose jitter leaves holes of a few samples.
_JITTER_SECONDS = 0.03
# By a track's format code, the stored number that stands for no sample. The library scales it.
_NO_SAMPLE = {3: -(2**7), 4: 2**8 - 1, 6: 2**16 - 1, 7: -(2**31), 8: 2**32 - 1}
_NO_SHORT = -(2**15)


def _patients(source: Path) -> tuple[Path, dict[float | None, str | None]]:
    """Without this table, one patient's cases would land on both sides of a fold."""
    folders = [source, source.absolute().parent, *source.glob("*/")]
    tables = [
        path for folder in folders for name in CASE_TABLES if (path := folder / name).exists()
    ]
    if not tables:
        raise UserError(
            f"{source}: found no {' or '.join(CASE_TABLES)}, whose `caseid` and `subjectid` say "
            "which cases are the same patient. Put VitalDB's table of cases in this folder."
        )
    table = read_table(tables[0], ["caseid", "subjectid"])
    labels = [None if n is None else f"{n:04.0f}" for n in table.numbers("subjectid")]
    return table.path, dict(zip(table.numbers("caseid"), labels, strict=True))


def _open(path: Path) -> "VitalFile":
    try:
        from vitaldb import VitalFile
    except ImportError:
        raise UserError(
            f"{path}: reading .vital files needs the vitaldb package. Run `pip install vitaldb`."
        ) from None
    # The library reads what it can of a damaged file, and at most prints a line.
    try:
        with gzip.open(path) as file, redirect_stdout(StringIO()) as complaints:
            is_vital = file.read(4) == b"VITA"
            while file.read(1 << 24):
                pass
            vital = VitalFile(str(path.absolute()), [*WAVES, "BIS/BIS", "BIS/SQI"])
    except (EOFError, OSError, zlib.error):
        is_vital = False
    if not is_vital or complaints.getvalue():
        raise UserError(f"{path}: truncated, damaged or not a .vital file. Download it again.")
    return vital


def _wave(vital: "VitalFile", name: str) -> np.ndarray:
    track = vital.trks[name]
    for record in track.recs:
        stored = np.asarray(record["val"], float)
        is_absent = np.isin(stored, [_NO_SHORT, _NO_SAMPLE.get(track.fmt, _NO_SHORT)])
        record["val"] = np.where(is_absent, np.nan, stored)
    return np.asarray(vital.get_track_samples(name, 1 / track.srate), float)


def _signal(vital: "VitalFile") -> mne.io.BaseRaw | None:
    """Gaps become zeros under a BAD_ACQ_SKIP mark, as other programs expect of them."""
    waves = {
        name: _wave(vital, name) for name in WAVES if name in vital.trks and vital.trks[name].recs
    }
    tracks = [name for name, wave in waves.items() if np.isfinite(wave).any()]
    if not tracks:
        return None
    sfreq = vital.trks[tracks[0]].srate
    data = np.array([waves[name] for name in tracks])
    valid = np.isfinite(data).all(axis=0)
    if not valid.any():
        return None
    places = np.arange(len(valid))
    data = np.array([np.interp(places, places[valid], row[valid]) for row in data])
    gaps = np.array([run for run in true_runs(~valid) if run[1] - run[0] > _JITTER_SECONDS * sfreq])
    for start, end in gaps:
        data[:, start:end] = 0
    starts, ends = gaps.reshape(-1, 2).T / sfreq
    raw = from_microvolts(data, [WAVES[name] for name in tracks], sfreq, line_freq=60)
    return raw.set_annotations(
        mne.Annotations(starts, ends - starts, "BAD_ACQ_SKIP"), verbose="error"
    )


def _index(vital: "VitalFile") -> pd.DataFrame:
    """A row per second, with the last value that the monitor sent in it."""
    bis, sqi = (vital.get_track_samples(name, 1) for name in ("BIS/BIS", "BIS/SQI"))
    columns = {
        "bis": np.where((bis > 0) & (bis <= 100), bis, np.nan).astype(float),
        "sqi": np.where((sqi >= 0) & (sqi <= 100), sqi, np.nan).astype(float),
    }
    return pd.DataFrame({"onset": np.arange(len(bis)), "duration": 1} | columns).round(3)


def import_vitaldb(source: Path, target: Path) -> Tally:
    files = files_in(source, "*.vital")
    table, patients = _patients(source if source.is_dir() else source.parent)
    cases: dict[int, Path] = {}
    tally = Tally()
    for path in files:
        match = re.fullmatch(r"\D*(\d+)", path.stem)
        if not match or patients.get(int(match[1])) is None:
            cause = f"{path}: its name is no `caseid` of {table}. Name it like 0007.vital."
            tally.left_out.append((path.name, cause))
        elif cases.setdefault(int(match[1]), path) != path:
            raise UserError(f"{path}: the same case as {cases[int(match[1])]}. Remove one.")
    with new_dataset(target, DESCRIPTION, "anesflow import vitaldb", MEANINGS) as writer:
        for case, path in sorted(cases.items()):
            with tally.attempt(path.name):
                require_content(path)
                with explained(path):
                    vital = _open(path)
                    if (raw := _signal(vital)) is None:
                        raise UserError(
                            f"{path}: has no EEG in {listing(WAVES)}. Choose cases with BIS EEG."
                        )
                    index = _index(vital)
                entities = {"subject": patients[case], "session": f"{case:04}", "task": "surgery"}
                writer.add(raw, entities, events=index)
        tally.require_any()
    return tally
