"""Applying a representation, ours or a user's, by its entry."""

from collections.abc import Callable
from functools import partial
from pkgutil import resolve_name

import numpy as np

from anesflow.catalogue.representations import RepresentationEntry
from anesflow.config.parts import Code
from anesflow.contracts.fold import Input
from anesflow.contracts.prepare import Orders, Scaling
from anesflow.own.loading import blamed_on, load, misbehaves
from anesflow.signals.windows import window_chunks

# From windows × channels × samples to what a model sees of each.
Transform = Callable[[np.ndarray], np.ndarray]


def _ours(entry: RepresentationEntry, source: str | None = None) -> Callable[..., np.ndarray]:
    return resolve_name(f"anesflow.{entry.package}.{source or entry.source}")


def _own(code: Code, sfreq: float, windows: np.ndarray) -> np.ndarray:
    with blamed_on(code):
        values = np.asarray(load(code)(windows, sfreq, **code.options))
    if values.ndim != 3 or values.shape[:2] != windows.shape[:2] or not values.size:
        raise misbehaves(
            code,
            f"gave the shape {values.shape} for {windows.shape}. Return windows × channels × "
            "values, with the windows and channels that it was given.",
        )
    if values.dtype.kind not in "fiub":
        raise misbehaves(code, f"gave values of the type {values.dtype}. Return real numbers.")
    return values.astype(np.float64)


def transform_of(entry: RepresentationEntry, code: Code | None, sfreq: float) -> Transform:
    """Of a representation that is stored."""
    return partial(_own, code, sfreq) if code else partial(_ours(entry), sfreq=sfreq)


def view_of(described: Input) -> Transform:
    """What turns a batch into a network's input."""
    if not described.entry.is_image:
        return lambda windows: windows
    return partial(_ours(described.entry), sfreq=described.sfreq, band=described.band)


def _count_values(transform: Transform, channels: int, samples: int) -> int:
    return transform(np.random.default_rng(0).normal(0, 20, (2, channels, samples))).shape[2]


def window_shape(described: Input) -> tuple[int, int]:
    """Channels, and the samples or stored values of each."""
    shape = len(described.channels), described.samples
    if not described.entry.is_stored:
        return shape
    transform = transform_of(described.entry, described.code, described.sfreq)
    return shape[0], _count_values(transform, *shape)


def row_frequencies(entry: RepresentationEntry, samples: int, sfreq: float) -> np.ndarray:
    """Empty if the values do not stand for frequencies."""
    return _ours(entry, entry.frequencies)(samples, sfreq) if entry.frequencies else np.empty(0)


def features(
    spec: Scaling,
    signal: np.ndarray,
    starts: np.ndarray,
    window: int,
    sfreq: float,
    orders: Orders | None = None,
) -> tuple[np.ndarray, int]:
    """The windows' values one below the other, and how many rows each has."""
    if not len(starts):
        return signal[:0], window
    transform, channels = transform_of(spec.entry, spec.code, sfreq), signal.shape[1]
    counted = {"orders": orders} if spec.entry.has_orders else {}
    chunks = window_chunks(signal, starts, window)
    parts = [transform(chunk.swapaxes(1, 2), **counted).swapaxes(1, 2) for chunk in chunks]
    if spec.code:
        if {part.shape[1] for part in parts} != {_count_values(transform, channels, window)}:
            raise misbehaves(spec.code, "gave some windows more values. Give each as many.")
        if not all(np.isfinite(part.astype(np.float32)).all() for part in parts):
            raise misbehaves(
                spec.code, "gave NaN or infinity. Allow for flat channels, as in log(power + 1e-9)."
            )
    return np.concatenate(parts).reshape(-1, channels), parts[0].shape[1]
