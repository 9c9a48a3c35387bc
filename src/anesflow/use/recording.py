"""Reading any recording for a model, with its sidecars if it has some."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from mne.io import BaseRaw

from anesflow.bids.cache import content_digest
from anesflow.bids.inspection import header_of
from anesflow.bids.layout import Layout, Recording, is_dataset
from anesflow.bids.sidecars import Sidecars
from anesflow.bids.signal import open_signal, selected, stated_by
from anesflow.contracts.export import Manifest, Reading
from anesflow.use.feed import Feed, dataset_for, make_feed


@dataclass(frozen=True)
class Signal:
    """`data` is the model's channels × samples, before the gain."""

    feed: Feed
    data: np.ndarray
    simulated: bool


def _signal(manifest: Manifest, path: Path, raw: BaseRaw, reading: Reading) -> Signal:
    header = header_of(raw)
    recording = Recording(path, "")
    layout = Layout(next(filter(is_dataset, path.parents), path.parent))
    is_bids = "sub" in recording.entities
    sidecars = Sidecars.of(layout, recording) if is_bids else Sidecars()
    sidecars.facts.setdefault("PowerLineFrequency", raw.info["line_freq"])
    files = stated_by(raw).files
    content = content_digest(files.files) if files else None
    dataset = dataset_for(manifest, header.channels, reading, content)
    feed = make_feed(manifest, path, header, dataset, sidecars)
    return Signal(feed, selected(raw, feed.filtering.channels), is_bids and layout.is_simulated)


def read_signal(
    manifest: Manifest, recording: "str | os.PathLike[str] | BaseRaw", reading: Reading
) -> Signal:
    """`recording` is a path, or an MNE Raw."""
    if isinstance(recording, BaseRaw):
        return _signal(manifest, Path("the recording"), recording, reading)
    path = Path(recording).absolute()
    with open_signal(path) as raw:
        return _signal(manifest, path, raw, reading)
