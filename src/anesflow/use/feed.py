"""Fitting a recording's or a stream's channels to those of a model."""

from dataclasses import dataclass
from pathlib import Path

from anesflow import caps
from anesflow.bids import sources
from anesflow.bids.advice import Advice
from anesflow.bids.channels import Montage, read_montage
from anesflow.bids.header import Header
from anesflow.bids.kinds import is_named_as_number, other_signal
from anesflow.bids.reader import Settled, settle
from anesflow.bids.sidecars import Sidecars
from anesflow.bids.signal_checks import PLAUSIBLE_MICROVOLTS
from anesflow.config.dataset import Dataset
from anesflow.config.validation import validate
from anesflow.config.yamlfile import Document
from anesflow.contracts.export import Manifest, Reading
from anesflow.contracts.prepare import SAFE_WITHOUT_NOTCH, Channel, Filtering, why_too_slow
from anesflow.electrodes import canonical, electrode_of, is_standard, net_number
from anesflow.errors import UserError, listing
from anesflow.use.forehead import choose_channels, note_on


@dataclass(frozen=True)
class Feed:
    name: Path
    sfreq: float
    filtering: Filtering
    notes: list[str]
    # Whether the model takes each channel alone, and the rows that channels.tsv marks bad.
    each_alone: bool = False
    marked_bad: tuple[int, ...] = ()

    @property
    def live_rows(self) -> list[int]:
        """The channels that should carry a signal."""
        channels = enumerate(self.filtering.channels)
        return [row for row, channel in channels if channel.source and not channel.is_reference]


def dataset_for(
    manifest: Manifest, names: list[str], reading: Reading, content: str | None = None
) -> Dataset:
    """A file that the model was trained on is read as it was then.

    Any other gets the training data's names for electrodes, but not the corrections of its files.
    """
    keys = next((d.reading.stored() for d in manifest.data if content in d.contents), None)
    if keys is None:
        inherited = [
            _inherited(dataset.reading, names, manifest.channels) for dataset in manifest.data
        ]
        keys = {key: value for one in inherited for key, value in one.stored().items()}
        keys["rename"] = {old: new for one in inherited for old, new in one.rename.items()}
    renames = Reading.model_validate(keys).rename | reading.rename
    return validate(
        Dataset,
        keys | reading.stored() | {"rename": renames, "root": "."},
        Document(Path("the options")),
    )


def _inherited(known: Reading, labels: list[str], wanted: tuple[str, ...]) -> Reading:
    are_pins = caps.are_pins(labels)
    present = set(map(canonical, labels))
    sites = {name for name in present if is_standard(name) and not (are_pins and caps.pin_of(name))}
    there = sites if are_pins else present
    renames = {old: new for old, new in known.rename.items() if electrode_of(new) not in there}
    # What moved a name out of the way in the training data must not remove a wanted channel here.
    kept = sites & {*wanted} - {electrode_of(new) for new in renames.values()}
    renames = {old: new for old, new in renames.items() if electrode_of(old) not in kept}
    if known.net in caps.BIOSEMI:
        pins = set(filter(None, map(caps.pin_of, labels)))
        is_same_cap = are_pins and not caps.cap_of(pins)
    else:
        is_same_cap = not are_pins and any(net_number(name) or name.isdigit() for name in present)
    if not is_same_cap:
        return Reading(rename=renames)
    return Reading(rename=renames, net=known.net, reference_electrode=known.reference_electrode)


def _fit_channels(name: Path, montage: Montage, channels: list[Channel]) -> list[str]:
    """Refuses what cannot feed the model, and returns notes on the rest."""
    # Only a model that was trained on such numbers asks for them, and it keeps its predictions.
    leaked = [
        channel
        for channel in channels
        if channel.source in montage.monitor_numbers
        and (is_named_as_number(channel.name) or other_signal(channel.name))
    ]
    rest = [channel for channel in channels if channel not in leaked]
    sources.refuse_monitor_numbers(name, montage, rest, "Give the model a channel of EEG.")
    notes = []
    if names := [channel.name for channel in leaked]:
        notes.append(
            f"The model was trained with a monitor's numbers ({listing(names)}) "
            "as if they were EEG, so its values and scores cannot be trusted. Export it again."
        )
    absent = sources.missing_channels(channels)
    if reason := sources.why_not_repairable(montage, channels, absent):
        present = [labels[0] for labels in montage.sources.values()]
        raise UserError(
            f"{name}: lacks {listing(absent, 8)}, of the model's {len(channels)} channel(s); "
            f"{reason}. It has {listing(present, 8)}. If one of them is such a channel under "
            f"another name, say so with {Advice().rename}; otherwise use a model trained on its "
            "channels."
        )
    return notes + [f"Missing, and interpolated: {listing(absent)}."] * bool(absent)


