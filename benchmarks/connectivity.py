"""The features of Rathee et al. 2018 for seven minutes of noise, against the time that it lasts."""

import time
from pathlib import Path

import numpy as np

from anesflow.catalogue import MODELS
from anesflow.config.settings import Preprocess
from anesflow.electrodes import HYDROCEL
from anesflow.plan.preparation import filter_settings, scale_settings
from anesflow.prepare.filtering import filter_signal
from anesflow.prepare.scaling import scale_windows
from anesflow.prepare.windows import window_grid

SECONDS, RATE, CHANNELS = 420, 250, 128


def main() -> None:
    settings = Preprocess(**{k.partition(".")[2]: v for k, v in MODELS["lda"].recipe.items()})
    names = {f"E{number}": name for name, number in HYDROCEL["128"].items()}
    channels = [
        {"name": names.get(site, site), "source": site, "site": site, "is_reference": False}
        for site in (f"E{number + 1}" for number in range(CHANNELS))
    ]
    spec = {"channels": channels, "net": "128", "gain": 1, "line_freq": 50, "seams": [], "gaps": []}
    data = np.random.default_rng(0).normal(0, 20, (CHANNELS, SECONDS * RATE))

    started = time.perf_counter()
    signal, record = filter_signal(data, RATE, spec | filter_settings(settings), Path("noise"))
    window, stride = settings.window_samples, settings.stride_samples
    starts, _ = window_grid(record["stretches"], window, stride, settings.sfreq)
    features, _ = scale_windows(signal, record, scale_settings(settings), starts, window)
    taken = time.perf_counter() - started
    print(
        f"Filter, CSD, ICA and {len(starts)} × {features.size // len(starts)} causalities from "
        f"{CHANNELS} channels: {taken:.1f} s, {SECONDS / taken:.0f} times as fast as the EEG lasts"
    )


if __name__ == "__main__":
    main()
