"""Sharing a machine's GPUs between the jobs of local runs, whoever started them."""

import ctypes
import errno
import os
import socket
import subprocess
import sys
import time
from contextlib import suppress
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import find_spec

_INSTALL = "pip install 'tensorflow[and-cuda]', which is anesflow's `cuda` extra"
NO_GPU_WARNING = (
    "asked for a GPU but TensorFlow found none, so it trained on the CPU. The fold's log has "
    f"TensorFlow's reason. If libraries are missing: {_INSTALL}. "
    "To train on CPUs, several folds at once: --set-resources train:gpu=0"
)
NO_CUDA_WARNING = (
    "this machine has an NVIDIA GPU but not CUDA's libraries, so networks train on its CPUs. "
    f"To use the GPU: {_INSTALL}."
)


@cache
def _uuids() -> dict[str, str]:
    """By the GPUs' numbers."""
    query = ["nvidia-smi", "--query-gpu=index,uuid", "--format=csv,noheader"]
    try:
        said = subprocess.check_output(query, text=True, timeout=30, stderr=subprocess.DEVNULL)
    except (OSError, subprocess.SubprocessError):
        return {}
    rows = (line.partition(",") for line in said.splitlines())
    return {number.strip(): uuid.strip() for number, _, uuid in rows if uuid}


@cache
def local_gpus() -> list[str]:
    if sys.platform != "linux":
        return []
    if (visible := os.environ.get("CUDA_VISIBLE_DEVICES")) is not None:
        names = [name.strip() for name in visible.split(",")]
        return [name for name in names if name.isdigit() or name.startswith(("GPU-", "MIG-"))]
    return list(_uuids().values())


@cache
def has_cuda_libraries() -> bool:
    """From pip or from the system. The driver brings no cuDNN, and TensorFlow needs it."""
    nvidia = find_spec("nvidia")
    if nvidia and PathFinder.find_spec("cudnn", nvidia.submodule_search_locations):
        return True
    with suppress(OSError):
        ctypes.CDLL("libcudnn.so.9")
        return True
    return False


def _claim(gpu: str) -> socket.socket | None:
    """Binds a name in Linux's abstract namespace, and accepts no connection.

    All users share those names. They have no file to own or replace, and end with their process.
    """
    known = (uuid for number, uuid in _uuids().items() if gpu == number or uuid.startswith(gpu))
    claim = socket.socket(socket.AF_UNIX)
    try:
        claim.bind(f"\0anesflow-gpu-{next(known, gpu):.80}")
    except OSError as error:
        claim.close()
        if error.errno != errno.EADDRINUSE:
            raise
        return None
    return claim


def claim_local_gpu() -> socket.socket | None:
    """Wait for a free GPU and hide the others. It is ours until the result is closed."""
    has_waited = False
    while gpus := local_gpus():
        for gpu in gpus:
            if claim := _claim(gpu):
                os.environ["CUDA_VISIBLE_DEVICES"] = gpu
                return claim
        if not has_waited:
            print("Waiting for a GPU: other anesflow runs have them all.", flush=True)
        has_waited = True
        time.sleep(0.5)
    return None
