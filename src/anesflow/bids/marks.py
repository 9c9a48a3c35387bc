"""Where a signal has seams, gaps and bad stretches, by its marks and its sidecar."""

import re
from collections.abc import Sequence

from anesflow.bids.advice import Advice
from anesflow.bids.header import Header, Mark
from anesflow.bids.labels import timed_rows
from anesflow.bids.layout import Facts, Recording
from anesflow.config.dataset import Dataset
from anesflow.errors import UserError
from anesflow.files.table import Table, as_number

# EEGLAB writes -99 among numeric types. At a DC correction a BrainVision amplifier steps.
_SEAM = re.compile(
    r"((bad|edge)[ _])?boundary$|edge$|new segment|dc correction$|-99(\.0*)?$", re.IGNORECASE
)
# ANT amplifiers mark a disconnection.
_GAP = re.compile(r"bad_acq_skip|bad_disconnection$", re.IGNORECASE)
_BAD = re.compile(r"(\w+/)?bad", re.IGNORECASE)

# From the file's own annotations and from events.tsv.
Marks = Sequence[Mark]


def _has(pattern: re.Pattern[str], text: str) -> bool:
    """BrainVision puts a marker's type before its text, and each conversion adds another."""
    return any(pattern.match(part.strip()) for part in text.split("/"))


def is_break(text: str) -> bool:
    return _has(_SEAM, text) or _has(_GAP, text)


def is_about_the_signal(text: str) -> bool:
    return is_break(text) or bool(_BAD.match(text))


def in_events(events: Table | None) -> list[Mark]:
    """EEGLAB and FieldTrip export a marker's text to `value` or `type`, not to `trial_type`."""
    if events is None:
        return []
    found = timed_rows(events, "trial_type") if events.has("trial_type") else []
    for column in filter(events.has, ("value", "type", "event_type")):
        # Here, -99 is more likely to stand for a missing value.
        texts = {text for text in events.column(column) if text and as_number(text) is None}
        if breaks := set(filter(is_break, texts)):
            found += [row for row in timed_rows(events, column) if row[2] in breaks]
    return list(map(Mark._make, found))


def marked_seams(marks: Marks, pauses: Sequence[float], sfreq: float) -> set[int]:
    times = [
        onset
        for onset, length, text in marks
        if _has(_SEAM, text) or (_has(_GAP, text) and not round(length * sfreq))
    ]
    # EEGLAB puts a boundary half-way between two samples.
    return {round(time * sfreq + 0.01) for time in [*times, *pauses]} - {0}


def seams(
    advice: Advice,
    dataset: Dataset,
    recording: Recording,
    header: Header,
    sidecar: Facts,
    marks: Marks,
) -> list[int]:
    sfreq, samples = header.sfreq, header.samples
    found = marked_seams(marks, header.pauses, sfreq)
    epoch = dataset.epoch_length
    if not epoch and str(sidecar.get("RecordingType")).lower() == "epoched" and not _tiles(found):
        epoch = as_number(str(sidecar.get("EpochLength")))
        if not epoch and not found:
            raise UserError(
                f"{recording.path}: its sidecar says `epoched` but gives no EpochLength. "
                f"{advice.epoch_length}."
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
        if _has(_GAP, text)
    }
    return sorted([start, end] for start, end in found if end > start)


def bad_spans(marks: Marks) -> list[list[float]]:
    found = {
        (round(onset, 6), round(onset + length, 6))
        for onset, length, text in marks
        if _BAD.match(text) and not is_break(text)
    }
    return sorted(map(list, found))
