"""Which electrode each channel of a file is, and which channels are EEG."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from anesflow import caps
from anesflow.bids import kinds, naming
from anesflow.bids.advice import Advice
from anesflow.bids.header import Header
from anesflow.bids.placing import Placed, place
from anesflow.bids.sidecars import Sidecars
from anesflow.config.dataset import Dataset
from anesflow.electrodes import HYDROCEL, canonical, electrode_of, is_standard, net_number, pair_of
from anesflow.errors import UserError, listing
from anesflow.files.table import Table, as_number, fold

# In µV. The SD of a constant is not quite zero, through rounding.
FLAT_BELOW = 1e-9


@dataclass(frozen=True)
class Montage:
    """A label is what the file calls a channel, and a name is what anesflow calls it."""

    # From names to labels. More than one label means that the name is ambiguous.
    sources: dict[str, list[str]]
    # Further names that a channel answers to, if it is asked for.
    aliases: dict[str, list[str]]
    eeg: list[str]
    # Electrodes that several channels claim, with the names that those go by in `eeg`.
    repeated: dict[str, list[str]]
    # By label.
    marked_bad: set[str]
    bipolar: dict[str, tuple[str, str]]
    monitor_numbers: dict[str, str]
    reference: str | None
    # False if all that is known of the reference is one bipolar label.
    has_reference_channel: bool
    placed: Placed
    unused_renames: list[str]
    doubts: list[str]

    @property
    def net(self) -> str | None:
        return self.placed.net

    @property
    def numbers(self) -> dict[str, int]:
        return self.placed.numbers

    def number(self, name: str) -> int | None:
        return self.numbers.get(name) or net_number(name)

    def site(self, name: str) -> str | None:
        """The electrode's name in the montage for this cap, if its position is known."""
        if self.net is None:
            return name if caps.has_position(name) else None
        number = self.number(name)
        if number is None or number > HYDROCEL[self.net]["Cz"]:
            return None
        return "Cz" if number == HYDROCEL[self.net]["Cz"] else f"E{number}"

    def is_reference(self, name: str) -> bool:
        return self.has_reference_channel and electrode_of(name) == self.reference

    def are_pins(self, wanted: Sequence[str]) -> bool:
        """In a list of nothing but pins, `C3` is a pin too."""
        is_list = all(map(caps.pin_of, wanted)) and any(map(caps.can_only_be_pin, wanted))
        return is_list and bool(self.placed.pins)

    def sites(self, wanted: Sequence[str]) -> list[str | None]:
        if not self.are_pins(wanted):
            return list(map(self.site, wanted))
        names = {labels[0]: name for name, labels in self.sources.items()}
        return [
            self.site(names[labels[0]]) if labels and is_standard(name) else None
            for name, labels in zip(wanted, self.labels(wanted), strict=True)
        ]

    def labels(self, wanted: Sequence[str]) -> list[list[str]]:
        """The channels that each name can mean."""
        pins = self.placed.pins
        if self.are_pins(wanted):
            return [[pins[n]] if n in pins else self.sources.get(n, []) for n in wanted]
        return [self._labels(name) for name in wanted]

    def _labels(self, name: str) -> list[str]:
        for known in (name, electrode_of(name)):
            if found := self.sources.get(known) or self.aliases.get(known):
                return found
        return [label for label, pair in self.bipolar.items() if pair == pair_of(name)]


@dataclass(frozen=True)
class _Described:
    """A row of channels.tsv."""

    type: str | None = None
    status: str | None = None
    units: str | None = None
    sampling_frequency: str | None = None


def channel_kinds(header: Header) -> list[str]:
    """MNE's type for each channel; `misc` for a monitor's numbers."""
    measured, found = _measured_as_numbers(header, {}), []
    for label, kind in zip(header.channels, header.types, strict=True):
        if kind != "stim" and (label in measured or kinds.is_named_as_number(label)):
            found.append("misc")
        else:
            found.append(kinds.other_signal(label) or kind if kind == "eeg" else kind)
    return found


