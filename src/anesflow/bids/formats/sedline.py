"""A SedLine case: EDF files, each at the rate and range that the display had, as one recording."""

import filecmp
import re
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from fractions import Fraction
from pathlib import Path

import mne
import numpy as np

from anesflow.bids.exports import SEDLINE_NAME
from anesflow.bids.formats import edf
from anesflow.bids.formats.opened import (
    GAP,
    LONGEST_GAP_HOURS,
    SEAM,
    Opened,
    Part,
    Stated,
    explained,
    marks_of,
    set_marks,
)
from anesflow.bids.header import Mark
from anesflow.bids.signalfiles import FileSet, Format
from anesflow.errors import UserError, listing
from anesflow.files.text import require_content

_JOINED_WITHIN = 1.0
# Suppression is judged within ±5 µV, which steps of this size no longer resolve.
_COARSE_MICROVOLTS, _OFTEN_CLIPPED = 2.0, 0.01


@dataclass(frozen=True)
class _File:
    path: Path
    start: datetime | None
    sfreq: float
    # In volts, by label.
    channels: dict[str, np.ndarray]
    marks: list[Mark]
    seconds: float
    step: float
    clipped: float


def _time(text: str, form: str) -> datetime | None:
    with suppress(ValueError):
        return datetime.strptime(text, form)
    return None


def _load(path: Path, scratch: Path, warnings: list[str]) -> _File:
    require_content(path)
    with explained(path):
        raw, stated = edf.read(FileSet(Format.EDF, path), Path(tempfile.mkdtemp(dir=scratch)))
        stored, data, sfreq = edf.File(path, 2), raw.get_data(), raw.info["sfreq"]
        waves = [place for place, rate in enumerate(stated.rates) if rate == max(stated.rates)]
        # The display's steps can be coarser than those that the header states.
        rises = [np.diff(np.unique(data[place])) for place in waves]
        start = re.sub(r"\D", ".", stored.fixed[168:184].decode("latin-1"))
        warnings += stated.warnings
        return _File(
            path,
            _time(start, "%d.%m.%y%H.%M.%S"),
            sfreq,
            {raw.ch_names[place]: data[place] for place in waves},
            marks_of(raw) + [Mark(pause, 0.0, SEAM) for pause in stated.pauses],
            raw.n_times / sfreq,
            step=1e6 * min((float(rise.min()) for rise in rises if len(rise)), default=0.0),
            clipped=float(np.mean([stored.share_at_a_limit(place) for place in waves])),
        )


def _readable(paths: tuple[Path, ...], scratch: Path, warnings: list[str]) -> list[_File]:
    """One file's damage, as when the power was cut, does not lose the case."""
    files, causes = list[_File](), list[str]()
    for path in paths:
        try:
            file = _load(path, scratch, warnings)
        except UserError as error:
            causes.append(str(error))
            continue
        twin = next((f.path for f in files if _is_copy(f, file)), None)
        if twin:
            warnings.append(f"{path.name} is a copy of {twin.name}, and is left out.")
        else:
            files.append(file)
    if not files:
        raise UserError(*causes)
    warnings += [f"{cause} The rest of the case is read without it." for cause in causes]
    return files


def _named_start(path: Path) -> datetime | None:
    match = SEDLINE_NAME.match(path.name)
    return _time(match[1], "%y%m%d_%H%M%S") if match else None


def _is_copy(one: _File, other: _File) -> bool:
    starts = {_named_start(one.path), _named_start(other.path)} - {None}
    return len(starts) < 2 and filecmp.cmp(one.path, other.path, shallow=False)


def _in_order(files: list[_File], warnings: list[str]) -> list[tuple[float, _File]]:
    """With the seconds from the first's start. Anonymising gives all headers one time."""
    if len(files) == 1:
        return [(0.0, files[0])]
    headers, names = [file.start for file in files], [_named_start(file.path) for file in files]
    for times in (headers, names):
        if len(set(starts := [time for time in times if time])) == len(files):
            if times is names:
                warnings.append(
                    f"{files[0].path.parent.name}: the headers do not give each file its own "
                    "start, so the names do."
                )
            onsets = [(start - min(starts)).total_seconds() for start in starts]
            return sorted(zip(onsets, files, strict=True), key=lambda pair: pair[0])
    raise UserError(
        f"{files[0].path.parent}: neither the headers nor the names give each file its own start, "
        "so their order is unknown. Name them like EEG_yymmdd_hhmmss.edf, and remove any copies."
    )