def _the_models_own(
    manifest: Manifest, name: Path, header: Header, dataset: Dataset, sidecars: Sidecars
) -> tuple[Settled, list[Channel], list[str]]:
    settled = settle(name, header, sidecars, dataset, Advice(), manifest.channels)
    montage = settled.montage
    channels = sources.channel_sources(name, montage, manifest.channels, Advice())
    notes = [*settled.doubts, *_fit_channels(name, montage, channels)]
    if montage.are_pins(manifest.channels):
        notes = [note for note in notes if note != montage.placed.doubt]
    return settled, channels, notes


def _any_of_the_forehead(
    manifest: Manifest, name: Path, header: Header, dataset: Dataset, sidecars: Sidecars
) -> tuple[Settled, list[Channel], list[str]]:
    montage = read_montage(name, header, sidecars, dataset, Advice())
    chosen = choose_channels(name, montage, manifest.task.input.channels)
    # One plausible channel vouches for the unit. The others are judged window by window.
    (least, most), gain = PLAUSIBLE_MICROVOLTS, dataset.gain or 1
    amplitudes = dict(zip(header.channels, header.amplitudes, strict=True))
    plausible = [own for label, own in chosen.items() if least <= amplitudes[label] * gain <= most]
    settled = settle(name, header, sidecars, dataset, Advice(), plausible or [*chosen.values()])
    channels = [
        Channel(name=own, source=label, site=None, is_reference=False)
        for label, own in chosen.items()
    ]
    return settled, channels, [note_on(chosen), *settled.doubts]


def make_feed(
    manifest: Manifest,
    name: Path,
    header: Header,
    dataset: Dataset,
    sidecars: Sidecars | None = None,
) -> Feed:
    """Puts a file's or a stream's header through the checks of a study's recording."""
    fit = _any_of_the_forehead if manifest.takes_any_channels else _the_models_own
    settled, channels, notes = fit(manifest, name, header, dataset, sidecars or Sidecars())
    montage = settled.montage
    trained = {old for data in manifest.data for old in data.reading.rename}
    if idle := [old for old in montage.unused_renames if old not in trained]:
        notes.append(f"It has no channel {listing(idle)}, named in --rename.")
    high, any_rate = manifest.preprocess.band[1], manifest.task.input.entry.any_rate
    if any_rate and (reason := why_too_slow(header.sfreq)):
        raise UserError(f"{name}: {reason}. Record at a higher rate.")
    if high > header.sfreq / 2 and not any_rate:
        raise UserError(
            f"{name}: sampled at {header.sfreq:g} Hz, it cannot hold the {high:g} Hz "
            f"that the model goes up to. Record at {2 * high:g} Hz or more."
        )
    line_freq = 0 if any_rate else settled.line_freq
    if line_freq is None:
        line_freq = next((d.line_freq for d in manifest.data if d.line_freq), None)
        if high > SAFE_WITHOUT_NOTCH:
            notch = (
                f"{line_freq:g} Hz is removed, as in training" if line_freq else "none is removed"
            )
            notes.append(f"No line frequency is given, so {notch}. --line-freq sets it.")
    if not dataset.gain and (gains := {d.reading.gain or 1 for d in manifest.data} - {1}):
        notes.append(
            f"Training data had a gain of {listing(gains)}; this signal gets none (--gain)."
        )
    filtering = Filtering(
        **manifest.preprocess.model_dump(include={"band", "sfreq", "filter"}),
        channels=channels,
        net=montage.net,
        gain=dataset.gain or 1.0,
        line_freq=line_freq or None,
        any_rate=any_rate,
        seams=settled.seams,
        gaps=settled.gaps,
    )
    marked = tuple(row for row, one in enumerate(channels) if one.source in montage.marked_bad)
    return Feed(name, header.sfreq, filtering, notes, manifest.takes_any_channels, marked)
