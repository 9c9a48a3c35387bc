"""Setting TensorFlow up, and naming the device that it computes on."""

import os
import re
import subprocess
import sys
from functools import cache

import tensorflow as tf

from anesflow.environment import GPU_SEARCH_LOG

_LOOK = "import tensorflow as tf; print(len(tf.config.list_physical_devices('GPU')))"
_LOG_PREFIX = re.compile(r"^.*?\.cc:\d+\] ")
_ABOUT_GPUS = re.compile(r"cuda|cuinit|gpu|nvidia|could not load", re.IGNORECASE)


def share_gpu_memory() -> None:
    for gpu in tf.config.list_physical_devices("GPU"):
        tf.config.experimental.set_memory_growth(gpu, True)


def job_threads() -> int:
    """0 if nothing limits them."""
    threads = os.environ.get("OMP_NUM_THREADS", "")
    return int(threads) if threads.isdecimal() else 0


@cache
def configure_for_a_job() -> None:
    """Keep to the job's threads and GPU, and make results repeatable."""
    tf.config.experimental.enable_op_determinism()
    try:
        tf.config.threading.set_intra_op_parallelism_threads(job_threads())
        tf.config.threading.set_inter_op_parallelism_threads(1)
        share_gpu_memory()
        tf.config.set_visible_devices(tf.config.list_physical_devices("GPU")[:1], "GPU")
    except RuntimeError:
        print("TensorFlow was already in use, and keeps its threads and devices.")


def device_name() -> str:
    gpus = tf.config.get_visible_devices("GPU")
    if not gpus:
        return "CPU"
    return f"GPU ({tf.config.experimental.get_device_details(gpus[0]).get('device_name')})"


def why_no_gpu() -> str:
    """TensorFlow's own words, or "" if it finds one. It says them once, so a new process asks."""
    if not tf.test.is_built_with_gpu_support():
        return "This build of TensorFlow has no GPU support."
    if os.environ.get("CUDA_VISIBLE_DEVICES") in ("", "-1"):
        return "CUDA_VISIBLE_DEVICES hides every GPU."
    command, environment = [sys.executable, "-P", "-c", _LOOK], os.environ | GPU_SEARCH_LOG
    try:
        done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=300)
    except subprocess.TimeoutExpired:
        return "TensorFlow's search for a GPU did not end in 5 minutes."
    lines = [_LOG_PREFIX.sub("", line) for line in done.stderr.splitlines()]
    if done.returncode:
        return "\n".join(["TensorFlow failed as it looked for a GPU.", *lines[-3:]])
    if done.stdout.split()[-1] != "0":
        return ""
    reasons = (line for line in lines if _ABOUT_GPUS.search(line) and "Successfully" not in line)
    return "\n".join(dict.fromkeys(reasons)) or "TensorFlow gave no reason."
