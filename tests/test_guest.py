"""A network that is loaded into someone's program leaves that program as it was."""

import json
import os
import subprocess
import sys

from support import REPOSITORY

MODEL = REPOSITORY / "tests/reference/models/depthnet"
START = f"""
import os, random, anesflow, mne, numpy as np
signal = np.random.default_rng(0).normal(0, 2e-5, (1, 128 * 70))
def predict():
    model = anesflow.load_model({str(MODEL)!r})
    info = mne.create_info(list(model.manifest.channels), 128, "eeg")
    return model.predict(mne.io.RawArray(signal, info, verbose="error"))["y_pred"].tolist()
"""
BUSY = """
import keras, tensorflow as tf
tf.ones(3) + 1
keras.config.set_dtype_policy("mixed_float16")
keras.config.set_floatx("float64")
keras.config.set_image_data_format("channels_first")
def state(between):
    keras.utils.set_random_seed(7)
    found, config = between(), keras.config
    draws = random.random(), np.random.random(), float(tf.random.normal(())), float(keras.random.normal(()))
    return found, (draws, config.dtype_policy().name, config.floatx(), config.image_data_format())
(_, expected), (found, after) = state(list), state(predict)
assert after == expected, (after, expected)
print(found)
"""
FRESH = """
environment = dict(os.environ)
print(predict())
assert all(os.environ.get(name) == environment.get(name) for name in ("KERAS_BACKEND", "TF_ENABLE_ONEDNN_OPTS"))
"""


def test_a_network_predicts_quietly_and_alike_in_a_fresh_and_a_busy_program():
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("TF_", "KERAS_"))}
    fresh, busy = (
        subprocess.run(
            [sys.executable, "-c", START + code], env=environment, capture_output=True, text=True
        )
        for code in (FRESH, BUSY)
    )
    assert (fresh.returncode, fresh.stderr) == (0, "")
    assert busy.returncode == 0, busy.stderr
    first, second = json.loads(fresh.stdout), json.loads(busy.stdout)
    assert max(abs(a - b) for a, b in zip(first, second, strict=True)) < 1e-3
