"""FIF, EGI's two formats and Nexstim."""

import struct
from datetime import datetime
from pathlib import Path

import mne
import numpy as np

from anesflow.bids.formats.opened import (
    GAP,
    SEAM,
    Opened,
    Stated,
    joined_epochs,
    linked,
    marks_of,
    patched,
    set_marks,
)
from anesflow.bids.header import Mark
from anesflow.bids.signalfiles import GZIP_START, FileSet, first_bytes, truncated
from anesflow.errors import UserError

_NEXSTIM_FRAME_BYTES = 128


def read_fif(files: FileSet, scratch: Path) -> Opened:
    path = files.main
    is_packed = first_bytes(path, 2) == GZIP_START
    # A whole file ends with a 16-byte tag that says nothing follows. MNE reads on without one.
    if not is_packed and first_bytes(path, 4, max(path.stat().st_size - 4, 0)) != b"\xff" * 4:
        raise truncated(path, "it lacks its closing tag")
    # A file that is named as it should be is read in place, beside any further parts.
    if not path.name.endswith(ending := ".fif.gz" if is_packed else ".fif"):
        path = linked(path, scratch, ending)
    if mne.what(path) == "epochs":
        return joined_epochs(mne.read_epochs(path)), Stated()
    return mne.io.read_raw_fif(path), Stated()


def read_egi(files: FileSet, scratch: Path) -> Opened:
    path, stated = files.main, Stated()
    version, *start = struct.unpack(">i6h", first_bytes(path, 16))
    if version in (3, 5, 7):
        raise UserError(f"{path}: this EGI file is segmented. Export it unsegmented, or as MFF.")
    try:
        datetime(*start).timestamp()
        readable = linked(path, scratch, ".raw")
    except (ValueError, OverflowError):
        readable = patched(path, scratch, ".raw", {4: struct.pack(">6h", 2000, 1, 1, 0, 0, 0)})
        stated.warnings.append(f"{path.name}: its start date or time is not valid, and not used.")
    raw = mne.io.read_raw_egi(readable)
    # Net Station marks the start of each stretch that it recorded with `epoc`.
    seams = [mark._replace(text=SEAM) for mark in marks_of(raw) if mark.text == "epoc"]
    set_marks(raw, marks_of(raw) + seams)
    return raw, stated


def read_mff(files: FileSet, scratch: Path) -> Opened:
    raw = mne.io.read_raw_egi(linked(files.main, scratch, ".mff"))
    # MNE marks the gaps half a sample early, and neither a late start nor epochs that touch.
    epochs, sfreq = raw._raw_extras[0], raw.info["sfreq"]
    breaks = [
        Mark(end / sfreq, (start - end) / sfreq, GAP if start > end else SEAM)
        for end, start in zip([0, *epochs["last_samps"]], epochs["first_samps"], strict=False)
        if start
    ]
    set_marks(raw, [mark for mark in marks_of(raw) if mark.text != GAP] + breaks)
    return raw, Stated()


def read_nexstim(files: FileSet, scratch: Path) -> Opened:
    if files.main.stat().st_size % _NEXSTIM_FRAME_BYTES:
        raise truncated(files.main, "it ends in the middle of a sample")
    raw = mne.io.read_raw_eximia(files.main, preload=True)
    # MNE returns these in µV, although it promises volts. No EEG swings by a tenth of a volt.
    if np.median(raw.get_data("eeg").std(axis=1)) > 0.1:
        raw.apply_function(lambda values: values * 1e-6, ["eeg", "eog"])
    return raw, Stated()
