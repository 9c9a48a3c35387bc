"""The `clean` stage: cut windows, and decide what training should repair or drop.

It changes no signal. Held-out people are read past these decisions.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from anesflow.contracts.prepare import CleanRecord, CleanSpec, FilterRecord, Quality
from anesflow.signals.windows import FLAT_BELOW, PEAK_TO_PEAK_LIMIT, window_chunks, window_grid
from anesflow.store import Store

BAD_WINDOW_SHARE = 0.2
BAD_CHANNEL_SHARE = 0.2
# With more bad channels than this, too little is left to rebuild them from.
MAX_REPAIRED_SHARE = 0.5


@dataclass(frozen=True)
class Verdict:
    keep: np.ndarray
    repair: np.ndarray | None
    interpolated: list[str]


def peak_to_peak(signal: np.ndarray, starts: np.ndarray, window: int) -> np.ndarray:
    return np.concatenate([np.ptp(c, axis=1) for c in window_chunks(signal, starts, window)])


def _repair(filtered: FilterRecord, bad: np.ndarray) -> np.ndarray | None:
    if not bad.any() or bad.mean() > MAX_REPAIRED_SHARE:
        return None
    # MNE takes a second to import, and most recordings need no repair.
    from anesflow.signals.interpolation import repair_matrix

    # A missing channel was built from all the others, bad ones included, so it is built again.
    rebuilt = bad | np.isin(filtered.names, filtered.missing)
    return repair_matrix(filtered.sites, filtered.net, rebuilt)


def judge(
    signal: np.ndarray, starts: np.ndarray, filtered: FilterRecord, spec: CleanSpec
) -> Verdict:
    if spec.cleaning == "none" or not len(starts):
        return Verdict(np.ones(len(starts), bool), None, [])
    names = np.array(filtered.names)
    marked = np.isin(names, spec.marked_bad)
    if spec.cleaning == "manual":
        repair = _repair(filtered, marked)
        return Verdict(
            np.ones(len(starts), bool), repair, [] if repair is None else spec.marked_bad
        )
    may_be_flat = np.array([channel.is_reference for channel in filtered.channels])
    spans = peak_to_peak(signal, starts, spec.window)
    flat = (spans < FLAT_BELOW) & ~may_be_flat
    bad = (flat | (spans > PEAK_TO_PEAK_LIMIT)).mean(axis=0) > BAD_WINDOW_SHARE
    bad = (bad & ~np.isin(names, filtered.missing)) | marked
    repair = _repair(filtered, bad)
    if repair is None:
        faulty = (spans > PEAK_TO_PEAK_LIMIT) | (flat & bad) | marked
    else:
        faulty = peak_to_peak(signal @ repair.T, starts, spec.window) > PEAK_TO_PEAK_LIMIT
    keep = faulty.mean(axis=1) <= (0 if spec.cleaning == "strict" else BAD_CHANNEL_SHARE)
    return Verdict(keep, repair, [] if repair is None else names[bad].tolist())


def clean_recording(spec: CleanSpec, store: Store, out: Path) -> CleanRecord:
    filtered = FilterRecord.read(store, spec.filtered)
    signal = np.load(store.product("filter", spec.filtered) / "signal.npy", mmap_mode="r")
    starts, onsets = window_grid(
        filtered.stretches, spec.window, spec.stride, filtered.sfreq, spec.skip
    )
    verdict = judge(signal, starts, filtered, spec)
    keep, ends = verdict.keep, onsets + spec.window / filtered.sfreq
    for first, last in spec.bad_spans:
        keep = keep & ((ends <= first + 1e-9) | (onsets >= max(last - 1e-9, first + 1e-9)))
    if (limit := spec.max_amplitude) and len(starts):
        repaired = signal if verdict.repair is None else signal @ verdict.repair.T
        chunks = window_chunks(repaired, starts, spec.window)
        keep = keep & np.concatenate([np.abs(c).max(axis=(1, 2)) <= limit for c in chunks])
    index = pd.DataFrame({"start": starts, "onset": onsets, "keep": keep})
    index.to_parquet(out / "windows.parquet")
    if verdict.repair is not None:
        np.save(out / "repair.npy", verdict.repair)
    quality = Quality(
        cleaning=spec.cleaning,
        windows=len(starts),
        dropped=(~keep).sum(),
        interpolated=verdict.interpolated,
        missing=filtered.missing,
        gap_seconds=filtered.gap_seconds,
    )
    return CleanRecord(window=spec.window, quality=quality)
