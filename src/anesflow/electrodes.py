"""Electrode names and layouts."""

import re
import unicodedata

# fmt: off
TEN_TWENTY = (
    "F7", "T3", "T5", "Fp1", "F3", "C3", "P3", "O1", "Fz", "Cz",
    "Pz", "Oz", "Fp2", "F4", "C4", "P4", "O2", "F8", "T4", "T6",
)
MESH = (
    (None, "Fp1", None, "Fp2", None),
    ("F7", "F3", "Fz", "F4", "F8"),
    ("T3", "C3", "Cz", "C4", "T4"),
    ("T5", "P3", "Pz", "P4", "T6"),
    (None, "O1", "Oz", "O2", None),
)
_MESH_ORDER = [name for row in MESH for name in row if name]
_HYDROCEL_NUMBERS = {
    "128": (22, 9, 33, 24, 11, 124, 122, 45, 36, 129, 104, 108, 58, 52, 62, 92, 96, 70, 75, 83),
    "256": (37, 18, 47, 36, 21, 224, 2, 69, 59, 257, 183, 202,
            96, 87, 101, 153, 170, 116, 126, 150),
    "256-thesis": (33, 19, 47, 41, 15, 214, 2, 69, 59, 257, 183, 202,
                   95, 86, 101, 162, 178, 124, 137, 149),
}
_FACE_AND_NECK_OF_256 = (
    (31, 31), (67, 67), (73, 73), (82, 82), (91, 94), (102, 105), (111, 114), (120, 123),
    (133, 136), (145, 148), (156, 158), (165, 168), (174, 177), (187, 190), (199, 201),
    (208, 209), (216, 219), (225, 256),
)
# fmt: on
HYDROCEL = {
    net: dict(zip(_MESH_ORDER, numbers, strict=True)) for net, numbers in _HYDROCEL_NUMBERS.items()
}
HD_OF_256 = tuple(
    number
    for number in range(1, 258)
    if not any(first <= number <= last for first, last in _FACE_AND_NECK_OF_256)
)
REFERENCE_CHANNELS = {"cz": ("Cz",), "online": ("Cz",), "frontal": ("Fp1", "F3", "Fz", "F4", "Fp2")}
OLD_NAMES = {"T7": "T3", "T8": "T4", "P7": "T5", "P8": "T6"}

_STANDARD = re.compile(
    r"(FP|AFP|AFF|AF|FFC|FFT|FCC|FTT|FC|FT|CCP|TTP|CPP|TPP|CP|TP|PPO|POO|PO|OI|[FCTPOINAM])"
    r"(Z|(?:10|[1-9])H?)"
)
_NUMBERED = re.compile(r"E0*([1-9]\d{0,2})")
_PREFIX = re.compile(r"^(EEG|POL)([\s_:.-]+(?=\S)|(?=[A-Z]))")
_REFERENCE_SUFFIX = re.compile(r"[\s_:-]+(REF\d?|LE|RE|AVG?|AR|CAR|G[12]|[AM][12]([+/]?[AM]?2)?)$")
# What vendors write around an electrode's name, and what only ever comes before it.
_PADDING = re.compile(
    r"(EEG|POL|CH|CHAN|CHANNEL|ELEC|ELECTRODE|RAW|WAV|WAVE|SIGNAL|[UΜMN]?V|MICROVOLTS?"
    r"|REF|REFERENCE|LE|RE|LER|CLE|LM|AV|AVG|AVE|AVR|AVERAGE|AR|CAR|COM|GND|CMS|ORG|A1A2|M1M2"
    r"|BIS|SEDLINE|MASIMO|ROOT|NARCOTREND|ENTROPY|CONOX|NEUROSENSE|INTELLIVUE|LEFT|RIGHT)?\d*"
    r"|[LR][12]?|G[12]"
)
_INPUT = re.compile(r"[A-Z]{1,2}\d+")
_BRACKETED = re.compile(r"(.+?)[(\[]([^()\[\]]+)[)\]]")
_EAR = re.compile(r"[AM][12]")
_FOREHEAD = re.compile(r"(FP|AFP?)(Z|\d+H?)|F([789]|10)|(FRONTAL|FOREHEAD)[ _-]?([LR]|\d*)")


def canonical(name: str) -> str:
    """One spelling per electrode: `EEG FP1-REF`, `fp1` and `Fp1.` are `Fp1`; `T7` is `T3`."""
    bare = _REFERENCE_SUFFIX.sub("", _PREFIX.sub("", name.upper().strip(" ._'\0"))).strip(" ._")
    if bare in ("VREF", "VERTEX", "VERTEX REFERENCE"):
        return "Cz"
    if match := _STANDARD.fullmatch(bare):
        spelled = match[1].replace("FP", "Fp") + match[2].lower()
        return OLD_NAMES.get(spelled, spelled)
    if match := _NUMBERED.fullmatch(bare):
        return f"E{match[1]}"
    return bare


def is_standard(name: str) -> bool:
    return bool(_STANDARD.fullmatch(name.upper()))


def is_forehead(name: str) -> bool:
    return bool(_FOREHEAD.fullmatch(name.upper()))


def net_number(name: str) -> int | None:
    match = _NUMBERED.fullmatch(name)
    return int(match[1]) if match else None


def words_of(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", name).upper())


def electrode_of(name: str) -> str:
    """As `canonical`, which is part of jobs' keys, but also sees `Fp1` in `EEG L1(Fp1)`."""
    plain = canonical(name)
    if is_standard(plain):
        return plain
    bracketed = _BRACKETED.fullmatch(plain)
    # A pin such as A1 or C4 looks like a site, so brackets decide: `C4 (F4)`, but `C4 (A1)`.
    if bracketed and re.fullmatch(r"[A-H]\d+", bracketed[1].strip()):
        inside = canonical(bracketed[2])
        could_be_reference = _EAR.fullmatch(inside) or (inside == "Cz" and plain[0] != "A")
        if is_standard(inside) and not could_be_reference:
            return inside
    joined = re.sub(r"^(FP|AF|[FCTPO]) (?=(\d|Z)$)", r"\1", plain.upper())
    found: list[str] = []
    for word in words_of(joined):
        spelled = canonical(re.sub(r"(?<=[\dZ])(REF|AVG?)$", "", word))
        if is_standard(spelled):
            found += [] if found and _EAR.fullmatch(spelled) else [spelled]
        elif not _PADDING.fullmatch(word):
            is_input = _INPUT.fullmatch(word) and (bracketed or not (found or "-" in plain))
            if not is_input or word.startswith(("SR", "SE", "HR")):
                return plain
    return found[0] if len(set(found)) == 1 else plain


def pair_of(name: str) -> tuple[str, str] | None:
    """The electrode, and what it was measured against, in a name such as `Fp1-F7`."""
    parts = re.split("[-–−]", canonical(name))
    if len(parts) != 2:
        parts = re.split("[/:_ ]", canonical(name))
        if len(parts) != 2 or not is_standard(parts[1]):
            return None
    first, second = map(electrode_of, parts)
    return (first, second) if is_standard(first) and first != second else None
