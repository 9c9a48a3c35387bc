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
from typing import Any

import psutil

from anesflow.environment import library_environment
from anesflow.errors import exit_on_user_error
from anesflow.files.atomic import draft_folder, flush_folder, publish, read_json, remove, write_text
from anesflow.runtime.gpus import claim_local_gpu
from anesflow.store import FORMAT, PRODUCTS, Store

# Takes the job's settings, the results folder and an empty folder to fill; returns its record.
Stage = Callable[[dict[str, Any], Store, Path], dict[str, Any]]

OWNER_VARIABLE = "ANESFLOW_OWNER"
NO_GPU_WARNING = (
    "asked for a GPU but TensorFlow found none, so it trained on the CPU. Install anesflow's "
    "`cuda` extra and load the cluster's CUDA modules, or ask for none: --set-resources train:gpu=0"
)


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


def adoption_folder(store: Store, key: str) -> Path:
    return store.scratch / f"finished-{key}"


def execute(stage: Stage, job: dict[str, Any], store: Store, wants_gpu: bool = False) -> None:
    rule, key = job["rule"], job["key"]
    if adoption_folder(store, key).exists():
        print("An earlier run's job finished this meanwhile.")
        publish(adoption_folder(store, key), store.product(rule, key))
        return
    started = time.perf_counter()
    with draft_folder(store.scratch) as draft:
        record = stage(job["spec"], store, draft)
        if rule not in PRODUCTS:
            _publish_at_fixed_paths(draft, store.root / record["folder"], key)
            return
        record |= {"format": FORMAT, "seconds": time.perf_counter() - started}
        if wants_gpu and record["device"] == "CPU":
            print(f"{'!' * 79}\nWARNING: this job {NO_GPU_WARNING}\n{'!' * 79}")
            record["lacked_gpu"] = True
        (draft / PRODUCTS[rule][1][0]).write_text(json.dumps(record, indent=1), encoding="utf-8")
        publish(draft, store.product(rule, key))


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


def run_job(stage: str, job_file: str, gpus: int) -> None:
    _die_with_owner()
    _allow_many_open_files()
    os.environ.update(library_environment(gpus))
    shares_gpus = gpus and OWNER_VARIABLE in os.environ
    with exit_on_user_error(), (shares_gpus and claim_local_gpu()) or nullcontext():
        job = read_json(Path(job_file))
        print(job["label"], flush=True)
        execute(resolve_name(stage), job, Store(Path(job_file).parents[2]), wants_gpu=gpus > 0)
