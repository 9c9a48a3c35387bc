"""The figshare cases: one forehead channel and the monitor's BIS, in a MAT file per patient."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from anesflow.bids.formats.opened import explained
from anesflow.bids.writer import DatasetWriter, new_dataset
from anesflow.errors import UserError
from anesflow.importers.formats import files_in, from_microvolts, read_matlab
from anesflow.importers.tally import Tally

# The files state no rate. Secondary sources say 128 Hz, but every case holds about 625 samples per
# BIS value, and only at 125 Hz does the BIS trail the EEG by a steady lag.
SFREQ = 125
BIS_SECONDS = 5
DESCRIPTION = {
    "Name": "EEG and BIS raw data (Ma 2017)",
    "License": "CC-BY-4.0",
    "ReferencesAndLinks": ["doi:10.6084/m9.figshare.5589841.v1"],
}
MEANINGS = {"bis": "Bispectral index, from 0 to 100, that the monitor gave for this interval"}


def _in_microvolts(eeg: np.ndarray) -> np.ndarray:
    """Case 24 holds 12-bit converter counts. Its gain is an estimate, from the others' range."""
    is_counts = eeg.min() >= 0 and eeg.max() > 1000 and (eeg == eeg.round()).all()
    return (eeg - 2048) * 250 / 4095 if is_counts else eeg


def _add_case(writer: DatasetWriter, number: int, path: Path) -> None:
    with explained(path):
        eeg, bis = (np.ravel(v).astype(float) for v in read_matlab(path, "EEG", "bis"))
    if (seconds := len(eeg) // SFREQ) < BIS_SECONDS:
        raise UserError(f"{path}: holds under {BIS_SECONDS} s of EEG. Download it again.")
    signal = _in_microvolts(eeg)[None, : seconds * SFREQ]
    bis = bis[: seconds // BIS_SECONDS]
    events = {"onset": np.arange(len(bis)) * BIS_SECONDS, "duration": BIS_SECONDS}
    writer.add(
        from_microvolts(signal, ["Frontal"], SFREQ, line_freq=60),
        {"subject": f"{number:02}", "task": "surgery"},
        events=pd.DataFrame(events | {"bis": np.where(bis < 0, np.nan, bis)}),
    )


def import_figshare(source: Path, target: Path) -> Tally:
    cases: dict[int, Path] = {}
    for path in files_in(source, "case*.mat"):
        match = re.fullmatch(r"case(\d+)", path.stem.lower())
        if not match or cases.setdefault(int(match[1]), path) != path:
            raise UserError(
                f"{path}: expected one file per patient, named like case7.mat. "
                "Remove any copies from the folder."
            )
    tally = Tally()
    with new_dataset(target, DESCRIPTION, "anesflow import figshare-bis", MEANINGS) as writer:
        for number, path in sorted(cases.items()):
            with tally.attempt(path.name):
                _add_case(writer, number, path)
        tally.require_any()
    return tally
