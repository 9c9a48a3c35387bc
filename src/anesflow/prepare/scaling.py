"""The `scale` stage: reference the signal, and find each window's centre and scale."""

from collections.abc import Callable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from anesflow.electrodes import REFERENCE_CHANNELS
from anesflow.prepare.features import features
from anesflow.prepare.granger import MOSTLY_AT_CAP, Orders
from anesflow.prepare.windows import window_chunks
from anesflow.store import Store

# In µV. A smaller spread is a flat window, which is centred but not blown up.
FLAT_SCALE = 1e-3
EMS_RATE = 0.25
EMS_START_SECONDS = 4

Moments = tuple[np.ndarray, np.ndarray]


def _robust(rows: np.ndarray) -> Moments:
    lower, median, upper = np.percentile(rows, [25, 50, 75], axis=1)
    return median, upper - lower


# Each takes one flattened window per row, and gives what to subtract and what to divide by.
WINDOW_SCALERS: dict[str, Callable[[np.ndarray], Moments]] = {
    "standard": lambda rows: (rows.mean(axis=1), rows.std(axis=1)),
    "robust": _robust,
    "iqr": lambda rows: (np.zeros(len(rows)), _robust(rows)[1]),
    "l2": lambda rows: (np.zeros(len(rows)), np.linalg.norm(rows, axis=1)),
}


def referenced(signal: np.ndarray, names: Sequence[str], reference: str) -> np.ndarray:
    if reference == "none":
        return signal
    if reference == "online":
        filled = signal.copy()
        filled[:, names.index("Cz")] = np.delete(signal, names.index("Cz"), axis=1).mean(axis=1)
        return filled
    sources = names if reference == "average" else REFERENCE_CHANNELS[reference]
    return signal - signal[:, [names.index(name) for name in sources]].mean(axis=1, keepdims=True)


def moving_standardized(signal: np.ndarray, sfreq: float) -> np.ndarray:
    """Each channel over its running mean and SD, which start as those of its first seconds."""
    head, rest = np.split(signal, [round(EMS_START_SECONDS * sfreq)])

    def running(start: np.ndarray, values: np.ndarray) -> np.ndarray:
        frame = pd.DataFrame(np.vstack([start, values]))
        return frame.ewm(alpha=EMS_RATE / sfreq, adjust=False).mean().to_numpy()[1:]

    centred = rest - running(head.mean(axis=0), rest)
    variance = np.vstack(
        [np.tile(head.var(axis=0), (len(head), 1)), running(head.var(0), centred**2)]
    )
    return np.vstack([head - head.mean(axis=0), centred]) / _never_flat(np.sqrt(variance))


def _never_flat(scale: np.ndarray) -> np.ndarray:
    return np.where(scale < FLAT_SCALE, 1.0, scale)


def window_moments(signal: np.ndarray, starts: np.ndarray, window: int, scaling: str) -> Moments:
    if scaling not in WINDOW_SCALERS or not len(starts):
        return np.zeros(len(starts)), np.ones(len(starts))
    chunks = (c.reshape(len(c), -1) for c in window_chunks(signal, starts, window))
    centres, scales = zip(*map(WINDOW_SCALERS[scaling], chunks), strict=True)
    return np.concatenate(centres), _never_flat(np.concatenate(scales))


def scale_signal(signal: np.ndarray, filtered: dict[str, Any], spec: dict[str, Any]) -> np.ndarray:
    """The steps that act on the continuous signal."""
    names = [channel["name"] for channel in filtered["channels"]]
    signal = signal.astype(np.float64)
    # These two need MNE, which takes a second to import.
    if spec["reference"] == "csd":
        from anesflow.prepare.interpolation import csd_matrix

        signal = signal @ csd_matrix(sites_of(filtered), filtered["net"]).T
    else:
        signal = referenced(signal, names, spec["reference"])
    if spec.get("ica"):
        from anesflow.prepare.ica import without_eyes_and_heart

        signal = without_eyes_and_heart(signal, filtered)
    if pick := spec.get("pick"):
        signal = signal[:, [names.index(name) for name in pick]]
    for stretch in filtered["stretches"] if spec["scaling"] == "ems" else ():
        part = slice(stretch["start"], stretch["end"])
        signal[part] = moving_standardized(signal[part], filtered["sfreq"])
    return signal


def sites_of(filtered: dict[str, Any]) -> tuple[str | None, ...]:
    return tuple(channel["site"] for channel in filtered["channels"])


def scale_windows(
    signal: np.ndarray,
    filtered: dict[str, Any],
    spec: dict[str, Any],
    starts: np.ndarray,
    window: int,
    orders: Orders | None = None,
) -> tuple[np.ndarray, pd.DataFrame]:
    """The array to cut windows from, and each one's `start`, `centre` and `scale`."""
    scaled = scale_signal(signal, filtered, spec)
    if spec["representation"] != "raw":
        scaled, window = features(
            spec["representation"], scaled, starts, window, filtered["sfreq"], orders
        )
        starts = np.arange(len(starts)) * window
    centres, scales = window_moments(scaled, starts, window, spec["scaling"])
    index = pd.DataFrame({"start": starts, "centre": centres, "scale": scales})
    return np.ascontiguousarray(scaled, np.float32), index


def scale_recording(spec: dict[str, Any], store: Store, out: Path) -> dict[str, Any]:
    filtered = store.record("filter", spec["filtered"])
    cleaned = store.record("clean", spec["cleaned"])
    folder = store.product("clean", spec["cleaned"])
    index = pd.read_parquet(folder / "windows.parquet")
    signal = np.load(store.product("filter", spec["filtered"]) / "signal.npy")
    forms = {"signal": signal}
    if cleaned["quality"]["interpolated"]:
        forms["repaired"] = signal @ np.load(folder / "repair.npy").T
    starts, window = index["start"].to_numpy(copy=True), cleaned["window"]
    orders = {name: Orders() for name in forms}
    for name, form in forms.items():
        scaled, places = scale_windows(form, filtered, spec, starts, window, orders[name])
        np.save(out / f"{name}.npy", scaled)
        index[["start", f"{name}_centre", f"{name}_scale"]] = places
    index.to_parquet(out / "windows.parquet")
    chosen = orders["signal"]
    if chosen.share_at_cap > MOSTLY_AT_CAP:
        print(
            f"Warning: Granger's order is at its cap of {len(chosen.windows)} in "
            f"{chosen.share_at_cap:.0%} of the windows, so the cap decides it."
        )
    return {
        **({"granger": asdict(chosen)} if spec["representation"] == "pgc" else {}),
        "channels": spec.get("pick") or [channel["name"] for channel in filtered["channels"]],
        "sfreq": filtered["sfreq"],
        "window": cleaned["window"],
        "quality": cleaned["quality"],
    }
