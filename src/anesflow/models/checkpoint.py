"""What an interrupted job leaves for its next attempt."""

import json
import os
import time
from collections.abc import Mapping
from pathlib import Path
from zipfile import BadZipFile, ZipFile

import numpy as np

from anesflow.version import installed_versions

INTERVAL_VARIABLE = "ANESFLOW_CHECKPOINT_SECONDS"
_USUAL_INTERVAL = 30.0
_LIBRARIES = ("numpy", "scipy", "scikit-learn", "keras", "tensorflow")


def _interval() -> float:
    try:
        return float(os.environ.get(INTERVAL_VARIABLE, _USUAL_INTERVAL))
    except ValueError:
        print(f"{INTERVAL_VARIABLE} is not a number, so {_USUAL_INTERVAL:g} is used.")
        return _USUAL_INTERVAL


def _stamp() -> str:
    return json.dumps(installed_versions(*_LIBRARIES))


class Checkpoint:
    """A file of arrays, replaced whole. Failing to read or write it costs time and nothing else."""

    def __init__(self, path: Path) -> None:
        self.path, self.interval = path, _interval()
        self.started = self.written = time.perf_counter()
        # What earlier attempts spent on the work that was taken over from them.
        self.earlier_seconds = 0.0

    @property
    def is_due(self) -> bool:
        return time.perf_counter() - self.written >= self.interval

    def write(self, arrays: Mapping[str, np.ndarray]) -> None:
        draft = self.path.with_suffix(".part")
        seconds = self.earlier_seconds + time.perf_counter() - self.started
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with draft.open("wb") as file:
                np.savez(file, allow_pickle=False, stamp=_stamp(), seconds=seconds, **arrays)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(self.path)
        except OSError as error:
            print(f"No checkpoint was written: {error}")
            if draft.exists():
                draft.unlink()
        self.written = time.perf_counter()

    def read(self, *names: str) -> dict[str, np.ndarray] | None:
        """All its arrays, if those named are among them. The archive's checksums find damage."""
        if not self.path.exists():
            return None
        try:
            with self.path.open("rb") as file, np.lib.npyio.NpzFile(file) as stored:
                if damaged := ZipFile(file).testzip():
                    raise BadZipFile(damaged)
                arrays = {name: stored[name] for name in {*stored, *names, "stamp", "seconds"}}
        except (OSError, ValueError, KeyError, EOFError, RuntimeError, BadZipFile):
            print(f"The checkpoint {self.path} is damaged, and is ignored.")
            return None
        if str(arrays.pop("stamp")) != _stamp():
            print(f"The checkpoint {self.path} is from other library versions, and is ignored.")
            return None
        self.earlier_seconds = float(arrays.pop("seconds"))
        return arrays

    def discard(self) -> None:
        self.earlier_seconds = 0.0
        if self.path.exists():
            self.path.unlink()
