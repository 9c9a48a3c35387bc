"""Which electrode each channel of a file is, by name."""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from anesflow.bids.header import Header
from anesflow.bids.kinds import is_named_as_number, measured_as_numbers, other_signal
from anesflow.config.dataset import Dataset
from anesflow.electrodes import HYDROCEL, canonical, is_standard, net_number
from anesflow.errors import UserError
from anesflow.files.table import Table, fold


@dataclass(frozen=True)
class Montage:
    """Keyed by canonical electrode names."""

    # More than one name in the file means that the electrode is ambiguous.
    sources: dict[str, list[str]]
    eeg: list[str]
    marked_bad: set[str]
    reference: str | None
    net: str | None
    # HydroCel numbers of the electrodes that go by a 10-20 name.
    numbers: dict[str, int]

    def number(self, name: str) -> int | None:
        return self.numbers.get(name) or net_number(name)

    def site(self, name: str) -> str | None:
        """The electrode's name in MNE's montage for this cap, if its position is known."""
        if self.net is None:
            return name if is_standard(name) else None
        number = self.number(name)
        if number is None or number > HYDROCEL[self.net]["Cz"]:
            return None
        return "Cz" if number == HYDROCEL[self.net]["Cz"] else f"E{number}"


def channel_kinds(header: Header) -> list[str]:
    """MNE's type for each channel; `misc` for a monitor's numbers."""
    count = len(header.channels)
    rates = getattr(header, "rates", None) or [header.sfreq] * count
    causes = measured_as_numbers(rates, getattr(header, "units", None) or [""] * count)
    kinds = []
    for name, kind, cause in zip(header.channels, header.types, causes, strict=True):
        if kind != "stim" and (cause or is_named_as_number(name)):
            kinds.append("misc")
        else:
            kinds.append(other_signal(name) or kind if kind == "eeg" else kind)
    return kinds


def read_montage(
    path: Path, header: Header, table: Table | None, reference: str, dataset: Dataset
) -> Montage:
    names, shared_reference = _without_shared_reference(header.channels)
    if dataset.net:
        names = {old: f"E{int(new)}" if new.isdigit() else new for old, new in names.items()}
    net = dataset.net or _detect_net(list(names.values()))
    renamed = _renamed(names, dataset)
    numbers = dict(HYDROCEL[net]) if net else {}
    numbers |= {new: n for old, new in renamed.items() if net and (n := net_number(names[old]))}
    names |= renamed
    by_number = {n: name for name, n in numbers.items() if name not in names.values()}
    names = {old: by_number.get(net_number(new) or 0, new) for old, new in names.items()}

    described = _described(path, table, header.channels)
    sources: dict[str, list[str]] = {}
    eeg: dict[str, None] = {}
    marked_bad = set()
    for (old, new), file_type in zip(names.items(), header.types, strict=True):
        sources.setdefault(new, []).append(old)
        kind, status = described.get(old, (None, None))
        if old in renamed and is_standard(new):
            kind = "eeg"
        if fold(kind or file_type) == "eeg" and not other_signal(new):
            eeg[new] = None
        if fold(status or "") == "bad":
            marked_bad.add(new)

    electrode = dataset.reference_electrode and canonical(dataset.reference_electrode)
    electrode = electrode or shared_reference or _named_electrode(reference)
    amplitudes = dict(zip(names.values(), header.amplitudes, strict=True))
    if not electrode and (net or amplitudes.get("Cz") == 0):
        electrode = "Cz"
    return Montage(sources, list(eeg), marked_bad, electrode or None, net, numbers)


def _without_shared_reference(channels: list[str]) -> tuple[dict[str, str], str | None]:
    """`Fp1-Cz, Fp2-Cz, …` are electrodes against Cz; a bipolar chain stays as it is."""
    names = {channel: canonical(channel) for channel in channels}
    pairs = {
        channel: [canonical(part) for part in name.split("-")]
        for channel, name in names.items()
        if name.count("-") == 1 and is_standard(canonical(name.split("-")[0]))
    }
    suffixes = Counter(second for _, second in pairs.values())
    if len(suffixes) != 1:
        return names, None
    [suffix] = suffixes
    if suffix.isdigit():  # MNE numbers the channels that share a name.
        return names | {channel: first for channel, (first, _) in pairs.items()}, None
    return names | {channel: first for channel, (first, _) in pairs.items()}, suffix


def _renamed(names: dict[str, str], dataset: Dataset) -> dict[str, str]:
    exact = {fold(old): new for old, new in dataset.rename.items()}
    in_file = {fold(channel) for channel in names}
    loose = {canonical(old): new for old, new in dataset.rename.items() if fold(old) not in in_file}
    found = {old: exact.get(fold(old)) or loose.get(name) for old, name in names.items()}
    return {old: canonical(new) for old, new in found.items() if new}


def _detect_net(names: list[str]) -> str | None:
    highest = max(filter(None, map(net_number, names)), default=0)
    if 129 < highest <= 257:
        return "256"
    # Up to 65 could be a smaller net, whose numbers mean other places.
    return "128" if 65 < highest <= 129 else None


def _named_electrode(description: str) -> str | None:
    """The one electrode in a sidecar's free text, such as `placed on Cz`."""
    if re.search("average|mean|linked|between", description, re.IGNORECASE):
        return None
    words = {canonical(word) for word in re.findall(r"\w+", description)}
    electrodes = [word for word in words if is_standard(word)]
    return electrodes[0] if len(electrodes) == 1 else None


def _described(
    path: Path, table: Table | None, channels: list[str]
) -> dict[str, tuple[str | None, str | None]]:
    """The type and status that channels.tsv gives each channel of the file."""
    if table is None:
        return {}
    blank: list[str | None] = [None] * len(table.rows)
    kinds, statuses = (table.column(c) if table.has(c) else blank for c in ("type", "status"))
    names = [name or "" for name in table.column("name")]
    rows = list(zip(kinds, statuses, strict=True))
    exact = dict(zip(map(fold, names), rows, strict=True))
    loose = dict(zip(map(canonical, names), rows, strict=True))
    found = {name: exact.get(fold(name)) or loose.get(canonical(name)) for name in channels}
    if rows and not any(found.values()):
        raise UserError(
            f"{table.path}: names none of the channels in {path.name} ({channels[0]}, …). "
            "Use the recording's own names there, and map them with the dataset's `rename`."
        )
    return {name: row for name, row in found.items() if row}
