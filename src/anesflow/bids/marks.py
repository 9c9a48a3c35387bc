"""Where a signal has seams, gaps and bad stretches, by its marks and its sidecar."""

import re
from collections.abc import Sequence

from anesflow.bids.header import Header, Mark
from anesflow.bids.layout import Recording
from anesflow.bids.signal_checks import Facts
from anesflow.config.dataset import Dataset
from anesflow.errors import UserError
from anesflow.files.table import as_number

_SEAM = re.compile(r"((bad|edge)[ _])?boundary$|new segment", re.IGNORECASE)
_GAP = re.compile(r"bad_acq_skip$", re.IGNORECASE)
# BrainVision puts a marker's type before its text.
_BAD = re.compile(r"(\w+/)?bad", re.IGNORECASE)

# From the file's own annotations and from events.tsv.
Marks = Sequence[Mark]


def seams(
    name: str, dataset: Dataset, recording: Recording, header: Header, sidecar: Facts, marks: Marks
) -> list[int]:
    sfreq, samples = header.sfreq, header.samples
    times = [
        onset
        for onset, length, text in marks
        if _SEAM.match(text) or (_GAP.match(text) and not round(length * sfreq))
    ]
    # EEGLAB puts a boundary half-way between two samples.
    found = {round(time * sfreq + 0.01) for time in times + header.pauses} - {0}
    epoch = dataset.epoch_length
    if not epoch and str(sidecar.get("RecordingType")).lower() == "epoched" and not _tiles(found):
        epoch = as_number(str(sidecar.get("EpochLength")))
        if not epoch and not found:
            raise UserError(
                f"{recording.path}: its sidecar says `epoched` but gives no EpochLength. "
                f"Set `epoch_length`, in seconds, under datasets.{name}."
            )
    if epoch:
        found.update(range(0, samples, max(round(epoch * sfreq), 1)))
    return sorted(seam for seam in found if 0 < seam < samples)


def _tiles(found: set[int]) -> bool:
    """Whether the file marks its own equal epochs. EpochLength is often a sample short of them."""
    return len(found) > 1 and sorted(found) == [min(found) * (i + 1) for i in range(len(found))]


def gaps(marks: Marks, sfreq: float) -> list[list[int]]:
    found = {
        (max(round(onset * sfreq), 0), round((onset + length) * sfreq))
        for onset, length, text in marks
        if _GAP.match(text)
    }
    return sorted([start, end] for start, end in found if end > start)


def bad_spans(marks: Marks) -> list[list[float]]:
    found = {
        (round(onset, 6), round(onset + length, 6))
        for onset, length, text in marks
        if _BAD.match(text) and not _SEAM.match(text) and not _GAP.match(text)
    }
    return sorted(map(list, found))
