"""What the formats' readers return, and the steps that they share."""

import shutil
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import mne
import numpy as np
from mne.io import BaseRaw

from anesflow.bids.header import Mark
from anesflow.bids.signalfiles import FileSet
from anesflow.errors import UserError

SEAM, GAP = "boundary", "BAD_ACQ_SKIP"
# Within one case of a monitor. After a longer one, the patient or the clock has changed.
LONGEST_GAP_HOURS = 6


@dataclass(frozen=True)
class Part:
    """One of the files that were joined into a recording, as it was stored."""

    name: str
    onset: float
    seconds: float
    sfreq: float
    # The least difference between two samples, in µV, and the share at an end of the range.
    step: float
    clipped: float


@dataclass
class Stated:
    """What a file says that a Raw has no place for."""

    rates: list[float] = field(default_factory=list)
    units: list[str] = field(default_factory=list)
    pauses: list[float] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    # A channel's samples by its place, at its own rate and in its own unit.
    samples: Callable[[int], np.ndarray] | None = None
    files: FileSet | None = None
    parts: list[Part] = field(default_factory=list)


Opened = tuple[BaseRaw, Stated]


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turn whatever a format's reader raises into a message about the file."""
    try:
        with warnings.catch_warnings(action="ignore"), mne.use_log_level("error"):
            yield
    except (UserError, MemoryError):
        raise
    except Exception as error:
        cause = (str(error).strip().splitlines() or [type(error).__name__])[0]
        raise UserError(
            f"{path}: cannot be read, and may be damaged or truncated ({cause:.150}). "
            "Copy or export it again, or exclude the participant."
        ) from None


def linked(file: Path, scratch: Path, ending: str) -> Path:
    """The file under the ending that MNE insists on."""
    (link := scratch / f"signal{ending}").symlink_to(file.absolute())
    return link


def patched(file: Path, scratch: Path, ending: str, changes: Mapping[int, bytes]) -> Path:
    """A copy with other bytes at these offsets."""
    with (copy := shutil.copyfile(file, scratch / f"patched{ending}")).open("r+b") as content:
        for offset, replacement in changes.items():
            content.seek(offset)
            content.write(replacement)
    return copy


def decoded(text: bytes) -> str:
    """The formats ask for UTF-8, but Windows-1252 and Latin-1 are common."""
    for encoding in ("utf-8", "cp1252"):
        try:
            return text.decode(encoding)
        except UnicodeDecodeError:
            continue
    return text.decode("latin-1")


def marks_of(raw: BaseRaw) -> list[Mark]:
    found = raw.annotations
    onsets = (found.onset - raw.first_time).tolist()
    return list(map(Mark, onsets, found.duration.tolist(), map(str, found.description)))


def set_marks(raw: BaseRaw, marks: Iterable[Mark], name: str = "") -> list[str]:
    """Returns a warning if some lie outside the signal. A sample's rounding is not outside."""
    step, end = 1 / raw.info["sfreq"], raw.n_times / raw.info["sfreq"]
    marks = list(marks)
    kept = [mark for mark in marks if -step - mark.duration <= mark.onset <= end + step]
    onsets = [min(max(mark.onset, -mark.duration), end) for mark in kept]
    raw.set_annotations(
        mne.Annotations(onsets, [mark.duration for mark in kept], [mark.text for mark in kept]),
        emit_warning=False,
    )
    if lost := len(marks) - len(kept):
        return [f"{name}: {lost} of its markers lie outside its {end:g} s, and are left out."]
    return []


def joined_epochs(epochs: mne.BaseEpochs, marks: Iterable[Mark] = ()) -> BaseRaw:
    """Epochs end to end as one recording, with a seam between them."""
    raw = mne.io.RawArray(np.concatenate(epochs.get_data(), axis=1), epochs.info)
    seams = np.arange(1, len(epochs)) * len(epochs.times) / raw.info["sfreq"]
    set_marks(raw, [*marks, *(Mark(seam, 0.0, SEAM) for seam in seams)])
    return raw
