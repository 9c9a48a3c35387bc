"""Fitting a recording's or a stream's channels to those of a model."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from anesflow.bids.channels import Montage, read_montage
from anesflow.bids.header import Header
from anesflow.config.dataset import Dataset
from anesflow.config.validation import validate
from anesflow.config.yamlfile import Document
from anesflow.electrodes import canonical, net_number
from anesflow.errors import UserError, listing
from anesflow.files.table import Table
from anesflow.plan.preparation import SAFE_WITHOUT_NOTCH, filter_settings
from anesflow.plan.selection import MAX_INTERPOLATED_SHARE, channel_sources
from anesflow.use.manifest import Manifest


@dataclass(frozen=True)
class Reading:
    """What a user says of a signal, above what the signal says of itself."""

    rename: Mapping[str, str] = field(default_factory=dict)
    gain: float | None = None
    line_freq: float | None = None


@dataclass(frozen=True)
class Feed:
    """`filtering` is what the `filter` stage would be told."""

    name: Path
    sfreq: float
    filtering: dict[str, Any]
    notes: list[str]

    @property
    def live_rows(self) -> list[int]:
        """The channels that should carry a signal."""
        channels = enumerate(self.filtering["channels"])
        return [
            row for row, channel in channels if channel["source"] and not channel["is_reference"]
        ]


def dataset_for(
    manifest: Manifest, names: list[str], reading: Reading, content: str | None = None
) -> Dataset:
    """A file that the model was trained on is read as it was then.

    Any other gets the training data's names for electrodes, but not the corrections of its files.
    """
    keys = next((dict(d.reading) for d in manifest.data if content in d.contents), None)
    if keys is None:
        keys = {"rename": {}}
        electrodes = set(map(canonical, names))
        for known in (dataset.reading for dataset in manifest.data):
            renames = known.get("rename", {}).items()
            keys["rename"] |= {old: new for old, new in renames if canonical(new) not in electrodes}
            if any(net_number(name) or name.isdigit() for name in electrodes):
                keys |= {key: known[key] for key in ("net", "reference_electrode") if key in known}
    keys["rename"] = {**keys.get("rename", {}), **reading.rename}
    keys |= {k: v for k in ("gain", "line_freq") if (v := getattr(reading, k)) is not None}
    return validate(Dataset, keys | {"root": "."}, Document(Path("the options")))


def _require_channels(name: Path, montage: Montage, channels: list[dict[str, Any]]) -> list[str]:
    """Returns the absent ones that can be interpolated."""
    absent = [c["name"] for c in channels if not c["source"] and not c["is_reference"]]
    located = {channel["name"] for channel in channels if channel["site"]}
    if len(absent) <= MAX_INTERPOLATED_SHARE * len(located) and set(absent) <= located:
        return absent
    wanted = [channel["name"] for channel in channels]
    present = [names[0] for names in montage.sources.values()]
    raise UserError(
        f"{name}: lacks {listing(absent, 8)}, of the model's {len(wanted)} channel(s). "
        f"It has {listing(present, 8)}. If one of them is such a channel under another name, say "
        "so with --rename NAME=CHANNEL; otherwise use a model trained on its channels."
    )


def make_feed(
    manifest: Manifest,
    name: Path,
    header: Header,
    dataset: Dataset,
    line_freq: float | None = None,
    table: Table | None = None,
    reference: str = "",
) -> Feed:
    montage = read_montage(name, header, table, reference, dataset)
    channels, notes = channel_sources(name, montage, manifest.channels), []
    if absent := _require_channels(name, montage, channels):
        notes.append(f"Missing, and interpolated: {listing(absent)}.")
    high = manifest.preprocess.band[1]
    if high > header.sfreq / 2:
        raise UserError(
            f"{name}: sampled at {header.sfreq:g} Hz, it cannot hold the {high:g} Hz "
            f"that the model goes up to. Record at {2 * high:g} Hz or more."
        )
    line_freq = line_freq if dataset.line_freq is None else dataset.line_freq
    if line_freq is None:
        line_freq = next((d.line_freq for d in manifest.data if d.line_freq), None)
        if high > SAFE_WITHOUT_NOTCH:
            notch = (
                f"{line_freq:g} Hz is removed, as in training" if line_freq else "none is removed"
            )
            notes.append(f"No line frequency is given, so {notch}. --line-freq sets it.")
    if not dataset.gain and (gains := {d.reading.get("gain", 1) for d in manifest.data} - {1}):
        notes.append(
            f"Training data had a gain of {listing(gains)}; this signal gets none (--gain)."
        )
    filtering = filter_settings(manifest.preprocess) | {
        "channels": channels,
        "net": montage.net,
        "gain": dataset.gain or 1.0,
        "line_freq": line_freq or None,
        "seams": [],
        "gaps": [],
    }
    return Feed(name, header.sfreq, filtering, notes)
