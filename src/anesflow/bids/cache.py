"""Digests and headers of signal files, worked out once and remembered while the files stand."""

import hashlib
import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from pydantic import BaseModel, Field, TypeAdapter

from anesflow.bids.header import Header
from anesflow.bids.signalfiles import is_misnamed_edf, signal_files
from anesflow.errors import UserError
from anesflow.files.atomic import write_text

# Raise it when inspection reports something new.
_VERSION = 2


def signature(files: list[Path]) -> list[list[int]]:
    """Changes whenever the content may have: a program can set mtime back, but not ctime."""
    return [[s.st_size, s.st_mtime_ns, s.st_ctime_ns, s.st_ino] for s in map(Path.stat, files)]


def content_digest(files: list[Path]) -> str:
    # Earlier results took such a file's samples at the wrong width, and must not be found again.
    combined = hashlib.sha256(b"by its header" if is_misnamed_edf(files[0]) else b"")
    for path in files:
        # Of a marker file only the seams matter, and planning puts those in the key.
        if path.suffix.lower() != ".vmrk":
            with path.open("rb") as file:
                combined.update(hashlib.file_digest(file, "sha256").digest())
    return combined.hexdigest()[:32]


class Seen(BaseModel):
    """What is known of a recording while its files keep this signature."""

    signature: list[list[int]]
    header: Header | None = None
    error: str = Field("", exclude=True)
    digest: str = ""


_STORED = TypeAdapter(dict[int, dict[str, Seen]])


class SignalCache:
    def __init__(self, path: Path | None) -> None:
        self._path = path
        self._stored: dict[str, Seen] = {}
        self._current: dict[Path, Seen] = {}
        with suppress(OSError, ValueError, KeyError):
            self._stored = _STORED.validate_json(path.read_bytes())[_VERSION] if path else {}

    def entry(self, recording: Path) -> Seen:
        if recording not in self._current:
            now, known = signature(signal_files(recording)), self._stored.get(str(recording))
            self._current[recording] = (
                known if known and known.signature == now else Seen(signature=now)
            )
        return self._current[recording]

    def _lacking(self, recordings: list[Path], fact: str) -> list[Path]:
        lacking = []
        for recording in dict.fromkeys(recordings):
            with suppress(UserError):
                lacking += [] if getattr(self.entry(recording), fact) else [recording]
        return lacking

    def read_headers(self, recordings: list[Path]) -> None:
        if not (lacking := self._lacking(recordings, "header")):
            return
        print(f"Reading the headers of {len(lacking)} recordings", file=sys.stderr)
        reader = subprocess.run(
            [sys.executable, "-P", "-m", "anesflow.bids.inspection"],
            input=json.dumps([str(path) for path in lacking]),
            capture_output=True,
            text=True,
        )
        if reader.returncode:
            raise RuntimeError(f"Reading the recordings' headers failed:\n{reader.stderr}")
        for recording, header in zip(lacking, json.loads(reader.stdout), strict=True):
            seen = self.entry(recording)
            seen.error = header.get("error", "")
            seen.header = None if seen.error else Header.model_validate(header)
        self._save()

    def header(self, recording: Path) -> Header:
        entry = self.entry(recording)
        if entry.header is None:
            raise UserError(entry.error)
        return entry.header

    def read_digests(self, recordings: list[Path]) -> None:
        if not (lacking := self._lacking(recordings, "digest")):
            return
        print(f"Hashing {len(lacking)} recordings", file=sys.stderr)
        pool = ThreadPoolExecutor(4)
        try:
            digests = pool.map(lambda path: content_digest(signal_files(path)), lacking)
            for recording, digest in zip(lacking, digests, strict=True):
                self.entry(recording).digest = digest
        finally:
            pool.shutdown(cancel_futures=True)
            self._save()

    def _save(self) -> None:
        self._stored |= {str(path): entry for path, entry in self._current.items()}
        if self._path:
            with suppress(OSError):
                write_text(self._path, _STORED.dump_json({_VERSION: self._stored}).decode())
