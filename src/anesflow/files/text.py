"""The one place where users' text files are decoded."""

import codecs
import json
import re
import unicodedata
from pathlib import Path

from pydantic import JsonValue

from anesflow.errors import UserError

# UTF-32 comes first because its little-endian mark starts with UTF-16's.
_BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
# Runs of high bytes are another script's code page; Ã or Â before one is damaged UTF-8.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\xc2\xc3][\x80-\xbf]")


def require_content(path: Path, allow_empty: bool = False) -> None:
    """Refuse a file that is absent, empty, or a placeholder for content not yet downloaded."""
    if path.is_symlink() and not path.exists():
        raise UserError(
            f"{path}: this link points to a file that is not there. "
            "In a DataLad or git-annex clone, download it with `datalad get`."
        )
    try:
        with path.open("rb") as file:
            start = file.read(64)
    except FileNotFoundError:
        raise UserError(f"{path}: the file is missing. Restore it, or correct the path.") from None
    except OSError as error:
        raise UserError(
            f"{path}: cannot be read ({error.strerror}). Check the path and its permissions."
        ) from None
    if start.startswith(b"version https://git-lfs"):
        raise UserError(f"{path}: this is a Git LFS pointer, not the data. Run `git lfs pull`.")
    if start.startswith(b"/annex/objects/"):
        raise UserError(f"{path}: this is a git-annex pointer, not the data. Run `datalad get`.")
    if not start and not allow_empty:
        raise UserError(f"{path}: the file is empty. Copy or download it again.")


def _encoding(content: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    if len(content) > 1 and (content[0] == 0) != (content[1] == 0):
        return "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        if _NOT_WESTERN.search(content):
            raise
        return "cp1252"
    return "utf-8-sig"


def read_text(path: Path, allow_empty: bool = False) -> str:
    """UTF-8, UTF-16, UTF-32 or Windows-1252, with any line ends."""
    require_content(path, allow_empty)
    content = path.read_bytes()
    try:
        text = content.decode(_encoding(content))
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text:
        raise UserError(
            f"{path}: this is not text in UTF-8, UTF-16 or Windows-1252. Save it as UTF-8."
        )
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").rstrip("\x1a")
    return unicodedata.normalize("NFC", text.replace("\xa0", " "))


def read_json_object(path: Path) -> dict[str, JsonValue]:
    try:
        value = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise UserError(
            f"{path}, line {error.lineno}: not valid JSON ({error.msg}). Correct that line."
        ) from None
    if not isinstance(value, dict):
        raise UserError(f'{path}: expected a JSON object, as {{"Key": "value"}}. Correct the file.')
    return value
