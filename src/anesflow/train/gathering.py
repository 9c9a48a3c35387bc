"""A fold's labelled windows, from the files of its people."""

import numpy as np
import pandas as pd

from anesflow.contracts.fold import FoldSpec, Labelled, Member, Scoring
from anesflow.signals.augmented import Augmented
from anesflow.signals.derived import Signal
from anesflow.signals.examples import Examples
from anesflow.signals.features import window_shape
from anesflow.signals.stored import read_signal
from anesflow.store import Store
from anesflow.train.labelling import label_windows


def _labelled(
    store: Store, recording: Labelled, spec: Scoring, training: bool
) -> tuple[pd.DataFrame, Signal]:
    folder = store.product("scale", recording.prepared)
    windows = pd.read_parquet(folder / "windows.parquet")
    form = "repaired" if training and "repaired_scale" in windows else "signal"
    onsets = windows["onset"].to_numpy()
    states, y = label_windows(store, recording, spec, onsets)
    wanted = pd.notna(states)
    if training:
        wanted &= windows["keep"].to_numpy() & np.isfinite(y)
    index = pd.DataFrame(
        {
            "recording": recording.name,
            "state": states,
            "onset": onsets,
            "y": y,
            "start": windows["start"],
            "centre": windows[f"{form}_centre"],
            "scale": windows[f"{form}_scale"],
        }
    )
    return index[wanted], read_signal(folder, form)


def gather(store: Store, spec: Scoring, people: list[Member], training: bool) -> Examples:
    """Cleaned for training, and otherwise untouched."""
    parts = [pd.DataFrame(columns=["person", "recording", "state", "onset", "y"])]
    signals: list[Signal] = []
    for person, entry in enumerate(people):
        for recording in entry.recordings:
            index, signal = _labelled(store, recording, spec, training)
            parts.append(index.assign(person=person, signal=len(signals)))
            signals.append(signal)
    index = pd.concat(parts[1:] or parts, ignore_index=True)
    if training and isinstance(spec, FoldSpec) and spec.after_augmenting:
        return Augmented(index, signals, spec.input.samples, spec.input, spec.after_augmenting)
    return Examples(index, signals, window_shape(spec.input)[1])
