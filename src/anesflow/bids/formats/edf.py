"""EDF and BDF, with their annotations, their pauses and each channel at its own rate."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

import mne
import numpy as np

from anesflow.bids.formats.opened import SEAM, Opened, Stated, decoded, linked, patched, set_marks
from anesflow.bids.header import Mark
from anesflow.bids.signalfiles import FileSet, Format, first_bytes, truncated

_ANNOTATION_LABELS = ("EDF Annotations", "BDF Annotations")
_TIMED_TEXTS = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\x00]*)")
_CLOCK_TOLERANCE = 1e-3
# BioSemi's Status channel has the triggers in its low 16 bits, and raises the next on resuming.
_TRIGGER_BITS, _NEW_EPOCH_BIT = 0xFFFF, 1 << 16


def _number(field: bytes) -> float:
    return float(field.split(b"\0")[0].replace(b",", b"."))


@dataclass(frozen=True)
class _Channel:
    label: str
    unit: str
    physical: tuple[float, float]
    digital: tuple[float, float]
    # Its samples within a record.
    first: int
    count: int

    @property
    def step(self) -> float:
        (low, high), (lowest, highest) = self.physical, self.digital
        return ((high - low) or 1) / ((highest - lowest) or 1)


class File:
    def __init__(self, path: Path, width: int) -> None:
        self.width, size = width, path.stat().st_size
        self.fixed = fixed = first_bytes(path, 256)
        self.count = count = int(_number(fixed[252:256])) if size >= 256 else 0
        if size < (header_bytes := 256 * (count + 1)):
            raise truncated(path, "it ends inside its header")
        described = first_bytes(path, 256 * count, 256)

        def column(offset: int, length: int = 8) -> list[bytes]:
            start = offset * count
            return [described[start + i * length :][:length].strip() for i in range(count)]

        counts = [int(_number(field)) for field in column(216)]
        limits = list(zip(*(map(_number, column(at)) for at in (104, 112, 120, 128)), strict=True))
        channels = [
            _Channel(decoded(label), decoded(unit), ends[:2], ends[2:], sum(counts[:i]), counts[i])
            for i, (label, unit, ends) in enumerate(
                zip(column(0, 16), column(96), limits, strict=True)
            )
        ]
        self.signals = [c for c in channels if c.label not in _ANNOTATION_LABELS]
        self.texts = [c for c in channels if c.label in _ANNOTATION_LABELS]
        self.seconds = _number(fixed[244:252]) or 1.0
        record_bytes = sum(counts) * width
        expected = header_bytes + max(int(_number(fixed[236:244])), 1) * record_bytes
        if size < expected:
            promise = f"it has {size:,} of the {expected:,} bytes that its header promises"
            raise truncated(path, promise)
        shape = ((size - header_bytes) // record_bytes, record_bytes)
        self.records = np.memmap(path, np.uint8, "r", header_bytes, shape)

    def bytes_of(self, channel: _Channel) -> np.ndarray:
        """Records × bytes."""
        start = channel.first * self.width
        return np.array(self.records[:, start : start + channel.count * self.width])

    def digital(self, channel: _Channel) -> np.ndarray:
        stored = self.bytes_of(channel).reshape(-1, self.width)
        padded = np.zeros((len(stored), 4), np.uint8)
        padded[:, -self.width :] = stored
        return padded.view("<i4")[:, 0] >> (32 - 8 * self.width)

    def share_at_a_limit(self, place: int) -> float:
        values, limits = self.digital(self.signals[place]), self.signals[place].digital
        return float(np.mean((values <= min(limits)) | (values >= max(limits))))

    def is_status(self, channel: _Channel) -> bool:
        is_bits = channel.step == 1 or channel.unit == "Boolean"
        return self.width == 3 and channel.label.lower() == "status" and is_bits

    def samples(self, place: int) -> np.ndarray:
        channel = self.signals[place]
        if self.is_status(channel):
            return self.digital(channel) & _TRIGGER_BITS
        values = (self.digital(channel) - channel.digital[0]) * channel.step + channel.physical[0]
        # A BIS of 90 comes back from 16 bits as 89.9992.
        short = values.round(math.floor(1e-6 - math.log10(abs(channel.step))))
        return np.where(np.abs(short - values) <= abs(channel.step), short, values)

    def resumptions(self) -> list[Mark]:
        return [
            Mark((sample + 1) * self.seconds / channel.count, 0.0, SEAM)
            for channel in filter(self.is_status, self.signals)
            for sample in np.flatnonzero(np.diff(self.digital(channel) & _NEW_EPOCH_BIT) > 0)
        ]

    def annotations(self) -> tuple[np.ndarray, list[tuple[int, Mark]]]:
        """On the recorder's clock: each record's start (or NaN), and each mark with its record."""
        starts, marks = np.full(len(self.records), np.nan), []
        labels = {channel.label for channel in self.signals}
        for channel in self.texts:
            for record, content in enumerate(self.bytes_of(channel)):
                for onset, length, joined in _TIMED_TEXTS.findall(content.tobytes()):
                    texts = joined.split(b"\x14")
                    if not texts[0] and np.isnan(starts[record]):
                        starts[record] = float(onset)
                    for text in map(decoded, filter(None, texts)):
                        # MNE appends the channel that an annotation is about.
                        plain, _, label = text.partition("@@")
                        text = plain if label and label in labels else text
                        marks.append((record, Mark(float(onset), float(length or 0), text)))
        return starts, marks


def _paused_records(file: File, starts: np.ndarray) -> np.ndarray:
    """The records before which the clock jumps."""
    excess = np.diff(starts) - file.seconds
    if file.fixed[195:197] == b"+D":
        if np.isnan(starts).any():
            raise ValueError("a record of this discontinuous file has no time")
        return np.flatnonzero(np.abs(excess) > _CLOCK_TOLERANCE) + 1
    # A file that claims to be continuous may keep no clock at all. A regular one is believed.
    jumps = ~(np.abs(excess) <= _CLOCK_TOLERANCE)
    is_believable = (excess[jumps] >= 1).all() and 2 * jumps.sum() < len(jumps)
    return np.flatnonzero(jumps & is_believable) + 1


def _without_pauses(mark: Mark, record: int, starts: np.ndarray, seconds: float) -> Mark:
    """A moment within a pause goes to the seam."""

    def stored(time: float) -> float:
        elapsed = time - starts + 1e-9
        # Where the clock was set back, only the mark's own record tells which moment is meant.
        if 0 <= elapsed[record] < seconds:
            place = record
        else:
            place = int(np.where(elapsed < 0, np.inf, elapsed).argmin())
        within = time - starts[place]
        return place * seconds + (within if place == len(starts) - 1 else min(within, seconds))

    onset = stored(mark.onset)
    return Mark(onset, max(stored(mark.onset + mark.duration) - onset, 0.0), mark.text)


def read(files: FileSet, scratch: Path) -> Opened:
    path, is_bdf = files.main, files.format is Format.BDF
    file, ending = File(path, 3 if is_bdf else 2), ".bdf" if is_bdf else ".edf"
    stated = Stated(
        rates=[channel.count / file.seconds for channel in file.signals],
        units=[channel.unit for channel in file.signals],
        samples=file.samples,
    )
    reader = mne.io.read_raw_bdf if is_bdf else mne.io.read_raw_edf
    try:
        raw = reader(linked(path, scratch, ending), encoding="latin1")
    except (ValueError, OverflowError, AssertionError):
        # Patient, recording, start, the header's size, and the channels' reserved fields.
        neutral = b"X".ljust(80) * 2 + b"01.01.8500.00.00" + b"%-8d" % (256 * (file.count + 1))
        changes = {8: neutral, 256 + 224 * file.count: b" " * 32 * file.count}
        raw = reader(patched(path, scratch, ending, changes), encoding="latin1")
        stated.warnings.append(
            f"{path.name}: its start date or time, or another note in its header, is not valid. "
            "None of them is used."
        )

    starts, timed = file.annotations()
    if len(paused := _paused_records(file, starts)):
        stated.pauses = (paused * file.seconds).tolist()
        marks = [_without_pauses(mark, record, starts, file.seconds) for record, mark in timed]
    else:
        first = float(np.nan_to_num(starts[0]))
        marks = [mark._replace(onset=mark.onset - first) for _, mark in timed]
    stated.warnings += set_marks(raw, dict.fromkeys(marks + file.resumptions()), path.name)
    return raw, stated
