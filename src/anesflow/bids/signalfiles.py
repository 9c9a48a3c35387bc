"""A recording's format, and the files that hold its signal. Nothing here imports MNE or NumPy."""

import re
import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path

from anesflow.bids import exports
from anesflow.errors import UserError, listing
from anesflow.files.text import read_text, require_content


class Format(StrEnum):
    EDF = "EDF"
    BDF = "BDF"
    BRAINVISION = "BrainVision"
    EEGLAB = "EEGLAB"
    FIF = "FIF"
    EGI = "EGI simple binary"
    MFF = "EGI MFF"
    NEXSTIM = "Nexstim"
    BIS = "BIS"
    SEDLINE = "SedLine"


# Asked only where the content does not tell. Nexstim has no header at all.
_ENDINGS = {
    ".edf": Format.EDF,
    ".bdf": Format.BDF,
    ".vhdr": Format.BRAINVISION,
    ".set": Format.EEGLAB,
    ".fif": Format.FIF,
    ".raw": Format.EGI,
    ".nxe": Format.NEXSTIM,
}
_MAIN_ENDING_OF = {".eeg": ".vhdr", ".dat": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set"}
_FIF_START = struct.pack(">3i", 100, 31, 20)
_MAT_HEADER_BYTES, _MAT_COMPRESSED = 128, 15
GZIP_START = b"\x1f\x8b"


@dataclass(frozen=True)
class FileSet:
    format: Format
    main: Path
    data: Path | None = None
    markers: Path | None = None
    warnings: tuple[str, ...] = ()
    # What else shapes a monitor's signal: BIS' header and index, or the files in SedLine's folder.
    parts: tuple[Path, ...] = ()

    def part(self, ending: str) -> Path | None:
        return next((path for path in self.parts if path.suffix.lower() == ending), None)

    @property
    def files(self) -> list[Path]:
        if self.format is Format.MFF:
            return sorted(path for path in self.main.glob("[!.]*") if path.is_file())
        if self.format is Format.SEDLINE:
            return [path for path in self.parts if path.is_file()]
        return [path for path in (self.main, self.data, self.markers, *self.parts) if path]


def truncated(path: Path, detail: str) -> UserError:
    return UserError(f"{path}: the file is truncated: {detail}. Copy or download it again.")


def first_bytes(path: Path, count: int, offset: int = 0) -> bytes:
    with path.open("rb") as file:
        file.seek(offset)
        return file.read(count)


def _has_24_bits(path: Path, start: bytes) -> bool:
    """Some programs write BDF under EDF's version number."""
    with suppress(ValueError):
        digital_maximum = first_bytes(path, 8, 256 + 128 * abs(int(start[252:256])))
        return float(digital_maximum) > 0xFFFF
    return False


def _is_egi(path: Path, start: bytes) -> bool:
    """Its version number is all the signature that it has, so the size must fit too."""
    if len(start) < 36:
        return False
    version, channels, samples, events = struct.unpack(">i18xh6xih", start[:36])
    size = 36 + 4 * events + (channels + events) * samples * {2: 2, 4: 4, 6: 8}.get(version, 0)
    return version in (2, 4, 6) and size == path.stat().st_size


def format_in_header(path: Path) -> Format | None:
    start = first_bytes(path, 1024)
    if start.startswith(GZIP_START):
        with suppress(zlib.error):
            if zlib.decompressobj(wbits=31).decompress(start, 12) == _FIF_START:
                return Format.FIF
    if start[1:8] == b"BIOSEMI":
        return Format.BDF
    if re.match(rb"0 {7}|0\x00{7}.{176} *\d{3}", start, re.DOTALL):
        return Format.BDF if _has_24_bits(path, start) else Format.EDF
    if re.match(rb"\W*Brain ?Vision[^\n]* Header File", start.replace(b"\0", b""), re.IGNORECASE):
        # An .ahdr looks the same, but its data hold a channel that it does not list.
        return None if path.suffix.lower() == ".ahdr" else Format.BRAINVISION
    if start.startswith(b"MATLAB"):
        return Format.EEGLAB
    if start.startswith(_FIF_START):
        return Format.FIF
    return Format.EGI if _is_egi(path, start) else None


def is_misnamed_edf(path: Path) -> bool:
    """Whether a BDF file ends in .edf, or the reverse."""
    pair = {Format.EDF, Format.BDF}
    named = _ENDINGS.get(path.suffix.lower())
    return named in pair and {named, format_in_header(path)} == pair


def brainvision_fields(path: Path) -> dict[str, str]:
    pairs = re.findall(r"^(\w+)\s*=(.*)$", read_text(path), flags=re.MULTILINE)
    return {key: value.strip() for key, value in reversed(pairs)}


def beside(path: Path, *names: str) -> Path | None:
    """The first of these that is in the same folder, in any case. A broken link counts."""
    for name in names:
        if (exact := path.with_name(name)).exists() or exact.is_symlink():
            return exact
        alike = [p for p in path.parent.iterdir() if p.name.casefold() == name.casefold()]
        if len(alike) == 1:
            return alike[0]
    return None


def _with_ending(folder: Path, ending: str) -> list[Path]:
    return sorted(path for path in folder.glob("[!.]*") if path.suffix.lower() == ending)


def _companion(path: Path, ending: str, named: str) -> Path | None:
    """A header often still names the file from before the recording was renamed."""
    old = Path(named.replace("\\", "/").replace("$b", path.stem))
    names = [path.stem + ending, path.stem + (old.suffix or ending), old.name]
    return beside(path, *filter(None, names))


def _borrowing(main: Path, data: Path | None) -> list[str]:
    if data and (owner := beside(data, data.stem + main.suffix)) and owner != main:
        return [f"{main.name} takes its samples from {data.name}, which belongs to {owner.name}."]
    return []


def _brainvision(path: Path) -> FileSet:
    fields = brainvision_fields(path)
    data = _companion(path, ".eeg", fields.get("DataFile", "")) or path.with_suffix(".eeg")
    require_content(data)
    warnings = _borrowing(path, data)
    if markers := _companion(path, ".vmrk", fields.get("MarkerFile", "")):
        require_content(markers, allow_empty=True)
    elif fields.get("MarkerFile"):
        warnings.append(
            f"{path.name}: its marker file (.vmrk) is missing, so any markers and pauses in it "
            "are unknown."
        )
    return FileSet(Format.BRAINVISION, path, data, markers, tuple(warnings))


def _mat_variables(path: Path) -> Iterator[bytes]:
    """The bytes of a MAT file, and those of each variable that it has compressed."""
    yield (content := path.read_bytes())
    place = _MAT_HEADER_BYTES
    with suppress(struct.error, zlib.error):
        while content.startswith(b"MATLAB 5"):
            kind, size = struct.unpack_from("<2I", content, place)
            if kind == _MAT_COMPRESSED:
                yield zlib.decompress(content[place + 8 : place + 8 + size])
            place += 8 + size


def _named_fdt(path: Path) -> Path | None:
    """The .fdt in its folder whose whole name a .set holds. A MAT reader would import NumPy."""
    candidates = _with_ending(path.parent, ".fdt")
    for content in map(bytes.lower, _mat_variables(path)) if candidates else ():
        for candidate in candidates:
            spellings = (f"\0{candidate.name}".encode(code) for code in ("utf-8", "utf-16-le"))
            if any(spelling.lower() in content for spelling in spellings):
                return candidate
    return None


def _eeglab(path: Path) -> FileSet:
    if data := beside(path, f"{path.stem}.fdt") or _named_fdt(path):
        require_content(data)
    return FileSet(Format.EEGLAB, path, data, warnings=tuple(_borrowing(path, data)))


def _owner(companion: Path, ending: str) -> FileSet:
    """The recording that a data or marker file belongs to."""
    if main := beside(companion, companion.stem + ending):
        return file_set(main)
    owners = []
    for main in _with_ending(companion.parent, ending):
        with suppress(UserError):
            owners += [found] if companion in (found := file_set(main)).files else []
    if len(owners) != 1:
        raise UserError(
            f"{companion}: cannot be read without its header, and {companion.stem}{ending} is "
            "missing. Put that beside it, or name the header."
        )
    return owners[0]


def _bis(path: Path) -> FileSet:
    def with_endings(*endings: str) -> list[Path]:
        return [found for ending in endings if (found := beside(path, path.stem + ending))]

    if not (signals := with_endings(*exports.BIS_EEG)):
        raise UserError(
            f"{path}: this case has no EEG, as {path.stem}.r2a or .r4a is missing. "
            "Put that beside it, or export the case again with its raw EEG."
        )
    main = max(signals, key=lambda signal: signal.exists() and signal.stat().st_size)
    require_content(main)
    for part in (parts := tuple(with_endings(".h_a", ".o_a"))):
        require_content(part, allow_empty=True)
    return FileSet(Format.BIS, main, parts=parts)


def _only_case(folder: Path) -> FileSet:
    below = list(exports.files_below(folder))
    bis, sedline = exports.bis_cases(below), exports.sedline_cases(below)
    if not (cases := [*bis, *sedline]):
        raise UserError(
            f"{folder}: this folder holds no BIS or SedLine export. Name a recording's file."
        )
    if len(cases) > 1:
        names = listing((str(case.relative_to(folder)) for case in cases), 4)
        raise UserError(f"{folder}: holds {len(cases)} cases ({names}). Name one of them.")
    return _bis(bis[0]) if bis else FileSet(Format.SEDLINE, cases[0], parts=sedline[cases[0]])


def file_set(path: Path) -> FileSet:
    """`path` is any file of a recording, under any name, or an MFF's or a monitor's folder."""
    if path.is_dir() and (path.suffix.lower() == ".mff" or (path / "signal1.bin").exists()):
        return FileSet(Format.MFF, path)
    if path.is_dir():
        return _only_case(path)
    ending = path.suffix.lower()
    require_content(path, allow_empty=ending in exports.BIS_ENDINGS)
    if ending in exports.BIS_ENDINGS:
        return _bis(path)
    found = format_in_header(path) or _ENDINGS.get(ending)
    if found is None and ending in _MAIN_ENDING_OF:
        return _owner(path, _MAIN_ENDING_OF[ending])
    if found is None:
        raise UserError(f"{path}: not a known format. Export it as one of {listing(Format)}.")
    if found is Format.BRAINVISION:
        return _brainvision(path)
    return _eeglab(path) if found is Format.EEGLAB else FileSet(found, path)


def signal_files(path: Path) -> list[Path]:
    """The main file first, then its companions."""
    return file_set(path).files
