"""The state and the target of each of a recording's windows."""

import math

import numpy as np

from anesflow.config.dataset import NOISE
from anesflow.contracts.fold import Cut, Labelled, Scoring
from anesflow.files.atomic import read_json
from anesflow.store import Store

# A series is read at so many moments of a window, or at one a second if that is more.
_MOMENTS = 120


def _holding(store: Store, series: str, times: np.ndarray) -> np.ndarray:
    """Per time, the value of the row of (start, end, value) that holds it, the later if two do."""
    rows = np.array(read_json(store.series_file(series))).reshape(-1, 3)
    ordered, places = np.unique(times, return_inverse=True)
    values = np.full(len(ordered), np.nan)
    for (first, last), value in zip(np.searchsorted(ordered, rows[:, :2]), rows[:, 2], strict=True):
        values[first:last] = value
    return values[places].reshape(times.shape)


def _classes(values: np.ndarray, cut: Cut, classes: tuple[str, ...]) -> np.ndarray:
    numbers = np.array([classes.index(name) for name in cut.bands], float)
    return np.where(np.isnan(values), np.nan, numbers[np.digitize(values, cut.edges)])


def _classes_of_series(
    store: Store, series: str, cut: Cut, onsets: np.ndarray, spec: Scoring
) -> np.ndarray:
    """By each window's median."""
    seconds, classes = spec.input.seconds, spec.classes or ()
    count = max(_MOMENTS, math.ceil(seconds))
    times = onsets[:, None] + (np.arange(count) + 0.5) * seconds / count
    values = _holding(store, series, times)
    known = ~np.isnan(values).all(axis=1)
    medians = np.full(len(onsets), np.nan)
    medians[known] = np.nanmedian(values[known], axis=1)
    y = _classes(medians, cut, classes)
    if noise := cut.noise:
        poor = np.isnan(values)
        if noise.quality:
            poor = ~(_holding(store, noise.quality, times) >= noise.below)
        y[poor.mean(axis=1) > noise.share] = classes.index(NOISE)
    return y


def label_windows(
    store: Store, recording: Labelled, spec: Scoring, onsets: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Per window its state, None if it is not to be used; and its class or value, NaN if none."""
    step, samples = 1 / spec.input.sfreq, spec.input.samples
    last_samples = onsets + (samples - 1) * step
    states = np.full(len(onsets), None, object)
    for start, end, state in recording.spans:
        states[(onsets >= start - step / 2) & (last_samples + step / 2 <= end)] = state
    if recording.series:
        if recording.cut:
            y = _classes_of_series(store, recording.series, recording.cut, onsets, spec)
        else:
            y = _holding(store, recording.series, last_samples + 1e-7)
        states[np.isnan(y)] = None
        return states, y
    values = recording.values
    if spec.classes and not spec.is_cut:
        values = {state: number for number, state in enumerate(spec.classes)}
    y = np.array([values.get(state, np.nan) for state in states], float)
    return states, _classes(y, recording.cut, spec.classes or ()) if recording.cut else y
