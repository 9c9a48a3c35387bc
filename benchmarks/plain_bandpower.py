"""The script that a researcher might write in place of a `bandpower` study. It draws nothing."""

import sys
from pathlib import Path

# The same libraries as the study's jobs load, although three of them go unused.
import matplotlib.figure  # noqa: F401
import mne
import numpy as np
import pandas as pd
import pingouin  # noqa: F401
import pyarrow.parquet  # noqa: F401
from scipy.signal import welch
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from anesflow.bands import BAND_EDGES
from anesflow.electrodes import TEN_TWENTY, canonical


def features(path: Path) -> np.ndarray:
    raw = mne.io.read_raw(path).rename_channels(canonical).pick(TEN_TWENTY).load_data()
    raw.filter(0.5, 40).notch_filter(60).resample(100, method="polyphase").set_eeg_reference()
    data = mne.make_fixed_length_epochs(raw, 1).get_data()
    low, middle, high = np.percentile(data, [25, 50, 75], axis=(1, 2), keepdims=True)
    freqs, density = welch((data - middle) / (high - low), 100, nperseg=100)
    inside = (freqs >= 0.5) & (freqs <= 40)
    bands = np.digitize(freqs[inside], BAND_EDGES)
    powers = [density[..., inside][..., bands == band].mean(-1) for band in np.unique(bands)]
    return np.log(np.hstack(powers) + 1e-10)


def main(root: str) -> None:
    mne.set_log_level("error")
    people = []
    for folder in sorted(Path(root).glob("sub-*")):
        closed, opened = map(features, sorted(folder.rglob("*.edf")))
        people.append((np.vstack([closed, opened]), np.repeat([0, 1], [len(closed), len(opened)])))
    scores = []
    for person, held_out in enumerate(people):
        x, y = map(np.concatenate, zip(*people[:person], *people[person + 1 :], strict=True))
        model = make_pipeline(StandardScaler(), LogisticRegression(C=1 / x.shape[1], max_iter=1000))
        scores.append(model.fit(x, y).score(*held_out))
    print(pd.Series(scores).describe())


if __name__ == "__main__":
    main(sys.argv[1])
