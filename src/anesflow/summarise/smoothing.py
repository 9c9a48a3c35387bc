"""The moving average that figures of predictions over time are drawn with. No score uses it."""

import numpy as np
import pandas as pd

from anesflow.contracts.prepare import FilterRecord
from anesflow.store import Store
from anesflow.summarise.outcome import Outcome
from anesflow.summarise.tables import grouped

UNSMOOTHED = "_unsmoothed"


def _unbroken_runs(rows: pd.DataFrame, filtered: FilterRecord, stride: float) -> np.ndarray:
    """A number per window, which changes at a seam, a gap or a new state."""
    starts = [s.onset + (s.start - s.origin) / filtered.sfreq for s in filtered.stretches]
    # Under `tune`, another filter's windows may begin sooner after a seam than these stretches.
    starts = sorted(starts + [stretch.onset for stretch in filtered.stretches])
    onsets, states = rows["onset"].to_numpy(), rows["state"].to_numpy()
    stretches = np.searchsorted(starts, onsets + 1e-6)
    breaks = (np.diff(stretches) > 0) | (np.diff(onsets) > 1.5 * stride)
    return np.cumsum([False, *(breaks | (states[1:] != states[:-1]))])


def smoothed_predictions(store: Store, outcome: Outcome) -> pd.DataFrame:
    """Centred, and over fewer windows near the ends of a run."""
    everything, points = outcome.predictions, outcome.spec.statistics.smooth
    if points == 1:
        return everything
    keys = {
        (number, one.dataset, one.recording): one.filtered
        for number, condition in enumerate(outcome.conditions)
        for one in condition.recordings
    }
    records = {key: FilterRecord.read(store, key) for key in set(keys.values())}
    result = everything.assign(**{UNSMOOTHED: everything["y_pred"]})
    recordings = grouped(
        everything.sort_values("onset", kind="stable"),
        ["condition", "dataset", "recording", "held_out", "seed"],
    )
    for (number, dataset, recording, *_), rows in recordings:
        condition = outcome.conditions[number]
        columns = [f"p_{name}" for name in condition.classes] or ["y_pred"]
        filtered = records[keys[number, dataset, recording]]
        runs = rows[columns].groupby(
            _unbroken_runs(rows, filtered, outcome.windows_of(rows).stride)
        )
        means = runs.rolling(points, min_periods=1, center=True).mean().droplevel(0)
        result.loc[means.index, columns] = means
    return result