def _resampled(file: _File, labels: list[str], sfreq: float) -> np.ndarray:
    if set(file.channels) != set(labels):
        raise UserError(
            f"{file.path}: has the channels {listing(file.channels)}, and the case's first file "
            f"{listing(labels)}. Move it out of the folder."
        )
    data = np.array([file.channels[label] for label in labels])
    ratio = Fraction(sfreq / file.sfreq).limit_denominator(20_000)
    if ratio == 1:
        return data
    from scipy.signal import resample_poly  # Slow to import, and rarely needed.

    data = resample_poly(data, ratio.numerator, ratio.denominator, axis=1, padtype="edge")
    return data[:, : round(file.seconds * sfreq)]


def _about_a_break(before: _File, after: _File, gap: float) -> str:
    if gap > LONGEST_GAP_HOURS * 3600:
        raise UserError(
            f"{after.path}: starts {gap / 3600:.0f} hours after {before.path.name} ends, so it may "
            "be another patient's. Put each case in a folder of its own."
        )
    text = f"{after.path.name} starts {abs(gap):.0f} s " + (
        f"after {before.path.name} ends, which is marked as a gap."
        if gap > 0
        else f"before {before.path.name} ends. Both are kept whole, with a seam, so it lies late."
    )
    for factor in (0.5, 2):
        if abs(before.seconds + gap - factor * before.seconds) <= _JOINED_WITHIN:
            text += (
                f" At {before.sfreq / factor:g} Hz they would join, so the {before.sfreq:g} Hz in "
                "the earlier header may be wrong: check its spectrum."
            )
    return text


def _doubts(part: Part) -> list[str]:
    doubts = []
    if part.step >= _COARSE_MICROVOLTS:
        doubts.append(f"{part.name}: its steps of {part.step:.3g} µV can pass for suppression.")
    if part.clipped >= _OFTEN_CLIPPED:
        doubts.append(f"{part.name}: {part.clipped:.1%} of its samples are clipped at a limit.")
    return doubts


def read(files: FileSet, scratch: Path) -> Opened:
    stated = Stated()
    ordered = _in_order(_readable(files.parts, scratch, stated.warnings), stated.warnings)
    labels, rates = list(ordered[0][1].channels), sorted({file.sfreq for _, file in ordered})
    # At a higher rate, some stretches would silently lack the top of the band.
    sfreq = rates[0]
    if len(rates) > 1:
        stated.warnings.append(
            f"{files.main.name}: its files are at {listing(f'{rate:g}' for rate in rates)} Hz, "
            f"and are all brought to {sfreq:g} Hz."
        )
    pieces, marks, end = list[np.ndarray](), list[Mark](), 0
    for (earlier, before), (start, file) in zip([ordered[0], *ordered], ordered, strict=False):
        gap = start - earlier - before.seconds
        if file is not before and abs(gap) > _JOINED_WITHIN + 1e-6:
            stated.warnings.append(_about_a_break(before, file, gap))
            absent = max(round(start * sfreq) - end, 0) if gap > 0 else 0
            marks.append(Mark(end / sfreq, absent / sfreq, GAP if absent else SEAM))
            pieces.append(np.zeros((len(labels), absent)))
            end += absent
        onset = end / sfreq
        marks += [mark._replace(onset=mark.onset + onset) for mark in file.marks]
        part = Part(file.path.name, onset, file.seconds, file.sfreq, file.step, file.clipped)
        stated.parts.append(part)
        stated.warnings += _doubts(part)
        pieces.append(_resampled(file, labels, sfreq))
        end += pieces[-1].shape[1]
    raw = mne.io.RawArray(np.hstack(pieces), mne.create_info(labels, sfreq, "eeg"))
    set_marks(raw, marks)
    return raw, stated
