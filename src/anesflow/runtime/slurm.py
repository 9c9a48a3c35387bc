"""Slurm jobs outlive a killed Snakemake. The next run cancels them before it submits its own."""

import getpass
import json
import subprocess
import sys
import time
from pathlib import Path
from typing import TypedDict

from anesflow.errors import UserError
from anesflow.files.atomic import write_json
from anesflow.store import Store

_PATIENCE_SECONDS = 180


class _Note(TypedDict):
    name: str
    results: str


def _note(store: Store) -> Path:
    return store.internal / "slurm-run.json"


def note_run(store: Store, job_name: str) -> None:
    """The plugin gives all the jobs of a run one name."""
    write_json(_note(store), _Note(name=job_name, results=str(store.root.resolve())))


def forget_run(store: Store) -> None:
    _note(store).unlink(missing_ok=True)


def queue_of_run(store: Store) -> str:
    """Its jobs' states, with Slurm's reason for those that wait. Empty if that is not known."""
    try:
        note: _Note = json.loads(_note(store).read_bytes())
        query = ["squeue", "--noheader", "--format=%T in %P %R", f"--name={note['name']}"]
        lines = subprocess.check_output(query, text=True, timeout=60).splitlines()
    except (OSError, subprocess.SubprocessError):
        return ""
    return "; ".join(sorted(set(lines)))


def cancel_orphans(store: Store) -> None:
    if not _note(store).exists():
        return
    note: _Note = json.loads(_note(store).read_bytes())
    # In a copy of a results folder, the jobs belong to the original.
    if note["results"] == str(store.root.resolve()):
        try:
            _cancel_and_wait([f"--name={note['name']}", f"--user={getpass.getuser()}"])
        except (OSError, subprocess.SubprocessError, TimeoutError):
            raise UserError(
                f"{store.root}: an interrupted run may still have Slurm jobs, named "
                f"{note['name']}, and they could not be cancelled from here. "
                f"Cancel them, then delete {_note(store)}."
            ) from None
    forget_run(store)


def _cancel_and_wait(selection: list[str]) -> None:
    deadline = time.monotonic() + _PATIENCE_SECONDS
    query = ["squeue", "--noheader", "--format=%i", *selection]
    if left := subprocess.check_output(query, text=True, timeout=60).split():
        print(f"Cancelling {len(left)} Slurm jobs of an interrupted run", file=sys.stderr)
    while left:
        if time.monotonic() > deadline:
            raise TimeoutError
        subprocess.run(["scancel", *selection], timeout=60, capture_output=True)
        time.sleep(1)
        left = subprocess.check_output(query, text=True, timeout=60).split()
