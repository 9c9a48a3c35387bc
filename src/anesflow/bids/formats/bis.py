"""The EEG of a BIS VISTA or Advance export: bare counts, and a header that may be lost."""

import re
import struct
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import mne
import numpy as np

from anesflow.bids.formats.opened import GAP, LONGEST_GAP_HOURS, SEAM, Opened, Stated, set_marks
from anesflow.bids.header import Mark
from anesflow.bids.signalfiles import FileSet, first_bytes, truncated
from anesflow.errors import UserError
from anesflow.files.text import read_text
from anesflow.signals.windows import true_runs

_HEADER_BYTES, _RATE_AT, _GAINS_AT, _OFFSETS_AT = 2048, 186, 702, 766
# From Connor 2022, J Clin Monit Comput 36:483.
_USUAL_RATE, _USUAL_GAIN = 128, 1675.42688 / 32767
# At 0.05 µV a count, no EEG rests on one value for so many samples.
_LOST_SAMPLES = 4
# The clock counts whole seconds.
_CLOCK_TOLERANCE = 2
_TIME = re.compile(r"(\d\d?)/(\d\d?)/(\d{4})\s+(\d\d?):(\d\d):(\d\d)")
_SEGMENT = re.compile(r"^ *([\d/]+ +[\d:]+)[\s|]+(\d+)[\s|]+\d+", re.MULTILINE)


def time_of(text: str) -> datetime | None:
    if match := _TIME.fullmatch(text.strip()):
        month, day, year, hour, minute, second = map(int, match.groups())
        with suppress(ValueError):
            return datetime(year, month, day, hour, minute, second)
    return None


@dataclass(frozen=True)
class _Calibration:
    sfreq: int
    # Channels × 1.
    gains: np.ndarray
    offsets: np.ndarray


def _calibration(header: Path | None, channels: int) -> _Calibration | None:
    if not header or len(content := first_bytes(header, _HEADER_BYTES)) < _HEADER_BYTES:
        return None
    [sfreq] = struct.unpack_from("<h", content, _RATE_AT)
    gains, offsets = (
        np.frombuffer(content, "<f4", channels, at).astype(float)[:, None]
        for at in (_GAINS_AT, _OFFSETS_AT)
    )
    is_sane = (np.abs(gains) > 1e-4) & (np.abs(gains) < 100) & (np.abs(offsets) <= 2**15)
    return _Calibration(sfreq, gains, offsets) if 64 <= sfreq <= 2048 and is_sane.all() else None


def _lost(counts: np.ndarray) -> np.ndarray:
    """Where the monitor wrote zeros for packets that never came."""
    lost = np.zeros(counts.shape, bool)
    for channel, row in enumerate(counts):
        for start, end in true_runs(row == 0):
            lost[channel, start:end] = end - start >= _LOST_SAMPLES
    return lost


def _jumps(index: Path, frame_bytes: int, samples: int, sfreq: int) -> dict[int, int]:
    """The samples at which a segment starts off the clock, and by how many samples it is late."""
    try:
        rows = _SEGMENT.findall(read_text(index))
    except UserError:
        return {}
    segments = sorted(
        (int(at) // frame_bytes, time) for text, at in rows if (time := time_of(text))
    )
    jumps: dict[int, int] = {}
    for place, time in segments[1:]:
        origin, start = segments[0]
        late = round((time - start).total_seconds() * sfreq) - place + origin - sum(jumps.values())
        if abs(late) > _CLOCK_TOLERANCE * sfreq and place < samples:
            jumps[place] = jumps.get(place, 0) + late
    if sum(max(late, 0) for late in jumps.values()) > LONGEST_GAP_HOURS * 3600 * sfreq:
        raise UserError(
            f"{index}: says that the EEG pauses for over {LONGEST_GAP_HOURS} hours. "
            "If the clock was wrong, move this file out of the folder."
        )
    return jumps


def read(files: FileSet, scratch: Path) -> Opened:
    path, stated, marks = files.main, Stated(), list[Mark]()
    channels = 4 if path.suffix.lower() == ".r4a" else 2
    frames = path.stat().st_size // (2 * channels)
    if frames < _USUAL_RATE:
        raise truncated(path, "it holds under a second of EEG")
    counts = np.fromfile(path, "<i2", frames * channels).reshape(frames, channels).T
    if (lost := _lost(counts)).all():
        raise UserError(f"{path}: holds only zeros, so no EEG was recorded. Choose another case.")
    if not (calibration := _calibration(header := files.part(".h_a"), channels)):
        means = np.ma.masked_array(counts, lost).mean(axis=1, keepdims=True).filled(0)
        calibration = _Calibration(_USUAL_RATE, np.full((channels, 1), _USUAL_GAIN), means)
        stated.warnings.append(
            f"{path.name}: its header (.h_a) is {'damaged' if header else 'missing'}, so "
            f"{_USUAL_RATE} Hz and {_USUAL_GAIN:.4f} µV a count are assumed, and the mean removed."
        )
    sfreq, absent = calibration.sfreq, np.asarray(lost.all(axis=0))
    data = np.where(lost, 0.0, (counts - calibration.offsets) * calibration.gains * 1e-6)

    if (index := files.part(".o_a")) and (jumps := _jumps(index, 2 * channels, frames, sfreq)):
        places = np.repeat(list(jumps), np.maximum(list(jumps.values()), 0))
        data, absent = np.insert(data, places, 0.0, axis=1), np.insert(absent, places, True)
        marks += [
            Mark(float(place + (places < place).sum()) / sfreq, 0.0, SEAM)
            for place, late in jumps.items()
            if late < 0
        ]
        stated.warnings.append(
            f"{index.name}: the clock jumps between segments of the EEG ({len(jumps)} in all). "
            "A jump forward becomes a gap, and one backward a seam."
        )
    marks += [Mark(start / sfreq, (end - start) / sfreq, GAP) for start, end in true_runs(absent)]
    names = [f"Frontal{number + 1}" for number in range(channels)]
    raw = mne.io.RawArray(data, mne.create_info(names, sfreq, "eeg"))
    set_marks(raw, marks)
    return raw, stated