def read_montage(
    path: Path, header: Header, sidecars: Sidecars, options: Dataset, advice: Advice
) -> Montage:
    named = naming.name_channels(header.channels)
    names = named.names
    if options.net in HYDROCEL:
        names = {label: f"E{int(n)}" if n.isdecimal() else n for label, n in names.items()}
    keys = naming.renamed(names, options.rename)
    renamed = {label: electrode_of(options.rename[key]) for label, key in keys.items()}
    placed = place(names, renamed, options.net, sidecars, advice)
    names, aliases, repeated, doubts = _without_repeats(header, placed.names, renamed, advice)
    for label in header.channels:
        spelling = canonical(options.rename[keys[label]] if label in keys else label)
        if not is_standard(spelling) and not net_number(spelling):
            aliases.setdefault(spelling, []).append(label)
    aliases = {site: [label] for site, label in placed.near.items()} | aliases

    described = _described(path, sidecars.channels, header.channels, advice)
    numbers = {
        label: "its name says so"
        for label, name in names.items()
        if kinds.is_named_as_number(options.rename[keys[label]] if label in keys else label)
        or (kinds.is_named_as_number(label) and not is_standard(name))
    } | _measured_as_numbers(header, described)
    doubts += [
        f"{label} is named like a monitor's number, but is read as {new} because it was renamed."
        for label, new in renamed.items()
        if label not in numbers and kinds.is_named_as_number(label)
    ]
    sources: dict[str, list[str]] = {}
    typed = []
    for label, file_type in zip(header.channels, header.types, strict=True):
        sources.setdefault(names[label], []).append(label)
        kind = described.get(label, _Described()).type or file_type
        is_eeg = fold(kind) == "eeg" or is_standard(renamed.get(label, ""))
        typed += [label] if is_eeg and not kinds.other_signal(names[label]) else []
    if advice.dataset and (mistyped := [label for label in typed if label in numbers]):
        doubts.append(f"Taken as a monitor's numbers, and not as EEG: {listing(mistyped)}.")
    bipolar = {label: pair for label, pair in named.pairs.items() if label not in renamed}
    eeg = [label for label in typed if label not in numbers]
    single = {names[label] for label in eeg if is_standard(names[label])}
    if len(bipolar) < len(single) or all(first in single for first, _ in bipolar.values()):
        eeg = [label for label in eeg if label not in bipolar]

    against = [label for label in names if (pair_of(label) or ("", ""))[1] == named.reference]
    is_lone_pair = len(against) == 1 and is_standard(named.reference or "")
    if is_lone_pair and against[0] not in renamed:
        doubts.append(
            f"{against[0]} is one bipolar channel. It can stand for {names[against[0]]}, measured "
            f"against {named.reference}, but not for both."
        )
    declared = options.reference_electrode and electrode_of(options.reference_electrode)
    stated = _named_electrode(str(sidecars.facts.get("EEGReference", "")))
    reference = declared or named.reference or stated
    if reference and reference in placed.pins and reference not in sources:
        reference = names[placed.pins[reference]]
    amplitudes = dict(zip(map(names.get, header.channels), header.amplitudes, strict=True))
    if not reference and (placed.net or amplitudes.get("Cz", 1) < FLAT_BELOW):
        reference = "Cz"
    return Montage(
        sources=sources,
        aliases=aliases,
        eeg=list(dict.fromkeys(names[label] for label in eeg)),
        repeated=repeated,
        marked_bad={label for label, row in described.items() if fold(row.status or "") == "bad"},
        bipolar=bipolar
        | {label: (names[label], str(reference)) for label in against * is_lone_pair},
        monitor_numbers=numbers,
        reference=reference or None,
        has_reference_channel=bool(declared) or not is_lone_pair,
        placed=placed,
        unused_renames=[key for key in options.rename if key not in keys.values()],
        doubts=[*filter(None, [placed.doubt]), *doubts],
    )


def _without_repeats(
    header: Header, names: dict[str, str], renamed: dict[str, str], advice: Advice
) -> tuple[dict[str, str], dict[str, list[str]], dict[str, list[str]], list[str]]:
    """Channels that only padding or MNE's numbering tells apart keep their whole labels."""
    claims: dict[str, list[str]] = {}
    for label, name in names.items():
        claims.setdefault(name, []).append(label)
    amplitudes = dict(zip(header.channels, header.amplitudes, strict=True))
    written = naming.first_written(header.channels)
    names, aliases, repeated, doubts = dict(names), {}, {}, []
    for name, labels in claims.items():
        padded = [
            label
            for label in labels
            if label not in renamed
            and (written[label] != label or electrode_of(label) == name != canonical(label))
        ]
        if len(labels) < 2 or not padded:
            continue
        names |= {label: canonical(label) for label in padded}
        if plain := [label for label in labels if label not in padded]:
            doubts.append(f"More than one channel is labelled as {name}; {plain[0]} is taken.")
            continue
        repeated[name] = [names[label] for label in padded]
        spreads = {amplitudes[label] for label in padded}
        are_copies = len(spreads) == 1 and header.samples and max(spreads) >= FLAT_BELOW
        aliases[name] = padded[:1] if are_copies else padded
        outcome = "the first is taken" if are_copies else f"say which is meant with {advice.rename}"
        doubts.append(f"The label {name} is repeated, as {listing(padded)}: {outcome}.")
    return names, aliases, repeated, doubts


def _measured_as_numbers(header: Header, described: dict[str, _Described]) -> dict[str, str]:
    """Either the file or channels.tsv may show it, as converters lose rates and units."""
    rows = [described.get(label, _Described()) for label in header.channels]
    in_table = kinds.measured_as_numbers(
        [as_number(row.sampling_frequency or "") or header.sfreq for row in rows],
        [row.units or "" for row in rows],
    )
    in_file = kinds.measured_as_numbers(
        header.rates or [header.sfreq] * len(rows), header.units or [""] * len(rows)
    )
    causes = zip(header.channels, in_file, in_table, strict=True)
    return {label: cause for label, first, second in causes if (cause := first or second)}


def _named_electrode(description: str) -> str | None:
    """The one electrode in a sidecar's free text, such as `placed on Cz`."""
    if re.search("average|mean|linked|between", description, re.IGNORECASE):
        return None
    words = {canonical(word) for word in re.findall(r"\w+", description)}
    electrodes = [word for word in words if is_standard(word)]
    return electrodes[0] if len(electrodes) == 1 else None


def _described(
    path: Path, table: Table | None, labels: list[str], advice: Advice
) -> dict[str, _Described]:
    if table is None:
        return {}
    blank: list[str | None] = [None] * len(table.rows)
    columns = (table.column(c) if table.has(c) else blank for c in _Described.__annotations__)
    rows = [_Described(*cells) for cells in zip(*columns, strict=True)]
    names = [name or "" for name in table.column("name")]
    found: dict[str, _Described] = {}
    for spell in (fold, canonical, electrode_of):
        listed = dict(zip(map(spell, names), rows, strict=True))
        found = {label: listed[spell(label)] for label in labels if spell(label) in listed} | found
    if rows and not found:
        raise UserError(
            f"{table.path}: names none of the channels in {path.name} ({labels[0]}, …). "
            f"Use the recording's own names there, and map them with {advice.rename}."
        )
    return found
