"""Digests and headers of signal files, worked out once and remembered while the files stand."""

import hashlib
import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any

from anesflow.bids.header import Header
from anesflow.bids.signalfiles import is_misnamed_edf, signal_files
from anesflow.errors import UserError
from anesflow.files.atomic import read_json, write_json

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


class SignalCache:
    def __init__(self, path: Path | None) -> None:
        self._path = path
        self._stored: dict[str, Any] = {}
        self._current: dict[Path, dict[str, Any]] = {}
        with suppress(OSError, ValueError, KeyError):
            self._stored = read_json(path)[str(_VERSION)] if path else {}

    def entry(self, recording: Path) -> dict[str, Any]:
        if recording not in self._current:
            now = signature(signal_files(recording))
            known = self._stored.get(str(recording), {})
            self._current[recording] = (
                known if known.get("signature") == now else {"signature": now}
            )
        return self._current[recording]

    def _lacking(self, recordings: list[Path], fact: str) -> list[Path]:
        lacking = []
        for recording in dict.fromkeys(recordings):
            with suppress(UserError):
                lacking += [] if fact in self.entry(recording) else [recording]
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
            self.entry(recording)["error" if "error" in header else "header"] = header
        self._save()

    def header(self, recording: Path) -> Header:
        entry = self.entry(recording)
        if "header" not in entry:
            raise UserError(entry["error"]["error"])
        return Header.model_validate(entry["header"])

    def read_digests(self, recordings: list[Path]) -> None:
        if not (lacking := self._lacking(recordings, "digest")):
            return
        print(f"Hashing {len(lacking)} recordings", file=sys.stderr)
        pool = ThreadPoolExecutor(4)
        try:
            digests = pool.map(lambda path: content_digest(signal_files(path)), lacking)
            for recording, digest in zip(lacking, digests, strict=True):
                self.entry(recording)["digest"] = digest
        finally:
            pool.shutdown(cancel_futures=True)
            self._save()

    def _save(self) -> None:
        self._stored |= {str(path): entry for path, entry in self._current.items()}
        if self._path:
            with suppress(OSError):
                write_json(self._path, {str(_VERSION): self._stored})
