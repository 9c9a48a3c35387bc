"""The `scale` stage: reference the signal, and find each window's centre and scale."""

from pathlib import Path

import numpy as np
import pandas as pd

from anesflow.contracts.prepare import CleanRecord, FilterRecord, Orders, ScaleRecord, ScaleSpec
from anesflow.own.loading import require_planned_packages
from anesflow.signals.scaling import derivation, scale_windows
from anesflow.signals.stored import write_signal
from anesflow.store import Store


def scale_recording(spec: ScaleSpec, store: Store, out: Path) -> ScaleRecord:
    require_planned_packages(spec.code)
    filtered = FilterRecord.read(store, spec.filtered)
    cleaned = CleanRecord.read(store, spec.cleaned)
    folder = store.product("clean", spec.cleaned)
    index = pd.read_parquet(folder / "windows.parquet")
    source = store.product("filter", spec.filtered) / "signal.npy"
    signal = np.load(source)
    forms = {"signal": signal}
    if cleaned.quality.interpolated:
        forms["repaired"] = signal @ np.load(folder / "repair.npy").T
    starts, window = index["start"].to_numpy(copy=True), cleaned.window
    orders = {name: Orders(windows=[]) for name in forms}
    for name, form in forms.items():
        scaled, places = scale_windows(form, filtered, spec, starts, window, orders[name])
        write_signal(out, name, scaled, derivation(signal, form, filtered, spec), source)
        index[["start", f"{name}_centre", f"{name}_scale"]] = places
    index.to_parquet(out / "windows.parquet")
    chosen = orders["signal"]
    if chosen.cap_decides:
        print(
            f"Warning: Granger's order is at its cap of {len(chosen.windows)} in "
            f"{chosen.share_at_cap:.0%} of the windows, so the cap decides it."
        )
    return ScaleRecord(
        channels=list(spec.pick or filtered.names),
        sfreq=filtered.sfreq,
        window=cleaned.window,
        quality=cleaned.quality,
        granger=chosen if spec.entry.has_orders else None,
    )
