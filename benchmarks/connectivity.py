"""The features of Rathee et al. 2018 for seven minutes of noise, against the time that it lasts."""

import time
from pathlib import Path

import numpy as np

from anesflow.catalogue.models import MODELS
from anesflow.config.settings import Preprocess
from anesflow.contracts.prepare import Channel, Filtering, Scaling
from anesflow.electrodes import HYDROCEL
from anesflow.signals.filtering import filter_signal
from anesflow.signals.scaling import scale_windows
from anesflow.signals.windows import window_grid

SECONDS, RATE, CHANNELS = 420, 250, 128


def main() -> None:
    settings = Preprocess(**{k.partition(".")[2]: v for k, v in MODELS["lda"].recipe.items()})
    names = {f"E{number}": name for name, number in HYDROCEL["128"].items()}
    channels = [
        Channel(name=names.get(site, site), source=site, site=site, is_reference=False)
        for site in (f"E{number + 1}" for number in range(CHANNELS))
    ]
    band = settings.model_dump(include={"band", "sfreq", "filter"})
    spec = Filtering(channels=channels, net="128", gain=1, line_freq=50, seams=[], gaps=[], **band)
    data = np.random.default_rng(0).normal(0, 20, (CHANNELS, SECONDS * RATE))

    started = time.perf_counter()
    signal, record = filter_signal(data, RATE, spec, Path("noise"))
    window, stride = settings.window_samples, settings.stride_samples
    starts, _ = window_grid(record.stretches, window, stride, settings.sfreq)
    features, _ = scale_windows(signal, record, Scaling.of(settings, None), starts, window)
    taken = time.perf_counter() - started
    print(
        f"Filter, CSD, ICA and {len(starts)} × {features.size // len(starts)} causalities from "
        f"{CHANNELS} channels: {taken:.1f} s, {SECONDS / taken:.0f} times as fast as the EEG lasts"
    )


if __name__ == "__main__":
    main()
