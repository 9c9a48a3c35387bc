"""Sharing a machine's GPUs between the jobs of local runs."""

import fcntl
import os
import subprocess
import tempfile
import time
from functools import cache
from pathlib import Path
from typing import IO

NO_GPU_WARNING = (
    "asked for a GPU but TensorFlow found none, so it trained on the CPU. Install anesflow's "
    "`cuda` extra and load the cluster's CUDA modules, or ask for none: --set-resources train:gpu=0"
)


@cache
def local_gpus() -> list[str]:
    if (visible := os.environ.get("CUDA_VISIBLE_DEVICES")) is not None:
        names = [name.strip() for name in visible.split(",")]
        return [name for name in names if name.isdigit() or name.startswith(("GPU-", "MIG-"))]
    query = ["nvidia-smi", "--query-gpu=uuid", "--format=csv,noheader"]
    try:
        return subprocess.check_output(
            query, text=True, timeout=30, stderr=subprocess.DEVNULL
        ).split()
    except (OSError, subprocess.SubprocessError):
        return []


def claim_local_gpu() -> IO[str] | None:
    """Wait for a free GPU and hide the others. It is ours until the returned file is closed."""
    folder = Path(tempfile.gettempdir()) / f"anesflow-gpus-{os.getuid()}"
    while gpus := local_gpus():
        folder.mkdir(exist_ok=True)
        for gpu in gpus:
            lock = (folder / gpu.replace("/", "-")).open("a")
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                lock.close()
            else:
                os.environ["CUDA_VISIBLE_DEVICES"] = gpu
                return lock
        time.sleep(0.5)
    return None
