"""An interrupted fold goes on from its checkpoint, to the result of one that was left alone."""

import threading

import keras
import numpy as np
import pandas as pd
import pytest
import tensorflow as tf
from support import run_here, write_dataset, write_study
from test_models import planted, spec_of

from anesflow.contracts.fold import FoldRecord
from anesflow.models import checkpoint as checkpoints
from anesflow.models.ahead import made_ahead
from anesflow.models.blocks import Standardise
from anesflow.models.checkpoint import INTERVAL_VARIABLE, Checkpoint
from anesflow.models.network import Network
from anesflow.plan.unused import unused_paths
from anesflow.runtime.job import execute
from anesflow.train.fold import train_fold

pytestmark = pytest.mark.xdist_group("tensorflow")


class Cancelled(BaseException):
    pass


def cancel_after(monkeypatch, writes):
    left, write = iter(range(writes - 1, -99, -1)), Checkpoint.write

    def write_and_end(self, arrays):
        write(self, arrays)
        if not next(left):
            raise Cancelled

    monkeypatch.setenv(INTERVAL_VARIABLE, "0")
    monkeypatch.setattr(Checkpoint, "write", write_and_end)


class OwnNoise(keras.layers.Layer):
    """Keras knows nothing of its generator."""

    def __init__(self):
        super().__init__()
        self.generator = tf.random.Generator.from_seed(1)

    def call(self, x):
        return x + 0.1 * self.generator.normal(tf.shape(x))


def noisy_body(x, task):
    x = OwnNoise()(keras.layers.GaussianNoise(0.3)(Standardise()(x)))
    x = keras.layers.Dense(8, kernel_regularizer="l2")(keras.layers.Flatten()(x))
    return keras.layers.Dropout(0.3)(keras.layers.BatchNormalization()(x))


def fitted(path, body=noisy_body, **train):
    examples = planted(0, 48, values=(20, 80))
    examples.index["person"] = np.arange(48) // 12
    train = {"epochs": 5, "batch_size": 12, "optimizer": "adam", "schedule": "cosine"} | train
    network = Network(spec_of("mlp", None, samples=30, train=train), body, True, Checkpoint(path))
    curve = network.fit(examples, np.ones(48), examples.at_most(12))
    return curve, [weights.tobytes() for weights in network.model.get_weights()]


def test_a_network_resumes_bit_for_bit_and_stops_as_early(tmp_path, monkeypatch, capsys):
    train = {"epochs": 30, "validation": 0.25, "patience": 2, "learning_rate": 0.3}
    whole = fitted(tmp_path / "whole.npz", **train)
    assert 4 <= len(whole[0]) < 30
    # After the first epoch, between the best one and the stop, and at the stop itself.
    for writes in (1, len(whole[0]) - 2, 1):
        with monkeypatch.context() as patch, pytest.raises(Cancelled):
            cancel_after(patch, writes)
            fitted(tmp_path / "cut.npz", **train)
    capsys.readouterr()
    assert fitted(tmp_path / "cut.npz", **train) == whole
    assert capsys.readouterr().out == f"Resuming after epoch {len(whole[0])}\n"


def test_a_network_with_a_hidden_state_keeps_no_checkpoint(tmp_path, monkeypatch, capsys):
    def body(x, task):
        x = keras.layers.Flatten()(x)
        return keras.layers.Lambda(lambda x: x + tf.random.normal(tf.shape(x), seed=1))(x)

    monkeypatch.setenv(INTERVAL_VARIABLE, "0")
    fitted(tmp_path / "kept.npz", body, epochs=2)
    assert capsys.readouterr().out.count("cannot resume") == 1
    assert not list(tmp_path.iterdir())


def test_a_damaged_or_foreign_checkpoint_is_ignored(tmp_path, monkeypatch):
    checkpoint, values = Checkpoint(tmp_path / "kept.npz"), np.arange(5000.0)
    assert not checkpoint.is_due
    checkpoint.write({"values": values})
    sound, rng = checkpoint.path.read_bytes(), np.random.default_rng(0)
    for damaged in (b"", b"text", sound[:-30], sound[:9000] + b"?" + sound[9001:]):
        checkpoint.path.write_bytes(damaged)
        assert checkpoint.read("values") is None
    for place in rng.integers(-250, 250, 100):
        damaged = bytearray(sound)
        damaged[place] ^= 1 << rng.integers(8)
        checkpoint.path.write_bytes(damaged)
        assert (kept := checkpoint.read("values")) is None or (kept["values"] == values).all()
    checkpoint.path.write_bytes(sound)
    assert (checkpoint.read("values")["values"] == values).all()
    monkeypatch.setattr(checkpoints, "installed_versions", lambda *names: {"keras": "0"})
    assert checkpoint.read("values") is None


def test_a_fold_of_several_parts_resumes_and_then_leaves_nothing(tmp_path, monkeypatch, capsys):
    experiment = {
        "model": {"name": "mlp", "width": 0.01},
        "train": {"epochs": 2},
        "cv": {"scheme": "within", "folds": 2},
        "explain": True,
    }
    datasets = {"d": write_dataset(tmp_path / "d", people=1)}
    plan = run_here(
        write_study(tmp_path, datasets, {"main": experiment}), ("filter", "clean", "scale")
    )
    store, [job] = plan.store, [job for job in plan.work.jobs.values() if job.rule == "train"]

    def result():
        execute(train_fold, job.order, store)
        record = FoldRecord.read(store, job.key)
        assert record.seconds > record.training_seconds
        table = pd.read_parquet(store.files("train", job.key)[1])
        return table, record.model_copy(update={"seconds": 0, "training_seconds": 0})

    table, record = result()
    with monkeypatch.context() as patch, pytest.raises(Cancelled):
        cancel_after(patch, 4)
        result()
    assert store.checkpoints(job.key) in unused_paths(plan)
    capsys.readouterr()
    resumed = result()
    said = capsys.readouterr().out
    assert "Resuming after part 1" in said and "Resuming after epoch 1" in said
    pd.testing.assert_frame_equal(resumed[0], table, check_exact=True)
    assert resumed[1] == record and record.reliance
    assert not store.checkpoints(job.key).exists()


@pytest.mark.parametrize("threads", [1, 3])
def test_batches_are_made_ahead_in_order_and_only_a_few(threads):
    begun, before = [threading.Event() for _ in range(20)], threading.active_count()

    def make(number):
        begun[number].set()
        return 1 / (number - 12)

    with pytest.raises(ZeroDivisionError), made_ahead(make, range(20), threads) as made:
        for number, value in enumerate(made):
            assert value == 1 / (number - 12)
            assert begun[number + threads].wait(60)
            assert not begun[number + threads + 1].is_set()
    assert number == 11
    assert threading.active_count() <= before
