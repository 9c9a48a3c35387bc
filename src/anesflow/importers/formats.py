"""Reading a recording in any supported format, ready to be written as BIDS."""

from pathlib import Path
from typing import Any

import mne
import numpy as np
from pymatreader import read_mat

from anesflow.bids.signal import explained, open_signal, stated_by
from anesflow.bids.signalfiles import file_set
from anesflow.errors import UserError, listing
from anesflow.files.text import require_content


def check_readable(path: Path) -> None:
    file_set(path)


def read_recording(path: Path) -> Any:
    """The electrophysiological channels with their marks, and nothing that identifies anyone."""
    with open_signal(path) as raw:
        raw.annotations.append(stated_by(raw).pauses, 0.0, "boundary")
        return _bare(raw, path)


def _bare(raw: Any, path: Path) -> Any:
    if "eeg" not in raw:
        raise UserError(f"{path}: holds no EEG channel. Remove it from the import.")
    raw.pick([kind for kind in ("eeg", "eog", "emg", "ecg") if kind in raw], exclude=())
    info = mne.create_info(raw.ch_names, raw.info["sfreq"], raw.get_channel_types())
    info["bads"], info["line_freq"] = raw.info["bads"], raw.info["line_freq"]
    marks = raw.annotations
    texts = [" ".join(text.split()) or "n/a" for text in marks.description]
    return mne.io.RawArray(raw.get_data(), info).set_annotations(
        mne.Annotations(marks.onset - raw.first_time, marks.duration, texts)
    )


def from_microvolts(data: np.ndarray, names: list[str], sfreq: float, line_freq: float) -> Any:
    info = mne.create_info(names, sfreq, "eeg")
    info["line_freq"] = line_freq
    return mne.io.RawArray(data * 1e-6, info, verbose="error")


def read_matlab(path: Path, *variables: str) -> list[Any]:
    require_content(path)
    with explained(path):
        content = read_mat(str(path))
    if absent := [name for name in variables if name not in content]:
        raise UserError(f"{path}: has no variable {listing(absent)}. Use the file as published.")
    return [content[name] for name in variables]


def files_in(source: Path, pattern: str) -> list[Path]:
    """The source itself if it is such a file, or else those anywhere below it."""
    found = [source] if source.match(pattern) and not source.is_dir() else source.rglob(pattern)
    files = sorted(path for path in found if not path.name.startswith("."))
    if not files:
        raise UserError(f"{source}: holds no {pattern}. Name the folder that you unpacked.")
    return files
