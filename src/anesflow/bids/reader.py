"""The one place that settles a recording's names, units, types, seams and gaps."""

from dataclasses import dataclass

from anesflow.bids import labels, marks, signal_checks
from anesflow.bids.channels import Montage, read_montage
from anesflow.bids.header import Header, Mark
from anesflow.bids.layout import Layout, Recording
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
    name: str, dataset: Dataset, layout: Layout, recording: Recording, header: Header
) -> Settled:
    sidecar, reference = layout.sidecar(recording), "EEGReference"
    table = layout.table(recording, "channels")
    montage = read_montage(recording.path, header, table, str(sidecar.get(reference, "")), dataset)
    doubts = [
        signal_checks.against_sidecar(recording, header, sidecar),
        signal_checks.amplitude(name, dataset, recording, header, montage),
    ]
    line_freq = dataset.line_freq
    if line_freq is None:
        line_freq = as_number(str(sidecar.get("PowerLineFrequency")))
    events, marked = layout.table(recording, "events"), list(header.marks)
    if events and events.has("trial_type"):
        marked += map(Mark._make, labels.timed_rows(events, "trial_type"))
    return Settled(
        montage,
        line_freq,
        marks.seams(name, dataset, recording, header, sidecar, marked),
        marks.gaps(marked, header.sfreq),
        marks.bad_spans(marked),
        list(filter(None, doubts)),
    )
