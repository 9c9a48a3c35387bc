"""BrainVision: a text header, a data file, and a marker file that may be lost."""

import codecs
import re
from pathlib import Path

import mne
import numpy as np

from anesflow.bids.formats.opened import SEAM, Opened, Stated, decoded, set_marks
from anesflow.bids.header import Mark
from anesflow.bids.signalfiles import FileSet, brainvision_fields, truncated
from anesflow.errors import UserError
from anesflow.files.text import read_text

_NUMPY_TYPES = {"INT_16": "<i2", "INT_32": "<i4", "IEEE_FLOAT_32": "<f4"}


def multiplexed(files: FileSet, samples: int, channels: int) -> tuple[Path, str] | None:
    """The data file and its NumPy type, if it is a plain array of just this shape."""
    fields = brainvision_fields(files.main)
    kind = _NUMPY_TYPES.get(fields.get("BinaryFormat", ""))
    layout = [fields.get(key) for key in ("DataFormat", "DataOrientation")]
    if layout != ["BINARY", "MULTIPLEXED"] or not kind or not files.data:
        return None
    is_whole = files.data.stat().st_size == samples * channels * np.dtype(kind).itemsize
    return (files.data, kind) if is_whole else None


def _refuse_what_mne_would_misread(header: Path, data: Path, fields: dict[str, str]) -> None:
    kind = _NUMPY_TYPES.get(fields.get("BinaryFormat", ""))
    if kind is None or fields.get("DataFormat") != "BINARY":
        return
    if fields.get("UseBigEndianOrder", "").upper() == "YES" and "i" in kind:
        raise UserError(f"{header}: its samples are big-endian. Export them as IEEE_FLOAT_32.")
    frame = np.dtype(kind).itemsize * int(fields["NumberOfChannels"])
    frames, rest = divmod(data.stat().st_size, frame)
    if rest:
        raise truncated(data, "it ends in the middle of a sample")
    if frames < int(fields.get("DataPoints") or 0):
        raise truncated(data, f"it has {frames:,} of {fields['DataPoints']} samples")


def _markers(path: Path, sfreq: float) -> tuple[list[Mark], list[str]]:
    """MNE drops the first New Segment wherever it is, and stops at an impossible date."""
    content = path.read_bytes().removeprefix(codecs.BOM_UTF8)
    if b"\0" in content[:4]:
        content = read_text(path).encode()
    lines = [decoded(line).strip() for line in content.splitlines()]
    entries = [line.partition("=")[2] for line in lines if re.match(r"(?i)Mk\d+\s*=", line)]
    marks, unreadable = [], 0
    for entry in entries:
        if not (match := re.match(r"([^,]*),(.*?), *(-?\d+) *(?:, *(\d*)|$)", entry)):
            unreadable += 1
        elif match[1] != "New Segment" or int(match[3]) > 1:
            text = f"{match[1]}/{match[2]}".replace(r"\1", ",")
            marks.append(Mark((int(match[3]) - 1) / sfreq, int(match[4] or 0) / sfreq, text))
    if unreadable:
        return marks, [f"{path.name}: {unreadable} of its markers are damaged, and are left out."]
    if not entries and b"marker" not in content.lower():
        return [], [f"{path.name}: this marker file is empty, so markers and pauses are unknown."]
    return marks, []


def _segments(fields: dict[str, str], samples: int, sfreq: float) -> list[Mark]:
    """The header of segmented data gives their length, so their seams outlive the marker file."""
    length = fields.get("SegmentDataPoints", "")
    is_segmented = fields.get("SegmentationType", "").upper() in ("MARKERBASED", "FIXTIME")
    if not is_segmented or not length.isdecimal() or not int(length):
        return []
    return [Mark(start / sfreq, 0.0, SEAM) for start in range(0, samples, int(length))[1:]]


def read(files: FileSet, scratch: Path) -> Opened:
    assert files.data
    fields = brainvision_fields(files.main)
    _refuse_what_mne_would_misread(files.main, files.data, fields)
    # MNE also parses the free comment, for filters and impedances, and can fail on it.
    text = read_text(files.main).lstrip().partition("[Comment]")[0]
    header = scratch / "signal.vhdr"
    header.write_text(re.sub("Codepage=.*", "Codepage=UTF-8", text), encoding="utf-8")
    overrides = {"data_fname": files.data.absolute(), "marker_fname": False}
    raw = mne.io.read_raw_brainvision(header, overrides=overrides)

    sfreq = raw.info["sfreq"]
    marks, warnings = _markers(files.markers, sfreq) if files.markers else ([], [])
    warnings += set_marks(raw, marks + _segments(fields, raw.n_times, sfreq), files.main.name)
    entries = (fields.get(f"Ch{number + 1}", "").split(",") for number in range(len(raw.ch_names)))
    return raw, Stated(
        units=["".join(entry[3:4]).strip() or "µV" for entry in entries],
        warnings=warnings,
        samples=lambda place: raw.get_data([place])[0] / raw.info["chs"][place]["range"],
    )
