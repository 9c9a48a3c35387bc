"""A recording in any format, as BIDS holds it: signals, markers and a monitor's numbers."""

from dataclasses import dataclass
from pathlib import Path

import mne
import numpy as np
import pandas as pd
from mne.io import BaseRaw

from anesflow.bids import marks
from anesflow.bids.channels import channel_kinds
from anesflow.bids.formats.bis_values import read_values
from anesflow.bids.formats.opened import GAP, SEAM, Part, marks_of, set_marks
from anesflow.bids.header import Header, Mark
from anesflow.bids.inspection import header_of
from anesflow.bids.signal import open_signal, stated_by
from anesflow.bids.signalfiles import FileSet, Format, file_set
from anesflow.errors import UserError
from anesflow.files.table import column_key
from anesflow.importers.tally import warn

_SIGNALS = ("eeg", "eog", "emg", "ecg")
_EVENT_COLUMNS = ("onset", "duration", "trial_type", "value", "sample")
# A channel that changes more often than this is a wave, not a reading or a trigger.
_READINGS_PER_SECOND, _TRIGGERS_PER_SECOND = 4, 20


@dataclass(frozen=True)
class Prepared:
    """Nothing in it identifies anyone, unless a marker's text or a part's name does."""

    raw: BaseRaw
    numbers: pd.DataFrame | None
    parts: list[Part]


@dataclass(frozen=True)
class _Steps:
    """A channel as the values that it holds, and the seconds at which each begins."""

    onsets: np.ndarray
    values: np.ndarray


def _steps(raw: BaseRaw, header: Header, place: int) -> _Steps:
    samples = stated_by(raw).samples
    values = samples(place) if samples else raw.get_data([place])[0]
    if not samples and header.types[place] in _SIGNALS and np.nanmax(np.abs(values)) < 0.01:
        values = values * 1e6
    held = (values[1:] == values[:-1]) | (np.isnan(values[1:]) & np.isnan(values[:-1]))
    rate = header.rates[place] if header.rates else header.sfreq
    starts = np.flatnonzero(np.r_[True, ~held | (rate <= _READINGS_PER_SECOND)])
    return _Steps(starts / rate, values[starts].astype(float))


def _triggers(steps: _Steps, prefix: str) -> list[Mark]:
    """Each change to a code other than 0 and the one at which the channel mostly rests."""
    codes = np.nan_to_num(steps.values).round().astype(int)
    changes = np.r_[True, np.diff(codes) != 0]
    onsets, codes = steps.onsets[changes], codes[changes]
    resting = 0 if 0 in codes or (codes == codes[0]).sum() < len(codes) / 2 else codes[0]
    return [
        Mark(onset, 0.0, f"{prefix}{code}")
        for onset, code in zip(onsets, codes, strict=True)
        if code != resting
    ]


def _as_columns(readings: dict[str, _Steps], seconds: float) -> pd.DataFrame:
    onsets = np.unique(np.concatenate([steps.onsets for steps in readings.values()]).round(6))
    table = pd.DataFrame({"onset": onsets, "duration": np.diff(onsets, append=seconds).round(6)})
    table = table.reindex(columns=_EVENT_COLUMNS)
    for label, steps in readings.items():
        name = column_key(label) or "channel"
        while name in table:
            name += "_"
        table[name] = steps.values[np.searchsorted(steps.onsets, onsets + 1e-6) - 1].round(6)
    return table


def _on_samples(found: list[Mark], header: Header) -> list[Mark]:
    """Seams and gaps under one name each, on their samples, and no marker past the last."""
    sfreq, samples = header.sfreq, header.samples
    seams = marks.marked_seams(found, header.pauses, sfreq)
    return [
        *(Mark(seam / sfreq, 0.0, SEAM) for seam in seams if 0 < seam < samples),
        *(
            Mark(a / sfreq, (b - a) / sfreq, GAP)
            for a, b in marks.gaps(found, sfreq)
            if a < samples
        ),
        *(
            Mark(min(onset, (samples - 1) / sfreq), length, " ".join(text.split()) or "n/a")
            for onset, length, text in found
            if not marks.is_break(text)
        ),
    ]


def prepare_recording(source: Path | FileSet) -> Prepared:
    files = source if isinstance(source, FileSet) else file_set(source)
    path = files.main
    with open_signal(files) as raw:
        header, found = header_of(raw), marks_of(raw)
        kinds, seconds = channel_kinds(header), header.samples / header.sfreq
        if "eeg" not in kinds:
            raise UserError(f"{path}: holds no EEG channel. Remove it from the import.")
        for warning in header.warnings:
            warn(warning)
        kept, readings, texts = {}, {}, {mark.text for mark in found}
        for place, (label, kind) in enumerate(zip(header.channels, kinds, strict=True)):
            if kind in _SIGNALS:
                kept[label] = kind
                continue
            steps = _steps(raw, header, place)
            pace = (len(steps.onsets) - 1) / seconds
            if kind == "stim" and pace <= _TRIGGERS_PER_SECOND:
                # EGI's event channels are among the markers already.
                prefix = f"{label}/" if kinds.count("stim") > 1 else ""
                found += [] if label in texts else _triggers(steps, prefix)
            elif pace <= _READINGS_PER_SECOND:
                readings[label] = steps
            elif header.types[place] in _SIGNALS:
                kept[label] = "misc"

        info = mne.create_info(list(kept), header.sfreq, list(kept.values()))
        info["bads"] = [label for label in raw.info["bads"] if label in kept]
        info["line_freq"] = raw.info["line_freq"]
        data = raw.get_data([header.channels.index(label) for label in kept])
        data[np.isinf(data)] = np.nan
        if np.nanmax(np.abs(data)) > 1e30:
            raise UserError(f"{path}: its values are no EEG, so it is damaged. Export it again.")
        bare = mne.io.RawArray(data, info)
        set_marks(bare, _on_samples(found, header))
        numbers = _as_columns(readings, seconds) if readings else None
        if files.format is Format.BIS:
            numbers = (values := read_values(files, seconds)).table
            for warning in values.warnings:
                warn(warning)
        return Prepared(bare, numbers, stated_by(raw).parts)
