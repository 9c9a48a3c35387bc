"""Spectra of the windows that were predicted, from the filtered signals of the first condition."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.signal import periodogram

from anesflow.store import Store
from anesflow.summarise.outcome import Outcome

_MOST_CHANNELS = 20


@dataclass(frozen=True)
class Spectra:
    store: Store
    outcome: Outcome

    def of(self, rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        """Frequencies, and per row its power in µV²/Hz, averaged over channels. All of one grid."""
        condition = self.outcome.conditions[0].variants[rows["_grid"].iloc[0]]
        settings = condition.preprocess
        sfreq, (low, high) = settings.sfreq, settings.band
        window = settings.window_samples
        keys = {(r.dataset, r.recording): r for r in condition.recordings}
        freqs = np.fft.rfftfreq(window, 1 / sfreq)
        powers = np.empty((len(rows), len(freqs)))
        for which, places in rows.groupby(["dataset", "recording"]).indices.items():
            folder = self.store.product("clean", keys[which].cleaned)
            index = pd.read_parquet(folder / "windows.parquet").set_index("onset")
            folder = self.store.product("filter", keys[which].filtered)
            signal = np.load(folder / "signal.npy", mmap_mode="r")
            step = -(-signal.shape[1] // _MOST_CHANNELS)
            starts = index["start"][rows["onset"].iloc[places]]
            windows = np.array([signal[start : start + window, ::step] for start in starts])
            powers[places] = periodogram(windows, sfreq, "hann", axis=1)[1].mean(axis=2)
        shown = (freqs >= low) & (freqs <= high) & (freqs > 0)
        return freqs[shown], powers[:, shown]
