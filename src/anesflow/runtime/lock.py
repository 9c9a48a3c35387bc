"""One run at a time on a results folder. The lock dies with its owner, even on `kill -9`."""

import fcntl
import os
import socket
import sys
from typing import IO

from anesflow.errors import UserError
from anesflow.store import Store

# The process of the local run that a job belongs to.
OWNER_VARIABLE = "ANESFLOW_OWNER"


def lock_results(store: Store) -> IO[str]:
    """Held until the returned file is closed."""
    store.internal.mkdir(parents=True, exist_ok=True)
    lock = (store.internal / "lock").open("a+", encoding="utf-8")
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        with lock:
            lock.seek(0)
            owner = lock.read()
        raise UserError(
            f"{store.root}: another run ({owner}) is using these results. "
            "Wait for it, stop it, or point `results` to another folder."
        ) from None
    except OSError:
        print(f"Warning: {store.root} has no file locks. Start one run at a time.", file=sys.stderr)
    lock.truncate(0)
    lock.write(f"process {os.getpid()} on {socket.gethostname()}")
    lock.flush()
    return lock
