"""Which files hold a recording's signal, and whether they are whole. Nothing here imports MNE."""

import re
from pathlib import Path

from anesflow.errors import UserError
from anesflow.files.text import read_text, require_content

_BYTES_PER_SAMPLE = {"INT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}
_NUMPY_TYPES = {"INT_16": "<i2", "INT_32": "<i4", "IEEE_FLOAT_32": "<f4"}


def brainvision_fields(path: Path) -> dict[str, str]:
    pairs = re.findall(r"^(\w+)\s*=(.*)$", read_text(path), flags=re.MULTILINE)
    return {key: value.strip() for key, value in reversed(pairs)}


def _companion(path: Path, extension: str, named: str) -> Path:
    """A header often still names the file from before the recording was renamed for BIDS."""
    own = path.with_suffix(extension)
    other = path.with_name(Path(named.replace("\\", "/")).name or own.name)
    return other if other.exists() and not own.exists() else own


def signal_files(path: Path) -> list[Path]:
    """The main file first, then its companions."""
    require_content(path)
    files = [path]
    if path.suffix.lower() == ".vhdr":
        fields = brainvision_fields(path)
        files.append(_companion(path, ".eeg", fields.get("DataFile", "")))
        markers = _companion(path, ".vmrk", fields.get("MarkerFile", ""))
        files += [markers] if fields.get("MarkerFile") else []
    elif path.suffix.lower() == ".set":
        data = path.with_suffix(".fdt")
        files += [data] if data.exists() or data.is_symlink() else []
    for companion in files[1:]:
        require_content(companion)
    return files


def multiplexed(path: Path, samples: int, channels: int) -> tuple[Path, str] | None:
    """The data file and its NumPy type, if it is BrainVision's plain array of just this shape."""
    fields = brainvision_fields(path) if path.suffix.lower() == ".vhdr" else {}
    kind = fields.get("BinaryFormat", "")
    layout = [fields.get(key) for key in ("DataFormat", "DataOrientation")]
    if layout != ["BINARY", "MULTIPLEXED"] or kind not in _NUMPY_TYPES:
        return None
    data = signal_files(path)[1]
    is_whole = data.stat().st_size == samples * channels * _BYTES_PER_SAMPLE[kind]
    return (data, _NUMPY_TYPES[kind]) if is_whole else None


def truncated(path: Path, detail: str) -> UserError:
    return UserError(f"{path}: the file is truncated: {detail}. Copy or download it again.")


def refuse_truncated(files: list[Path]) -> None:
    """MNE would read what is left of these formats, with at most a warning."""
    extension = files[0].suffix.lower()
    if extension in (".edf", ".bdf"):
        _check_edf(files[0], 3 if extension == ".bdf" else 2)
    elif extension == ".vhdr":
        _check_brainvision(files[0], files[1])


def _check_edf(path: Path, bytes_per_sample: int) -> None:
    size = path.stat().st_size
    with path.open("rb") as file:
        fixed = file.read(256)
        header_bytes = int(fixed[184:192].strip(b" \0")) if size >= 256 else 256
        if size < header_bytes:
            raise truncated(path, "it ends inside its header")
        records, channels = int(fixed[236:244].strip(b" \0")), int(fixed[252:256].strip(b" \0"))
        file.seek(256 + 216 * channels)
        samples = sum(int(file.read(8).strip(b" \0")) for _ in range(channels))
    expected = header_bytes + records * samples * bytes_per_sample
    if size < expected:
        raise truncated(path, f"it has {size:,} of the {expected:,} bytes that its header promises")


def _check_brainvision(header: Path, data: Path) -> None:
    fields = brainvision_fields(header)
    width = _BYTES_PER_SAMPLE.get(fields.get("BinaryFormat", ""))
    if width is None or fields.get("DataFormat") != "BINARY":
        return
    frames, rest = divmod(data.stat().st_size, width * int(fields["NumberOfChannels"]))
    if rest:
        raise truncated(data, "it ends in the middle of a sample")
    if frames < int(fields.get("DataPoints") or 0):
        raise truncated(data, f"it has {frames:,} of {fields['DataPoints']} samples")
