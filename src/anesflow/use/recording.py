"""Reading any recording for a model, with its sidecars if it has some."""

import math
import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from mne.io import BaseRaw

from anesflow.bids.cache import content_digest
from anesflow.bids.formats.opened import marks_of
from anesflow.bids.header import Mark
from anesflow.bids.inspection import header_of
from anesflow.bids.labels import timed_rows
from anesflow.bids.layout import Layout, Recording, is_dataset
from anesflow.bids.marks import is_break
from anesflow.bids.sidecars import Sidecars
from anesflow.bids.signal import open_signal, selected, stated_by
from anesflow.contracts.export import Manifest, Reading
from anesflow.electrodes import canonical
from anesflow.errors import UserError
from anesflow.files.table import Table, as_number
from anesflow.use.feed import Feed, dataset_for, make_feed

# In Hz. A lone cutoff below this is a high-pass, whichever column it stands in.
_HIGHEST_HIGH_PASS = 5.0


@dataclass(frozen=True)
class Signal:
    """`data` is the model's channels × samples, before the gain."""

    feed: Feed
    data: np.ndarray
    simulated: bool
    markers: tuple[Mark, ...] = ()
    # In Hz: the lowest that is stated for these channels.
    low_pass: float = math.inf


def surroundings(path: Path, raw: BaseRaw) -> tuple[Sidecars, bool]:
    """What a dataset says of the recording, if it lies in one, and whether it is simulated."""
    recording = Recording(path, "")
    layout = Layout(next(filter(is_dataset, path.parents), path.parent))
    is_bids = "sub" in recording.entities
    sidecars = Sidecars.of(layout, recording) if is_bids else Sidecars()
    sidecars.facts.setdefault("PowerLineFrequency", raw.info["line_freq"])
    return sidecars, is_bids and layout.is_simulated


def low_pass_of(raw: BaseRaw, sidecars: Sidecars, label: str) -> float:
    """The lowest of what the file and channels.tsv state, and the Nyquist frequency."""
    stated, table = [raw.info["sfreq"] / 2, raw.info["lowpass"]], sidecars.channels
    if table and table.has("high_cutoff"):
        columns = [table.column(name) for name in ("low_cutoff", "high_cutoff") if table.has(name)]
        for name, *cells in zip(table.column("name"), *columns, strict=True):
            cutoffs = [as_number(cell or "") or 0 for cell in cells]
            # Datasets differ on which of the two columns is the low-pass.
            if canonical(name or "") == canonical(label) and max(cutoffs) > _HIGHEST_HIGH_PASS:
                stated.append(max(cutoffs))
    return float(min(filter(None, stated)))


def markers_of(raw: BaseRaw, events: Table | None) -> tuple[Mark, ...]:
    """From the file and events.tsv, in time order, without seams and gaps."""
    found = [mark._replace(text=mark.text.removeprefix("Comment/")) for mark in marks_of(raw)]
    if events and (column := next(filter(events.has, ("trial_type", "value")), None)):
        # Markers only adorn a figure, so a table without usable times stops nothing.
        with suppress(UserError):
            found += map(Mark._make, timed_rows(events, column))
    distinct = {(round(mark.onset, 1), mark.text): mark for mark in found}
    return tuple(sorted(mark for mark in distinct.values() if not is_break(mark.text)))


def _signal(manifest: Manifest, path: Path, raw: BaseRaw, reading: Reading) -> Signal:
    header = header_of(raw)
    sidecars, simulated = surroundings(path, raw)
    files = stated_by(raw).files
    content = content_digest(files.files) if files else None
    dataset = dataset_for(manifest, header.channels, reading, content)
    feed = make_feed(manifest, path, header, dataset, sidecars)
    channels = feed.filtering.channels
    low_pass = min(low_pass_of(raw, sidecars, channel.source or "") for channel in channels)
    markers = markers_of(raw, sidecars.events)
    return Signal(feed, selected(raw, channels), simulated, markers, low_pass)


def read_signal(
    manifest: Manifest, recording: "str | os.PathLike[str] | BaseRaw", reading: Reading
) -> Signal:
    """`recording` is a path, or an MNE Raw."""
    if isinstance(recording, BaseRaw):
        return _signal(manifest, Path("the recording"), recording, reading)
    path = Path(recording).absolute()
    with open_signal(path) as raw:
        return _signal(manifest, path, raw, reading)
