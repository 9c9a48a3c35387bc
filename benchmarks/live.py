"""The computing for one live update of an exported model, against the time between updates.

It times the packaged `depth`, or the model in the argument, on noise at several rates.
"""

import sys
import time

import mne
import numpy as np
import turns  # noqa: F401 (it sets TensorFlow up)

import anesflow
from anesflow.contracts.export import Reading
from anesflow.use.sources import TICK
from anesflow.use.tracker import Tracker

FOREHEAD = ["Fp1", "Fp2", "F7", "F8"]
# The rate, and how many channels a model gets if it takes any.
SIGNALS = [(125, 1), (89.077, 4), (178, 4), (1024, 4), (2048, 4), (5000, 4)]
SECONDS = 240


def update_times(model, sfreq: float, names: list[str]) -> list[float]:
    data = np.random.default_rng(0).normal(0, 15, (len(names), round(SECONDS * sfreq)))
    raw = mne.io.RawArray(data * 1e-6, mne.create_info(names, sfreq, "eeg"), verbose="error")
    signal = model.read(raw, Reading())
    tracker, times, step = Tracker(model, signal.feed), [], round(TICK * sfreq)
    for first in range(0, signal.data.shape[1], step):
        started = time.perf_counter()
        if list(tracker.push(signal.data[:, first : first + step])):
            times.append(time.perf_counter() - started)
    return times


def main() -> None:
    model = anesflow.load_model(sys.argv[1] if sys.argv[1:] else "depth")
    manifest = model.manifest
    print(f"Live updates of {manifest.name} on the {model.estimator.device}")
    for sfreq, count in SIGNALS:
        if sfreq < 2 * model.settings.band[1] and not manifest.task.input.entry.any_rate:
            continue
        names = FOREHEAD[:count] if manifest.takes_any_channels else list(manifest.channels)
        times = update_times(model, sfreq, names)
        median, longest = np.median(times), max(times)
        print(
            f"{len(names)} × {sfreq:g} Hz: median {median * 1e3:.0f} ms, longest "
            f"{longest * 1e3:.0f} ms; {model.settings.stride / median:.0f} times real time"
        )


if __name__ == "__main__":
    main()
