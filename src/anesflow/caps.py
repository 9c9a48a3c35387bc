"""BioSemi's caps, whose pins are named like 10-20 sites but lie elsewhere."""

import re
from collections.abc import Iterable

from anesflow.electrodes import canonical, is_standard, net_number

_SITES = """
    Fp1 AF7 AF3 F1 F3 F5 F7 FT7 FC5 FC3 FC1 C1 C3 C5 T3 TP7
    CP5 CP3 CP1 P1 P3 P5 T5 P9 PO7 PO3 O1 Iz Oz POz Pz CPz
    Fpz Fp2 AF8 AF4 AFz Fz F2 F4 F6 F8 FT8 FC6 FC4 FC2 FCz Cz
    C2 C4 C6 T4 TP8 CP6 CP4 CP2 P2 P4 P6 T6 P10 PO8 PO4 O2"""
_SITES_OF_32 = """
    Fp1 AF3 F7 F3 FC1 FC5 T3 C3 CP1 CP5 T5 P3 Pz PO3 O1 Oz
    O2 PO4 P4 T6 CP6 CP2 C4 T4 FC6 FC2 F4 F8 AF4 Fp2 Fz Cz"""
# For each of _SITES, the pin that lies within 6.5° of it.
_NEAREST_PINS = {
    128: """
    C29 C30 - C25 D4 - D7 D8 D10 D12 - D14 D19 D21 D23 D24
    D26 D28 - A5 A7 - D31 - A10 - A15 A25 A23 A21 A19 A3
    C17 C16 C8 - C19 C21 C12 C4 - C7 B27 B29 B31 - C23 A1
    B20 B22 B24 B26 B14 B16 B18 - A32 B4 - B11 - B7 - A28""",
    160: """
    D9 D22 - D13 D19 D24 D32 E8 E6 - D17 E2 E4 E11 E9 E16
    E14 - E25 A5 A7 E29 E18 - A10 - A15 A25 A23 A21 A19 A3
    D8 C32 C18 - D6 D4 C28 C21 C16 C12 C11 C9 - C24 D2 A1
    C3 C7 B30 B32 B19 B21 - B24 A32 B4 B13 B17 - B7 - A28""",
    256: """
    E29 F10 E31 - F7 F14 F28 F31 G8 F23 - F21 G16 - G11 G23
    G25 H6 H2 - H19 H9 G30 - H16 H27 H29 A16 A19 A21 A6 A4
    E12 D32 D24 D30 E14 E17 - D27 D20 D12 D9 D7 D5 - E1 A1
    C25 C23 - C18 C13 C15 B23 B21 - B18 B26 C11 - B15 B7 B9""",
}
_PINS = [f"{bank}{number}" for bank in "ABCDEFGH" for number in range(1, 33)]
_PIN = re.compile(r"(?:[1-8]-)?([A-H])0?([1-9]|[12]\d|3[0-2])")
_PLACED = re.compile(r"(BIOSEMI(?:128|160|256))\.([A-H]\d+)")

# Per cap, the site of each pin that has one.
BIOSEMI = {
    "biosemi32": dict(zip(_PINS[:32], _SITES_OF_32.split(), strict=True)),
    "biosemi64": dict(zip(_PINS[:64], _SITES.split(), strict=True)),
} | {
    f"biosemi{size}": {
        pin: site for pin, site in zip(pins.split(), _SITES.split(), strict=True) if pin != "-"
    }
    for size, pins in _NEAREST_PINS.items()
}


def pin_of(name: str) -> str | None:
    match = _PIN.fullmatch(canonical(name))
    return match[1] + match[2] if match else None


def can_only_be_pin(name: str) -> bool:
    return bool(pin_of(name)) and not is_standard(name) and not net_number(name)


def are_pins(names: Iterable[str]) -> bool:
    """Whether `C3` among these names is a pin."""
    plain = list(map(canonical, names))
    pins = [name for name in plain if can_only_be_pin(name)]
    sites = [name for name in plain if is_standard(name) and not pin_of(name)]
    beyond_ten = any(re.search(r"(1[1-9]|[23]\d)$", pin) for pin in pins)
    return beyond_ten and len(pins) > max(len(sites), 1)


def cap_of(pins: set[str]) -> str | None:
    """The smallest cap that has these pins, if they are most of its own."""
    for cap in BIOSEMI:
        size = int(cap.removeprefix("biosemi"))
        if pins <= set(_PINS[:size]):
            return cap if len(pins) > 0.8 * size else None
    return None


def pin_name(cap: str | None, pin: str) -> str:
    """For a pin at no site: a name that neither a site nor another cap's pin has."""
    if cap in BIOSEMI:
        return f"{cap.upper()}.{pin}"
    return pin if can_only_be_pin(pin) else f"PIN.{pin}"


def placed_pin(name: str) -> tuple[str, str] | None:
    """The cap and the pin in a `pin_name`."""
    match = _PLACED.fullmatch(name)
    return (match[1].lower(), match[2]) if match else None


def has_position(name: str) -> bool:
    return is_standard(name) or bool(placed_pin(name))
