"""An epoch's batches of each representation: made ahead, against made between the steps.

The model computes nothing. It either returns at once, or waits as a CPU does for a GPU.
"""

import os
import time
from contextlib import nullcontext, redirect_stdout
from functools import cache, partial
from unittest.mock import patch

import numpy as np
import pandas as pd
from scipy import fft
from threadpoolctl import threadpool_limits
from turns import in_turns, seconds

from anesflow.config.settings import Model, Train
from anesflow.contracts.fold import Input, Task
from anesflow.models import network
from anesflow.representations import images
from anesflow.signals.examples import Examples
from anesflow.signals.features import window_shape

SFREQ, BAND, STEPS = 128, (0.5, 30.0), 8
# Channels, seconds and windows in a batch. All stored representations are cut as `psd` is.
CASES = {
    "raw": (20, 1, 100),
    "psd": (20, 1, 100),
    "steps": (2, 60, 128),
    "stft": (1, 120, 128),
    "cwt": (1, 120, 128),
}


@cache
def plain_bank(length: int) -> list[tuple[np.ndarray, np.ndarray]]:
    centres = images.image_frequencies("cwt", BAND)[:, None]
    widths, step = centres / images.MORLET_CYCLES, SFREQ / length
    sizes = 2 ** np.ceil(np.log2(np.maximum(6 * widths[:, 0] / step, 2 * images.SIDE))).astype(int)
    bank = []
    for size in sorted(set(sizes), reverse=True):
        centre, width = centres[sizes == size], widths[sizes == size]
        bins = np.rint(centre / step).astype(int) + np.arange(size) - size // 2
        gains = np.exp(-(((bins * step - centre) / width) ** 2) / 2)
        gains *= (bins > 0) & (bins <= length // 2)
        gains *= np.sqrt(2 / (np.sqrt(np.pi) * width)) * size / length
        bank.append((bins.clip(0, length // 2), gains.astype(np.float32)))
    return bank


def plain_cwt(windows: np.ndarray) -> np.ndarray:
    """The same short transforms, without care for the work around them."""
    margin = 4 * SFREQ
    length = windows.shape[-1] + 2 * margin
    spectra = fft.rfft(np.pad(windows, [(0, 0), (0, 0), (margin, margin)], "reflect"))

    def image(spectrum: np.ndarray) -> np.ndarray:
        rows = []
        for bins, gains in plain_bank(length):
            cut = round(margin * bins.shape[1] / length)
            waves = fft.ifft(spectrum[bins] * gains, overwrite_x=True)[:, cut:-cut]
            rows.append(images._in_columns(waves.real**2 + waves.imag**2))
        return np.vstack(rows)

    return images.logarithm(np.apply_along_axis(image, -1, spectra))


def case(name: str) -> tuple[network.Network, Examples]:
    channels, length, size = CASES[name]
    described = Input(
        channels=[f"E{number}" for number in range(channels)],
        samples=length * SFREQ,
        sfreq=SFREQ,
        band=BAND,
        representation=name,
    )
    task = Task(
        model=Model(), train=Train(epochs=1, batch_size=size), classes=None, input=described
    )
    samples, rows = window_shape(described)[1], np.arange(size * STEPS)
    signal = np.random.default_rng(0).normal(0, 20, (len(rows) * 100 + samples, channels))
    index = {"signal": 0, "start": rows * 100, "centre": 0.0, "scale": 1.0, "y": rows % 2.0}
    examples = Examples(pd.DataFrame(index), [signal.astype(np.float32)], samples)
    return network.Network(task, lambda x, task: x, in_a_job=False), examples


def epoch(model: network.Network, examples: Examples, wait: float, ahead: bool) -> None:
    in_turn = patch.object(network, "made_ahead", lambda f, items, _: nullcontext(map(f, items)))
    model._step = lambda *batch: time.sleep(wait) or 0.0
    with nullcontext() if ahead else in_turn, redirect_stdout(None):
        model.fit(examples, np.ones(len(examples)), examples.only(np.arange(0)))


def cpu_seconds(work: partial[object]) -> float:
    started = time.process_time()
    work()
    return time.process_time() - started


def main() -> None:
    os.environ["OMP_NUM_THREADS"] = "1"
    threadpool_limits(1)
    for name in CASES:
        model, examples = case(name)
        side = partial(epoch, model, examples)
        side(0, False)
        # A step then takes as long as a batch, and 20 ms at least.
        wait = max(seconds(partial(side, 0, False)) / STEPS, 0.02)
        sides = [partial(side, pause, ahead) for pause in (0, wait) for ahead in (True, False)]
        free, free_serial, own, serial = (1000 * total / STEPS for total in in_turns(*sides))
        print(
            f"{name}: a batch in {free:.1f} ms against {free_serial:.1f}; with steps of "
            f"{1000 * wait:.0f} ms, {own:.0f} against {serial:.0f}, {serial / own:.2f} times"
        )
    batch = examples.batch(np.arange(128))
    transforms = [partial(images.cwt, batch, SFREQ, BAND), partial(plain_cwt, batch)]
    difference = np.abs(transforms[0]() - transforms[1]()).max()
    own, plain = np.median([list(map(cpu_seconds, transforms)) for _ in range(5)], axis=0)
    print(
        f"A CWT batch: {own:.3f} s of CPU time against {plain:.3f} s, {plain / own:.1f} times as "
        f"fast; they differ by {difference:.1g} at most, in log10 of power"
    )


if __name__ == "__main__":
    main()
