"""Reading any recording for a model, with its sidecars if it has some."""

import math
import statistics
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from anesflow.bids import labels, marks, signal_checks
from anesflow.bids.cache import content_digest
from anesflow.bids.header import Header, Mark
from anesflow.bids.inspection import header_of
from anesflow.bids.layout import SIGNAL_EXTENSIONS, Layout, Recording
from anesflow.bids.signal import open_signal
from anesflow.bids.signalfiles import signal_files
from anesflow.errors import UserError
from anesflow.files.table import as_number
from anesflow.importers.formats import check_readable, read_recording
from anesflow.locate import is_dataset
from anesflow.prepare.filtering import selected
from anesflow.use.feed import Feed, Reading, dataset_for, make_feed
from anesflow.use.manifest import Manifest


@dataclass(frozen=True)
class Signal:
    """`data` is the model's channels × samples, before the gain."""

    feed: Feed
    data: np.ndarray
    simulated: bool


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    check_readable(path)
    if path.suffix.lower() in SIGNAL_EXTENSIONS:
        with open_signal(path) as raw:
            yield raw
    else:
        yield read_recording(path)


def _require_plausible(feed: Feed, header: Header) -> None:
    amplitudes = dict(zip(header.channels, header.amplitudes, strict=True))
    live = [value for c in feed.filtering["channels"] if (value := amplitudes.get(c["source"], 0))]
    lowest, highest = signal_checks.PLAUSIBLE_MICROVOLTS
    if live and not lowest <= (typical := statistics.median(live)) <= highest:
        gain = 1000.0 ** round(math.log(15 / typical, 1000))
        raise UserError(
            f"{feed.name}: a typical amplitude of {typical:.3g} µV is implausible for EEG, so its "
            f"unit is probably wrong. Add --gain {gain:g}, or --gain 1 if the amplitude is right."
        )


def _signal(manifest: Manifest, path: Path, raw: Any, reading: Reading) -> Signal:
    header = header_of(raw, path)
    recording, layout = (
        Recording(path, ""),
        Layout(next(filter(is_dataset, path.parents), path.parent)),
    )
    is_bids = "sub" in recording.entities
    sidecar = layout.sidecar(recording) if is_bids else {}
    channels, events = (
        layout.table(recording, kind) if is_bids else None for kind in ("channels", "events")
    )
    is_known_format = path.suffix.lower() in SIGNAL_EXTENSIONS
    content = content_digest(signal_files(path)) if is_known_format else None
    dataset = dataset_for(manifest, header.channels, reading, content)
    line_freq = as_number(str(sidecar.get("PowerLineFrequency", raw.info["line_freq"])))
    reference = str(sidecar.get("EEGReference", ""))
    feed = make_feed(manifest, path, header, dataset, line_freq, channels, reference)
    feed.notes.extend(filter(None, [signal_checks.against_sidecar(recording, header, sidecar)]))
    if not dataset.gain:
        _require_plausible(feed, header)
    marked = list(header.marks)
    if events and events.has("trial_type"):
        marked += map(Mark._make, labels.timed_rows(events, "trial_type"))
    feed.filtering["seams"] = marks.seams("NAME", dataset, recording, header, sidecar, marked)
    feed.filtering["gaps"] = marks.gaps(marked, feed.sfreq)
    return Signal(
        feed, selected(raw, feed.filtering["channels"], path), is_bids and layout.is_simulated
    )


def read_signal(manifest: Manifest, recording: Any, reading: Reading) -> Signal:
    """`recording` is a path, or an MNE Raw."""
    if hasattr(recording, "get_data"):
        return _signal(manifest, Path("the recording"), recording, reading)
    path = Path(recording).absolute()
    with _opened(path) as raw:
        return _signal(manifest, path, raw, reading)
