"""The sites of channels that go by a number: on a HydroCel net, a BioSemi cap, or by position."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from anesflow import caps
from anesflow.bids import positions
from anesflow.bids.advice import Advice
from anesflow.bids.sidecars import Sidecars
from anesflow.electrodes import HYDROCEL, canonical, is_standard, net_number
from anesflow.errors import UserError
from anesflow.files.table import fold


@dataclass(frozen=True)
class Placed:
    names: dict[str, str]
    net: str | None = None
    # HydroCel numbers of the electrodes that go by a 10-20 name.
    numbers: dict[str, int] = field(default_factory=dict)
    # The label of each BioSemi pin, and of the channel that only its position puts at a site.
    pins: dict[str, str] = field(default_factory=dict)
    near: dict[str, str] = field(default_factory=dict)
    doubt: str | None = None


def place(
    names: Mapping[str, str],
    renamed: Mapping[str, str],
    net: str | None,
    sidecars: Sidecars,
    advice: Advice,
) -> Placed:
    """`names` and `renamed` give each label's name before and by the user's `rename`."""
    if net not in HYDROCEL and (net or caps.are_pins(names.values())):
        return _on_biosemi(names, renamed, net, sidecars, advice)
    if net := net or _detect_net(names):
        return _on_hydrocel(names, renamed, net)
    named = {**names, **renamed}
    known = {label: name for label, name in named.items() if is_standard(name)}
    if len(known) >= len(named) / 2:
        return Placed(named)
    try:
        sites, how = _by_position(named, known, sidecars)
    except UserError as error:
        # These channels can still be used under their own names.
        return Placed(named, doubt=f"No sites are found by position: {error}")
    near = {
        s: label for label, s in sites.items() if label not in known and s not in known.values()
    }
    return Placed(named, near=near, doubt=f"10-20 sites are found {how}." if near else None)


def _detect_net(names: Mapping[str, str]) -> str | None:
    highest = max(filter(None, map(net_number, names.values())), default=0)
    if 129 < highest <= 257:
        return "256"
    # Up to 65 could be a smaller net, whose numbers mean other places.
    return "128" if 65 < highest <= 129 else None


def _on_hydrocel(names: Mapping[str, str], renamed: Mapping[str, str], net: str) -> Placed:
    numbers = HYDROCEL[net] | {
        new: number for label, new in renamed.items() if (number := net_number(names[label]))
    }
    named = {**names, **renamed}
    by_number = {number: name for name, number in numbers.items() if name not in named.values()}
    return Placed(
        {label: by_number.get(net_number(name) or 0, name) for label, name in named.items()},
        net,
        numbers,
    )


def _on_biosemi(
    names: Mapping[str, str],
    renamed: Mapping[str, str],
    declared: str | None,
    sidecars: Sidecars,
    advice: Advice,
) -> Placed:
    pins = {label: pin for label, name in names.items() if (pin := caps.pin_of(name))}
    if not caps.are_pins(names.values()) and len(pins) < len(names) / 2:
        return Placed({**names, **renamed})
    cap = declared or caps.cap_of(set(pins.values()))
    table = caps.BIOSEMI[cap] if cap else {}
    sites = {label: table[pin] for label, pin in pins.items() if pin in table}
    measured, how = _by_position(pins, sites, sidecars)
    doubt: str | None = (
        f"Names such as A1 and C3 are taken as BioSemi's pins, and sites found {how}."
    )
    if measured:
        cap, sites = cap if positions.agrees(measured, sites) else None, measured
    elif not cap:
        doubt = (
            "Names such as A1 and C3 look like BioSemi's pins, not 10-20 sites, but fill no whole "
            f"cap. Say where they were with {advice.cap}."
        )
    elif declared:
        doubt = None
    else:
        doubt = (
            f"Names such as A1 and C3 are taken as the pins of a standard {cap} cap, on which the "
            f"site C3 is the pin {next(pin for pin in table if table[pin] == 'C3')}. "
            f"For another layout use {advice.cap}, or an electrodes.tsv."
        )
    named = {label: name for label, name in names.items() if label not in pins} | dict(renamed)
    taken = set(named.values())
    for label in pins.keys() - renamed.keys():
        is_free = label in sites and sites[label] not in taken
        named[label] = sites[label] if is_free else caps.pin_name(cap, pins[label])
    labels = {pin: label for label, pin in pins.items() if label not in renamed}
    return Placed({label: named[label] for label in names}, pins=labels, doubt=doubt)


def _by_position(
    names: Mapping[str, str], expected: Mapping[str, str], sidecars: Sidecars
) -> tuple[dict[str, str], str]:
    """The sites of these labels by electrodes.tsv, and how they were found."""
    if len(names) < positions.FEWEST_FOR_A_SPHERE or not (found := sidecars.positions()):
        return {}, ""
    rows = positions.read_points(found.table)
    listed = {canonical(name): rows[name] for name in rows} | {fold(n): rows[n] for n in rows}
    points = {
        label: point
        for label, name in names.items()
        if (point := listed.get(fold(label)) or listed.get(canonical(label)) or listed.get(name))
    }
    sites = positions.sites_by_position(points, found.system, expected)
    how = "by the nearest position in electrodes.tsv"
    if not positions.states_axes(found.system) and not positions.agrees(sites, expected):
        how += ", with x to the right and y to the nose, as no coordsystem.json says otherwise"
    return sites, how
