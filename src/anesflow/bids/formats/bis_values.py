"""The values that a BIS monitor showed each second: its .spa file, on the EEG's clock."""

import math
import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import pandas as pd

from anesflow.bids.formats.bis import time_of
from anesflow.bids.signalfiles import FileSet, beside
from anesflow.errors import UserError
from anesflow.files.table import as_number
from anesflow.files.text import read_text, require_content

# By the monitor's name: ours, and what it means.
_COLUMNS = {
    "DB13U01": ("bis", "Bispectral index, from 0 to 100"),
    "SQI10": ("sqi", "Signal quality index, from 0 to 100"),
    "SR12": ("sr", "Suppression ratio, from 0 to 100"),
    "SEF08": ("sef", "Spectral edge frequency, in Hz"),
    "MEDFRQ08": ("median_frequency", "Median frequency, in Hz"),
    "TOTPOW08": ("total_power", "Total power, in dB"),
    "EMGLOW01": ("emg", "Power of the EMG, in dB"),
}
_RIGHT = "_right"
MEANINGS = {
    name + side: f"{meaning}, as the monitor gave it{words}"
    for side, words in [("", " (for the left side, if bilateral)"), (_RIGHT, " for the right side")]
    for name, meaning in _COLUMNS.values()
}
# The codes for no value differ among versions, and none is nearer to 0.
_NO_VALUE = 327
# A step back of more seconds than this is no repeat: someone set the clock.
_LONGEST_REPEAT = 60
# The EEG and the values start and end within so many seconds of each other.
_USUAL_SURPLUS = 5

_Row = tuple[datetime, dict[str, float]]


@dataclass(frozen=True)
class Values:
    """`table` has an onset, a duration and every column, even where the monitor gave nothing."""

    table: pd.DataFrame
    warnings: list[str]


def _fields(line: str) -> list[str]:
    return ["".join(field.split()).upper() for field in line.split("|")]


def _places(path: Path, labels: list[str], names: list[str]) -> dict[str, int]:
    """Where each of our columns is. A label opens a channel's block, in which the names repeat."""
    blocks: dict[str, dict[str, int]] = {}
    label = ""
    for place, name in enumerate(names):
        if place < len(labels) and re.fullmatch(r"CH\d+", labels[place]):
            label = labels[place]
        blocks.setdefault(label, {}).setdefault(name, place)
    if "CH3" in blocks:
        sides = {"": "CH1", _RIGHT: "CH3"}
    else:
        sides = {"": "CH12" if "CH12" in blocks else "CH1"}
    places = {
        ours + side: blocks[block][name]
        for side, block in sides.items()
        for name, (ours, _) in _COLUMNS.items()
        if name in blocks.get(block, {})
    }
    if "bis" not in places or "TIME" not in names:
        raise UserError(
            f"{path}: has no Time, or no DB13U01 in a block Ch12 or Ch1. Export it again."
        )
    return places


def _value(field: str) -> float:
    number = as_number(field) if field.strip() else math.nan
    if number is None:
        raise ValueError(field)
    return number if abs(number) < _NO_VALUE else math.nan


def _text(path: Path) -> str:
    """Stray bytes, or the zeros that a cut in power leaves, spoil only their own rows."""
    require_content(path)
    with suppress(UserError):
        return read_text(path)
    return path.read_text(encoding="latin-1")


def _rows(path: Path) -> tuple[list[_Row], int]:
    """And how many lines are damaged. A header may come again, and then holds from there on."""
    before, *sections = re.split(r"(?im)^(?= *S_HDR)", _text(path))
    if not sections:
        raise UserError(f"{path}: does not start with S_HDR3, as a .spa does. Export it again.")
    rows, total = list[_Row](), len(list(filter(time_of, re.split(r"[|\n]", before))))
    for section in sections:
        labels, *lines = [line for line in section.split("\n") if line.strip("| \t")]
        if len(lines) < 2:
            continue
        names, records = _fields(lines[0]), [line.split("|") for line in lines[1:]]
        places, time_at = _places(path, _fields(labels), names), names.index("TIME")
        # In a row of another width, the fields are cut short or in the wrong columns.
        [(width, _)] = Counter(map(len, records)).most_common(1)
        total += len(records)
        for fields in records:
            with suppress(ValueError, IndexError):
                if len(fields) in (width, len(names)) and (time := time_of(fields[time_at])):
                    rows.append((time, {name: _value(fields[at]) for name, at in places.items()}))
    if not rows:
        raise UserError(f"{path}: has no whole row with a time as MM/DD/YYYY HH:MM:SS.")
    return rows, total - len(rows)


def _start(eeg: Path) -> datetime | None:
    with suppress(UserError):
        if path := beside(eeg, f"{eeg.stem}.t_a"):
            return time_of(read_text(path))
    return None


def _placed(eeg: Path, seconds: float, warnings: list[str]) -> dict[int, dict[str, float]]:
    if not (path := beside(eeg, f"{eeg.stem}.spa")):
        raise UserError(f"{eeg}: has no .spa beside it.")
    rows, damaged = _rows(path)
    if damaged:
        warnings.append(f"{path.name}: {damaged} of its rows are damaged, and are left out.")
    if not (start := _start(eeg)):
        start = rows[0][0]
        warnings.append(
            f"{path.name}: the EEG's start (.t_a) is missing or not MM/DD/YYYY HH:MM:SS, so the "
            "first row is taken to be at its start. The values may be shifted."
        )
    placed, latest = dict[int, dict[str, float]](), -math.inf
    for number, (time, values) in enumerate(rows):
        onset = round((time - start).total_seconds())
        if onset < latest - _LONGEST_REPEAT:
            warnings.append(
                f"{path.name}: the clock was set back after {latest:g} s, so its last "
                f"{len(rows) - number} rows have no known place in the EEG, and are left out."
            )
            break
        placed[onset] = values
        latest = max(latest, onset) if onset < seconds else latest
    within = {onset: placed[onset] for onset in sorted(placed) if 0 <= onset < seconds}
    if (outside := len(placed) - len(within)) > _USUAL_SURPLUS or not within:
        warnings.append(
            f"{path.name}: {outside} of its rows lie outside the EEG's {seconds:g} s, and are left "
            "out. Check that the files are whole, and of one case."
        )
    return within


def read_values(files: FileSet, seconds: float) -> Values:
    warnings: list[str] = []
    try:
        rows = _placed(files.main, seconds, warnings)
    except UserError as error:
        rows = {}
        warnings.append(f"{error} The EEG is kept, without the monitor's values.")
    is_bilateral = files.main.suffix.lower() == ".r4a" or any(
        f"bis{_RIGHT}" in row for row in rows.values()
    )
    names = [name for name in MEANINGS if is_bilateral or not name.endswith(_RIGHT)]
    records = [{"onset": onset, "duration": 1, **row} for onset, row in (rows or {0: {}}).items()]
    return Values(pd.DataFrame(records, columns=["onset", "duration", *names]), warnings)
