"""The descriptors of a bounded sample of a model's training windows."""

import numpy as np
import pandas as pd

from anesflow.contracts.export import ExportSpec, Familiar, Source
from anesflow.contracts.prepare import FilterRecord
from anesflow.export.familiar import Sample, fit_familiar
from anesflow.files.atomic import read_json
from anesflow.signals.amplifier import other_amplifier
from anesflow.signals.descriptors import describe
from anesflow.signals.windows import FLAT_BELOW, window_chunks
from anesflow.store import Store

_MOST_WINDOWS, _MOST_CHANNEL_WINDOWS = 6000, 60_000
_VALUE_RANGES = 5
# In Hz. Drift rules below the first, and amplifiers differ too much above the second.
_LOWEST, _HIGHEST_ON_ANY_DEVICE = 1.0, 26.0


def _judged_band(spec: ExportSpec) -> tuple[float, float]:
    low, high = spec.preprocess.band
    top = _HIGHEST_ON_ANY_DEVICE if spec.task.train.augment == "device" else high
    narrowed = max(low, _LOWEST), min(high, top)
    return narrowed if narrowed[1] >= 2 * narrowed[0] else (low, high)


def _trained_windows(source: Source, seconds: float, store: Store) -> pd.DataFrame:
    """Their `start`, and the `state` and any series' `value` near their end."""
    rows = pd.read_parquet(store.product("clean", source.cleaned) / "windows.parquet")
    onsets, labelled = rows["onset"].to_numpy(), source.labelled
    states, values = np.full(len(rows), "", object), np.zeros(len(rows))
    for start, end, state in labelled.spans:
        states[(onsets > start - 1e-3) & (onsets + seconds < end + 1e-3)] = state
    if labelled.series:
        values[:] = np.nan
        series = np.array(read_json(store.series_file(labelled.series))).reshape(-1, 3)
        order = np.argsort(onsets)
        places = np.searchsorted(onsets[order] + seconds - 1e-3, series[:, :2])
        for (first, last), value in zip(places, series[:, 2], strict=True):
            values[order[first:last]] = value
    rows = rows.assign(state=states, value=values)
    return rows[rows["keep"] & (states != "") & np.isfinite(values)]


def _chosen(spec: ExportSpec, store: Store, rng: np.random.Generator) -> pd.DataFrame:
    """As many from each person, spread evenly over their strata so that rare ones are seen."""
    rows = pd.concat(
        [
            _trained_windows(source, spec.preprocess.window, store)[["start", "state", "value"]]
            .assign(person=person, source=number)
            .pipe(lambda own: own.iloc[:: len(own) // _MOST_WINDOWS + 1])
            for person, sources in enumerate(spec.sources)
            for number, source in enumerate(sources)
        ],
        ignore_index=True,
    )
    edges = np.linspace(rows["value"].min(), rows["value"].max(), _VALUE_RANGES + 1)[1:-1]
    states = pd.factorize(rows["state"])[0]
    rows["stratum"] = states * _VALUE_RANGES + np.digitize(rows["value"], edges)
    rows = rows.sample(frac=1, random_state=rng)
    cell = ["person", "stratum"]
    rows["turn"] = rows.groupby(cell).cumcount()
    rows["weight"] = rows.groupby(cell)["turn"].transform("size")
    rows["weight"] /= rows.groupby("person")["turn"].transform("size")
    each = min(_MOST_WINDOWS, _MOST_CHANNEL_WINDOWS // len(spec.channels)) // len(spec.sources)
    rows = rows.sort_values("turn", kind="stable").groupby("person").head(max(each, _VALUE_RANGES))
    rows["weight"] /= rows.groupby(cell)["turn"].transform("size")
    return rows.sort_index()


def _described(
    spec: ExportSpec, source: Source, starts: np.ndarray, store: Store, rng: np.random.Generator
) -> np.ndarray:
    settings, record = spec.preprocess, FilterRecord.read(store, source.filtered)
    signal = np.load(store.product("filter", source.filtered) / "signal.npy", mmap_mode="r")
    is_live = np.array([bool(c.source) and not c.is_reference for c in record.channels])
    parts = []
    for chunk in window_chunks(signal, starts, settings.window_samples):
        windows = np.asarray(chunk).transpose(0, 2, 1)
        has_signal = is_live & (np.ptp(windows, axis=2) >= FLAT_BELOW)
        if spec.task.train.augment == "device":
            windows = other_amplifier(windows, settings.sfreq, settings.band, rng)
        described = describe(
            windows, settings.sfreq, _judged_band(spec), spec.task.entry.per_channel
        )
        parts.append(np.where(has_signal[..., None], described, np.nan))
    return np.concatenate(parts)


def learn_familiar(spec: ExportSpec, store: Store) -> Familiar | None:
    rng = np.random.default_rng(0)
    rows = _chosen(spec, store, rng)
    if not len(rows):
        return None
    described = np.concatenate(
        [
            _described(spec, spec.sources[person][source], own["start"].to_numpy(), store, rng)
            for (person, source), own in rows.groupby(["person", "source"])
        ]
    )
    sample = Sample(described, *(rows[key].to_numpy() for key in ("person", "stratum", "weight")))
    sample = sample.only(np.isfinite(described).any(axis=(1, 2)))
    pooled = spec.task.entry.per_channel
    return fit_familiar(sample, spec.preprocess.sfreq, _judged_band(spec), pooled)
