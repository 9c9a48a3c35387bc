"""Writes that happen whole or not at all, whatever kills the process or fills the disk."""

import json
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pydantic import JsonValue


def write_text(path: Path, text: str, durable: bool = True) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex}.part")
    try:
        draft.write_text(text, encoding="utf-8")
        if durable:
            _flush(draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_json(path: Path, value: object, durable: bool = True) -> None:
    write_text(path, json.dumps(value), durable)


def read_json(path: Path) -> "JsonValue":
    return json.loads(path.read_text(encoding="utf-8"))


def _flush(path: Path) -> None:
    # Network file systems may report a full disk only here.
    with path.open("rb") as file:
        os.fsync(file.fileno())


@contextmanager
def draft_folder(scratch: Path) -> Iterator[Path]:
    """An empty folder that is removed afterwards, unless `publish` has moved it."""
    draft = scratch / f".draft-{uuid.uuid4().hex}"
    draft.mkdir(parents=True)
    try:
        yield draft
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def flush_folder(folder: Path) -> None:
    for path in folder.rglob("*"):
        if path.is_file():
            _flush(path)


def publish(draft: Path, target: Path) -> None:
    """Move a finished folder into place, over any remains of an earlier attempt."""
    flush_folder(draft)
    target.parent.mkdir(parents=True, exist_ok=True)
    if target.exists():
        with draft_folder(draft.parent) as bin_:
            target.rename(bin_ / "replaced")
    draft.rename(target)


def hard_link(source: Path, target: Path) -> bool:
    """Whether the file system allowed it. Either name can then be deleted without the other."""
    try:
        target.hardlink_to(source)
    except OSError:
        return False
    return True


def remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)
