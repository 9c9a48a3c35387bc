"""The one place that settles a recording's names, units, types, seams and gaps."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from anesflow.bids import marks, signal_checks
from anesflow.bids.advice import Advice
from anesflow.bids.channels import Montage, read_montage
from anesflow.bids.header import Header
from anesflow.bids.layout import Recording
from anesflow.bids.sidecars import Sidecars
from anesflow.config.dataset import Dataset
from anesflow.files.table import as_number


@dataclass(frozen=True)
class Settled:
    montage: Montage
    line_freq: float | None
    # In samples of the file: where one stretch ends and the next starts, and where data are absent.
    seams: list[int]
    gaps: list[list[int]]
    # In seconds: what someone marked as BAD.
    bad_spans: list[list[float]]
    doubts: list[str]


def settle(
    path: Path,
    header: Header,
    sidecars: Sidecars,
    options: Dataset,
    advice: Advice,
    wanted: Sequence[str] | None = None,
) -> Settled:
    """Amplitudes are judged in the `wanted` channels, or else in all EEG not marked bad."""
    montage = read_montage(path, header, sidecars, options, advice)
    recording, facts = Recording(path, ""), sidecars.facts
    names = montage.eeg if wanted is None else wanted
    judged = [
        found[0]
        for name, found in zip(names, montage.labels(names), strict=True)
        if found
        and not montage.is_reference(name)
        and found[0] not in montage.monitor_numbers
        and (wanted or found[0] not in montage.marked_bad)
    ]
    doubts = [
        *header.warnings,
        *montage.doubts,
        signal_checks.against_sidecar(recording, header, facts),
        *signal_checks.amplitudes(path, header, judged, options.gain, advice),
    ]
    line_freq = options.line_freq
    if line_freq is None:
        line_freq = as_number(str(facts.get("PowerLineFrequency")))
    marked = [*header.marks, *marks.in_events(sidecars.events)]
    return Settled(
        montage,
        line_freq,
        marks.seams(advice, options, recording, header, facts, marked),
        marks.gaps(marked, header.sfreq),
        marks.bad_spans(marked),
        list(filter(None, doubts)),
    )
