"""What every job does around its stage: read its frozen settings, and publish whole or nothing."""

import json
import os
import resource
import threading
import time
from collections.abc import Callable
from contextlib import nullcontext, suppress
from pathlib import Path
from pkgutil import resolve_name
from typing import get_type_hints

import psutil

from anesflow.contracts.base import Contract, Destination, Order, Record
from anesflow.environment import GPU_SEARCH_LOG, library_environment
from anesflow.errors import exit_on_user_error
from anesflow.files.atomic import draft_folder, flush_folder, publish, remove, write_text
from anesflow.runtime.diagnosis import ASK_VARIABLE, GPU_REASON
from anesflow.runtime.gpus import NO_GPU_WARNING, claim_local_gpu
from anesflow.runtime.lock import OWNER_VARIABLE
from anesflow.store import FORMAT, PRODUCTS, Store

# Takes the job's spec, the results folder and an empty folder to fill; returns its record.
# One that can resume also takes `checkpoints`, a folder that outlasts a failed attempt.
Stage = Callable[..., Record | Destination]


def _die_with_owner() -> None:
    """A job that outlived a killed local run would race the job that replaces it."""

    def watch(pid: int) -> None:
        with suppress(psutil.NoSuchProcess):
            owner = psutil.Process(pid)
            while owner.is_running() and owner.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.2)
        os._exit(1)

    if pid := os.environ.get(OWNER_VARIABLE):
        threading.Thread(target=watch, args=[int(pid)], daemon=True).start()


def _allow_many_open_files() -> None:
    """A fold maps one file per recording."""
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (min(most, 65536) if most > 0 else 10240, most))


def execute(stage: Stage, job: Order, store: Store, wants_gpu: bool = False) -> None:
    rule, key = job.rule, job.key
    if store.adopted(key).exists():
        print("An earlier run's job finished this meanwhile.")
        publish(store.adopted(key), store.product(rule, key))
        return
    started = time.perf_counter()
    with draft_folder(store.scratch) as draft:
        hints = get_type_hints(stage)
        resumable = [store.checkpoints(key)] if "checkpoints" in hints else []
        record = stage(hints["spec"].model_validate(job.spec), store, draft, *resumable)
        if isinstance(record, Destination):
            _publish_at_fixed_paths(draft, store.root / record.folder, key)
            return
        # A job that has resumed gives the time of its earlier attempts.
        seconds = record.seconds + time.perf_counter() - started
        stored = record.stored() | {"format": FORMAT, "seconds": seconds}
        if wants_gpu and stored["device"] == "CPU":
            print(f"{'!' * 79}\nWARNING: this job {NO_GPU_WARNING}\n{'!' * 79}")
            stored["lacked_gpu"] = True
            if ASK_VARIABLE in os.environ:
                from anesflow.models.device import why_no_gpu

                print(GPU_REASON + why_no_gpu().replace("\n", " "))
        (draft / PRODUCTS[rule][1][0]).write_text(json.dumps(stored, indent=1), encoding="utf-8")
        publish(draft, store.product(rule, key))
    remove(store.checkpoints(key))


def _publish_at_fixed_paths(draft: Path, folder: Path, key: str) -> None:
    """File by file, as users may keep their own in the folder. The stamp lists them, last."""
    flush_folder(draft)
    folder.mkdir(parents=True, exist_ok=True)
    for stamp in Store.stamps(folder):
        stamp.unlink()
    files = sorted(str(path.relative_to(draft)) for path in draft.rglob("*") if path.is_file())
    for path in list(draft.iterdir()):
        remove(folder / path.name)
        path.rename(folder / path.name)
    write_text(Store.stamp(folder, key), "\n".join(files))


def build_contracts(stage: str) -> None:
    """Pydantic builds each at its first use, which a process that forks can do once for all."""
    for hint in (Order, *get_type_hints(resolve_name(stage)).values()):
        if isinstance(hint, type) and issubclass(hint, Contract):
            hint.model_rebuild()


def run_job(stage: str, job_file: str, gpus: int = 0) -> None:
    _die_with_owner()
    _allow_many_open_files()
    os.environ.update(library_environment(gpus) | (GPU_SEARCH_LOG if gpus else {}))
    shares_gpus = gpus and OWNER_VARIABLE in os.environ
    with exit_on_user_error(), (shares_gpus and claim_local_gpu()) or nullcontext():
        job = Order.model_validate_json(Path(job_file).read_bytes())
        print(job.label, flush=True)
        execute(resolve_name(stage), job, Store(Path(job_file).parents[2]), wants_gpu=gpus > 0)
