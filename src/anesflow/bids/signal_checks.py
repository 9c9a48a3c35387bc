"""What a header and its sidecar say of a signal: is it whole and sane?

A check raises for what cannot be right, and returns a warning for what is doubtful.
"""

import math
import statistics
from typing import Any

from anesflow.bids.channels import Montage
from anesflow.bids.header import Header
from anesflow.bids.layout import Recording
from anesflow.bids.signalfiles import signal_files
from anesflow.config.dataset import Dataset
from anesflow.errors import UserError
from anesflow.files.table import as_number

PLAUSIBLE_MICROVOLTS = (0.2, 1500.0)
Facts = dict[str, Any]


def against_sidecar(recording: Recording, header: Header, sidecar: Facts) -> str | None:
    stated_rate = as_number(str(sidecar.get("SamplingFrequency")))
    stated_length = as_number(str(sidecar.get("RecordingDuration"))) or 0
    length = header.samples / header.sfreq
    continuous = str(sidecar.get("RecordingType", "continuous")).lower() == "continuous"
    if stated_rate and not math.isclose(stated_rate, header.sfreq, rel_tol=1e-3):
        return (
            f"{recording.path.name} is sampled at {header.sfreq:g} Hz, which is used, "
            f"although its sidecar says {stated_rate:g} Hz."
        )
    if continuous and not header.pauses and length < 0.99 * stated_length - 1:
        raise UserError(
            f"{signal_files(recording.path)[:2][-1]}: the file is truncated: it lasts "
            f"{length:g} s and its sidecar says {stated_length:g} s. Copy it again, or "
            "correct RecordingDuration if it was cut on purpose."
        )
    return None


def amplitude(
    name: str, dataset: Dataset, recording: Recording, header: Header, montage: Montage
) -> str | None:
    by_channel = dict(zip(header.channels, header.amplitudes, strict=True))
    usable = [channel for channel in montage.eeg if channel not in montage.marked_bad]
    live = [value for channel in usable if (value := by_channel[montage.sources[channel][0]]) > 0]
    if not live:
        return None
    typical = statistics.median(live) * (dataset.gain or 1)
    if PLAUSIBLE_MICROVOLTS[0] <= typical <= PLAUSIBLE_MICROVOLTS[1]:
        return None
    finding = f"a typical amplitude of {typical:.3g} µV is implausible for EEG"
    if dataset.gain:
        return f"{recording.path.name}: even with `gain`, {finding}."
    gain = 1000.0 ** round(math.log(15 / typical, 1000))
    raise UserError(
        f"{recording.path}: {finding}, so its unit is probably wrong. Set `gain: {gain:g}` "
        f"under datasets.{name}, or `gain: 1` if the amplitude is right."
    )
