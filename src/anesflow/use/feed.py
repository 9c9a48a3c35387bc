"""Fitting a recording's or a stream's channels to those of a model."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from anesflow import caps
from anesflow.bids.advice import Advice
from anesflow.bids.channels import Montage
from anesflow.bids.header import Header
from anesflow.bids.kinds import is_named_as_number, other_signal
from anesflow.bids.reader import settle
from anesflow.bids.sidecars import Sidecars
from anesflow.config.dataset import Dataset
from anesflow.config.validation import validate
from anesflow.config.yamlfile import Document
from anesflow.electrodes import canonical, electrode_of, is_standard, net_number
from anesflow.errors import UserError, listing
from anesflow.plan import selection
from anesflow.plan.preparation import SAFE_WITHOUT_NOTCH, filter_settings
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
        keys = {}
        for dataset in manifest.data:
            inherited = _inherited(dataset.reading, names, manifest.channels)
            keys |= inherited | {"rename": keys.get("rename", {}) | inherited["rename"]}
    keys["rename"] = {**keys.get("rename", {}), **reading.rename}
    keys |= {k: v for k in ("gain", "line_freq") if (v := getattr(reading, k)) is not None}
    return validate(Dataset, keys | {"root": "."}, Document(Path("the options")))


def _inherited(known: dict[str, Any], labels: list[str], wanted: tuple[str, ...]) -> dict[str, Any]:
    are_pins = caps.are_pins(labels)
    present = set(map(canonical, labels))
    sites = {name for name in present if is_standard(name) and not (are_pins and caps.pin_of(name))}
    there = sites if are_pins else present
    renames = {
        o: new for o, new in known.get("rename", {}).items() if electrode_of(new) not in there
    }
    # What moved a name out of the way in the training data must not remove a wanted channel here.
    kept = sites & {*wanted} - {electrode_of(new) for new in renames.values()}
    keys: dict[str, Any] = {
        "rename": {o: n for o, n in renames.items() if electrode_of(o) not in kept}
    }
    if known.get("net") in caps.BIOSEMI:
        pins = set(filter(None, map(caps.pin_of, labels)))
        is_same_cap = are_pins and not caps.cap_of(pins)
    else:
        is_same_cap = not are_pins and any(net_number(name) or name.isdigit() for name in present)
    return keys | {
        k: known[k] for k in ("net", "reference_electrode") if is_same_cap and k in known
    }


def _fit_channels(name: Path, montage: Montage, channels: list[dict[str, Any]]) -> list[str]:
    """Refuses what cannot feed the model, and returns notes on the rest."""
    # Only a model that was trained on such numbers asks for them, and it keeps its predictions.
    leaked = [
        channel
        for channel in channels
        if channel["source"] in montage.monitor_numbers
        and (is_named_as_number(channel["name"]) or other_signal(channel["name"]))
    ]
    rest = [channel for channel in channels if channel not in leaked]
    selection.refuse_monitor_numbers(name, montage, rest, "Give the model a channel of EEG.")
    notes = []
    if names := [channel["name"] for channel in leaked]:
        notes.append(
            f"The model was trained with a monitor's numbers ({listing(names)}) "
            "as if they were EEG, so its values and scores cannot be trusted. Export it again."
        )
    absent = selection.missing_channels(channels)
    if reason := selection.why_not_repairable(montage, channels, absent):
        present = [labels[0] for labels in montage.sources.values()]
        raise UserError(
            f"{name}: lacks {listing(absent, 8)}, of the model's {len(channels)} channel(s); "
            f"{reason}. It has {listing(present, 8)}. If one of them is such a channel under "
            f"another name, say so with {Advice().rename}; otherwise use a model trained on its "
            "channels."
        )
    return notes + [f"Missing, and interpolated: {listing(absent)}."] * bool(absent)


def make_feed(
    manifest: Manifest,
    name: Path,
    header: Header,
    dataset: Dataset,
    sidecars: Sidecars | None = None,
) -> Feed:
    """Puts a file's or a stream's header through the checks of a study's recording."""
    settled = settle(name, header, sidecars or Sidecars(), dataset, Advice(), manifest.channels)
    montage = settled.montage
    channels = selection.channel_sources(name, montage, manifest.channels, Advice())
    notes = [*settled.doubts, *_fit_channels(name, montage, channels)]
    if montage.are_pins(manifest.channels):
        notes = [note for note in notes if note != montage.placed.doubt]
    trained = {old for data in manifest.data for old in data.reading.get("rename", {})}
    if idle := [old for old in montage.unused_renames if old not in trained]:
        notes.append(f"It has no channel {listing(idle)}, named in --rename.")
    high = manifest.preprocess.band[1]
    if high > header.sfreq / 2:
        raise UserError(
            f"{name}: sampled at {header.sfreq:g} Hz, it cannot hold the {high:g} Hz "
            f"that the model goes up to. Record at {2 * high:g} Hz or more."
        )
    line_freq = settled.line_freq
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
        "seams": settled.seams,
        "gaps": settled.gaps,
    }
    return Feed(name, header.sfreq, filtering, notes)
