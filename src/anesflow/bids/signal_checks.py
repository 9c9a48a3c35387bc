"""What a header and its sidecar say of a signal: is it whole and sane?

A check raises for what cannot be right, and returns a warning for what is doubtful.
"""

import math
import statistics
from collections.abc import Sequence
from pathlib import Path

from anesflow.bids.advice import Advice
from anesflow.bids.channels import FLAT_BELOW
from anesflow.bids.header import Header
from anesflow.bids.layout import Facts, Recording
from anesflow.bids.signalfiles import signal_files
from anesflow.errors import UserError, listing
from anesflow.files.table import as_number

PLAUSIBLE_MICROVOLTS = (0.2, 1500.0)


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


def _is_plausible(microvolts: float) -> bool:
    return PLAUSIBLE_MICROVOLTS[0] <= microvolts <= PLAUSIBLE_MICROVOLTS[1]


def amplitudes(
    path: Path, header: Header, labels: Sequence[str], gain: float | None, advice: Advice
) -> list[str]:
    """Judges each of these channels. A gain, even of 1, turns a refusal into a warning."""
    stored = dict(zip(header.channels, header.amplitudes, strict=True))
    live = {label: stored[label] * (gain or 1) for label in labels if stored[label] >= FLAT_BELOW}
    doubts = []
    if flat := [label for label in labels if label not in live]:
        doubts.append(
            f"{path.name}: flat in every second that was sampled: {listing(flat)}. "
            f"No gain mends that; {advice.leave_out}."
        )
    odd = {label: value for label, value in live.items() if not _is_plausible(value)}
    if not odd:
        return doubts
    typical = statistics.median(live.values())
    factor = 1000.0 ** round(math.log(15 / typical, 1000))
    mended = sum(_is_plausible(value * factor) for value in live.values())
    if not _is_plausible(typical) and mended > 0.75 * len(live):
        finding = (
            f"a typical amplitude of {typical:.3g} µV is implausible for EEG ({listing(odd, 6)})"
        )
        if gain:
            return [*doubts, f"{path.name}: even with a gain of {gain:g}, {finding}."]
        raise UserError(
            f"{path}: {finding}, so its unit is probably wrong. Add {advice.gain(factor)}, "
            f"or {advice.gain(1)} if the amplitude is right."
        )
    finding = (
        "the amplitude is implausible for EEG in "
        f"{listing(f'{label} ({value:.3g} µV)' for label, value in odd.items())}, through a wrong "
        "unit or a faulty electrode. No one gain fits all channels: correct the units of these in "
        f"the file, or {advice.leave_out}."
    )
    if gain or _is_plausible(typical):
        return [*doubts, f"{path.name}: {finding}"]
    raise UserError(f"{path}: {finding} To accept them as they are, add {advice.gain(1)}.")
