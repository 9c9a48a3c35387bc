"""Setting TensorFlow up, and naming the device that it computes on."""

import os
from functools import cache

import tensorflow as tf


def share_gpu_memory() -> None:
    for gpu in tf.config.list_physical_devices("GPU"):
        tf.config.experimental.set_memory_growth(gpu, True)


@cache
def configure_for_a_job() -> None:
    """Keep to the job's threads and GPU, and make results repeatable."""
    tf.config.experimental.enable_op_determinism()
    try:
        threads = int(os.environ.get("OMP_NUM_THREADS") or 0)
        tf.config.threading.set_intra_op_parallelism_threads(threads)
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
