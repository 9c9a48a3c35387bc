"""From a filtered signal to a model's windows: reference, ICA, representation and scale."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from anesflow.catalogue.scalers import SCALERS
from anesflow.contracts.prepare import FilterRecord, Orders, Scaling
from anesflow.electrodes import REFERENCE_CHANNELS
from anesflow.signals import scalers
from anesflow.signals.derived import Derived, Recipe, moving_pieces
from anesflow.signals.features import features
from anesflow.signals.scalers import Moments, never_flat
from anesflow.signals.windows import window_chunks

# As many as stay in the cache.
_VALUES_PER_PIECE = 50_000


def referenced(signal: np.ndarray, names: Sequence[str], reference: str) -> np.ndarray:
    if reference == "none":
        return signal
    if reference == "online":
        filled = signal.copy()
        filled[:, names.index("Cz")] = np.delete(signal, names.index("Cz"), axis=1).mean(axis=1)
        return filled
    return signal - _common(signal, names, reference)


def _common(signal: np.ndarray, names: Sequence[str], reference: str) -> np.ndarray:
    sources = names if reference == "average" else REFERENCE_CHANNELS[reference]
    places = [names.index(name) for name in sources]
    pieces = np.array_split(signal, signal.size // _VALUES_PER_PIECE + 1)
    return np.vstack([piece[:, places].mean(axis=1, keepdims=True) for piece in pieces])


def derivation(
    stored: np.ndarray, form: np.ndarray, filtered: FilterRecord, spec: Scaling
) -> Derived | None:
    """From the `stored` filtered signal to what `scale_windows` makes of this form of it."""
    if spec.entry.is_stored or spec.ica or spec.pick or spec.reference == "csd":
        return None
    values, names = form.astype(np.float64, copy=False), filtered.names
    subtracts = spec.reference not in ("none", "online")
    common = _common(values, names, spec.reference) if subtracts else values[:, :0]
    values = values if subtracts else referenced(values, names, spec.reference)
    replaced = np.flatnonzero((values != stored).any(axis=0)).tolist()
    moving = bool(SCALERS[spec.scaling].of_signal)
    recipe = Recipe(replaced=replaced, referenced=subtracts, moving=moving)
    derived = Derived(stored, recipe, np.hstack([values[:, replaced], common]))
    if not moving:
        return derived
    pieces = moving_pieces(derived.referenced(0, len(stored)), filtered.stretches, filtered.sfreq)
    return replace(derived, pieces=pieces)


def window_moments(signal: np.ndarray, starts: np.ndarray, window: int, scaling: str) -> Moments:
    if not (scaler := SCALERS[scaling].of_windows) or not len(starts):
        return np.zeros(len(starts)), np.ones(len(starts))
    chunks = (c.reshape(len(c), -1) for c in window_chunks(signal, starts, window))
    centres, scales = zip(*map(getattr(scalers, scaler), chunks), strict=True)
    return np.concatenate(centres), never_flat(np.concatenate(scales))


def scale_signal(signal: np.ndarray, filtered: FilterRecord, spec: Scaling) -> np.ndarray:
    """The steps that act on the continuous signal."""
    names = filtered.names
    signal = signal.astype(np.float64)
    # These two need MNE, which takes a second to import.
    if spec.reference == "csd":
        from anesflow.signals.interpolation import csd_matrix

        signal = signal @ csd_matrix(filtered.sites, filtered.net).T
    else:
        signal = referenced(signal, names, spec.reference)
    if spec.ica:
        from anesflow.signals.ica import without_eyes_and_heart

        signal = without_eyes_and_heart(signal, filtered)
    if pick := spec.pick:
        signal = signal[:, [names.index(name) for name in pick]]
    if scaler := SCALERS[spec.scaling].of_signal:
        for part in (slice(stretch.start, stretch.end) for stretch in filtered.stretches):
            signal[part] = getattr(scalers, scaler)(signal[part], filtered.sfreq)
    return signal


def scale_windows(
    signal: np.ndarray,
    filtered: FilterRecord,
    spec: Scaling,
    starts: np.ndarray,
    window: int,
    orders: Orders | None = None,
) -> tuple[np.ndarray, pd.DataFrame]:
    """The array to cut windows from, and each one's `start`, `centre` and `scale`."""
    scaled = scale_signal(signal, filtered, spec)
    if spec.entry.is_stored:
        scaled, window = features(spec, scaled, starts, window, filtered.sfreq, orders)
        starts = np.arange(len(starts)) * window
    centres, scales = window_moments(scaled, starts, window, spec.scaling)
    index = pd.DataFrame({"start": starts, "centre": centres, "scale": scales})
    return np.ascontiguousarray(scaled, np.float32), index


def scale_batch(windows: np.ndarray, spec: Scaling, sfreq: float) -> np.ndarray:
    """The steps after `scale_signal`, for windows × channels × samples that are already cut."""
    count, channels, samples = windows.shape
    if spec.entry.is_stored:
        signal = windows.swapaxes(1, 2).reshape(-1, channels).astype(np.float64)
        values, rows = features(spec, signal, np.arange(count) * samples, samples, sfreq)
        windows = values.reshape(count, rows, channels).swapaxes(1, 2)
    if scaler := SCALERS[spec.scaling].of_windows:
        centres, scales = getattr(scalers, scaler)(windows.reshape(count, -1))
        windows = (windows - centres[:, None, None]) / never_flat(scales)[:, None, None]
    return windows.astype(np.float32, copy=False)
