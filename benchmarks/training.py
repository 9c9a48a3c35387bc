"""An epoch of `mesh3d` from mapped files, against Keras's `fit` on arrays; and mixed precision."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from turns import in_turns

from anesflow.config.settings import Model, Train
from anesflow.contracts.fold import Input, Task
from anesflow.electrodes import TEN_TWENTY
from anesflow.models.making import make_estimator
from anesflow.models.network import Network
from anesflow.signals.examples import Examples

WINDOWS = 300


def network(precision: str = "float32") -> Network:
    described = Input(channels=TEN_TWENTY, samples=100, sfreq=100, band=(0.5, 40))
    train = Train(epochs=1, precision=precision)
    return make_estimator(Task(model=Model(), train=train, classes=("a", "b"), input=described))


def has_bfloat16() -> bool:
    flags = Path("/proc/cpuinfo")
    return flags.exists() and "bf16" in flags.read_text()


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "signal.npy"
        np.save(path, np.random.default_rng(0).normal(size=(WINDOWS * 100, 20)).astype(np.float32))
        rows = np.arange(WINDOWS)
        index = {"signal": 0, "start": rows * 100, "centre": 0.0, "scale": 1.0, "y": rows % 2.0}
        examples = Examples(pd.DataFrame(index), [np.asarray(np.load(path, mmap_mode="r"))], 100)
        arrays = examples.batch(rows), examples.y
        sides = [
            partial(network().fit, examples, np.ones(WINDOWS), examples.only(rows[:0])),
            partial(network().model.fit, *arrays, batch_size=100, verbose=0),
            partial(
                network("mixed_bfloat16").fit, examples, np.ones(WINDOWS), examples.only(rows[:0])
            ),
        ]
        sides = sides if has_bfloat16() else sides[:2]
        in_turns(*sides, rounds=1)  # The first epoch also traces the graph.
        own, plain, *mixed = in_turns(*sides, rounds=11)
    print(f"An epoch: {own:.2f} s against plain Keras's {plain:.2f} s, {own / plain:.3f} times")
    if mixed:
        print(f"With mixed_bfloat16: {mixed[0]:.2f} s, {own / mixed[0]:.2f} times as fast")
    else:
        print("Mixed precision is not timed: this CPU has no bfloat16 instructions.")


if __name__ == "__main__":
    main()
