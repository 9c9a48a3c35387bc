"""One run at a time on a results folder, also between nodes. A killed run does not keep it.

`flock` dies with its owner, but on NFS and Lustre it may be known to one node only. So each run
also keeps rewriting a lease of its own, and only starts when every other lease has fallen silent.
"""

import atexit
import fcntl
import os
import socket
import sys
import threading
import time
import uuid
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Self

from anesflow.errors import UserError
from anesflow.store import Store

# The process of the local run that a job belongs to.
OWNER_VARIABLE = "ANESFLOW_OWNER"
BEAT_SECONDS = 2.0
SILENCE_SECONDS = 45.0


def _node() -> str:
    """Two machines can have one name."""
    with suppress(OSError):
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    return socket.gethostname()


class ResultsLock:
    """Held until it is released, or the process ends."""

    def __init__(self, store: Store) -> None:
        self._root = store.root
        self._owner = f"process {os.getpid()} on {socket.gethostname()}"
        self._lease = store.internal.absolute() / "leases" / f"{_node()}_{uuid.uuid4().hex}"
        self._lease.parent.mkdir(parents=True, exist_ok=True)
        self._released = threading.Event()
        self._file = (store.internal / "lock").open("a+", encoding="utf-8")
        try:
            self._take()
        except BaseException:
            self.release()
            raise
        atexit.register(self.release)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.release()

    def release(self) -> None:
        self._released.set()
        with suppress(OSError):
            self._lease.unlink()
        self._file.close()

    def _take(self) -> None:
        has_this_node = self._lock_this_node()
        # Ours comes first: of two runs that start together, at least one then sees the other.
        self._lease.write_text(f"{self._owner}\n", encoding="utf-8")
        threading.Thread(target=self._beat, daemon=True).start()
        for other in set(self._lease.parent.glob("[!.]*")) - {self._lease}:
            with suppress(FileNotFoundError):
                if not (has_this_node and other.name.startswith(f"{_node()}_")):
                    self._wait_for_silence(other)
                other.unlink()
        self._file.truncate(0)
        self._file.write(self._owner)
        self._file.flush()

    def _lock_this_node(self) -> bool:
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            self._file.seek(0)
            raise self._in_use(self._file.read()) from None
        except OSError:
            return False
        return True

    def _wait_for_silence(self, other: Path) -> None:
        first = other.read_text(encoding="utf-8", errors="replace")
        owner = first.partition("\n")[0]
        # Both dates are the file server's, so the nodes' clocks need not agree.
        silent_for = max(self._lease.stat().st_mtime - other.stat().st_mtime, 0)
        if (left := SILENCE_SECONDS - silent_for) > 0:
            print(f"Waiting up to {left:.0f} s to see if {owner} still runs", file=sys.stderr)
        deadline = time.monotonic() + left
        while time.monotonic() < deadline:
            time.sleep(BEAT_SECONDS / 4)
            if other.read_text(encoding="utf-8", errors="replace") != first:
                raise self._in_use(owner)

    def _beat(self) -> None:
        for beat in count():
            if self._released.wait(BEAT_SECONDS):
                return
            try:
                with self._lease.open("r+", encoding="utf-8") as lease:
                    lease.write(f"{self._owner}\n{beat}")
            except FileNotFoundError:
                if not self._released.is_set():
                    self._give_way()
            except OSError:
                continue

    def _give_way(self) -> None:
        print(
            f"Error: {self._root}: another run took these results over while this one was "
            "suspended, or they were deleted. This run stops; finished jobs are kept.",
            file=sys.stderr,
            flush=True,
        )
        os._exit(1)

    def _in_use(self, owner: str) -> UserError:
        return UserError(
            f"{self._root}: another run ({owner}) is using these results. "
            "Wait for it, stop it, or point `results` to another folder."
        )
