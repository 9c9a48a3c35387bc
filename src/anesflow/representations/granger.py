"""Time-domain partial Granger causality (Guo et al. 2008).

The lags of a narrow-band signal are nearly collinear, so the regressions go through a QR
factorisation and never through the normal equations. One factorisation serves every order, and
each model that leaves a channel out only needs another of its small triangle.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from anesflow.contracts.prepare import Orders

MAX_ORDER = 10
# As a share of the signal: above the rounding of stored signals, and far below any EEG. It keeps
# flat channels, and those that sum to zero, from making a model singular.
_RIDGE = 1e-6


def _upper(columns: np.ndarray) -> np.ndarray:
    return np.asarray(np.linalg.qr(columns, "r"))


def _triangle(window: np.ndarray, lags: int) -> np.ndarray:
    """R of the columns: all channels at lag 1, at lag 2 and so on, and then the present."""
    runs = sliding_window_view(window - window.mean(axis=0), lags + 1, axis=0)[..., ::-1]
    design = np.roll(runs, -1, axis=2).transpose(0, 2, 1).reshape(len(runs), -1)
    ridge = _RIDGE * (np.linalg.norm(design, axis=0).mean() or 1.0) * np.eye(design.shape[1])
    return _upper(np.vstack([design, ridge]))


def _schwarz_order(triangle: np.ndarray, channels: int, samples: int) -> int:
    def criterion(order: int) -> float:
        errors = _upper(triangle[order * channels :, -channels:])
        fit = 2 * np.log(np.abs(np.diag(errors))).sum()
        return fit + np.log(samples) * order * channels**2 / samples

    return min(range(1, len(triangle) // channels), key=criterion)


def _partial_variances(columns: np.ndarray, count: int) -> np.ndarray:
    """Of the errors of the last `count` columns on the others, each given the other errors."""
    errors = _upper(columns)[-count:, -count:]
    return 1 / (np.linalg.inv(errors) ** 2).sum(axis=1)


def partial_granger(window: np.ndarray, orders: Orders | None = None) -> np.ndarray:
    """From samples × channels to sources × sinks, each pair given all the other channels."""
    samples, channels = window.shape
    lags = min(MAX_ORDER, max(samples // (3 * channels), 1))
    triangle = _triangle(window, lags)
    order = _schwarz_order(triangle, channels, samples - lags)
    if orders is not None:
        orders.add(order, cap=lags)
    past = np.arange(order * channels)
    causality = np.zeros((channels, channels))
    for source in range(channels):
        sinks = np.delete(np.arange(channels), source)
        full, reduced = (
            _partial_variances(triangle[:, [*known, *(sinks - channels)]], len(sinks))
            for known in (past, past[past % channels != source])
        )
        causality[source, sinks] = np.log(reduced / full)
    return causality


def causalities(windows: np.ndarray, sfreq: float, orders: Orders | None = None) -> np.ndarray:
    """Each channel as a sink, with a value for each of the others as its source."""
    channels = windows.shape[1]
    by_sink = np.array([partial_granger(window.T, orders).T for window in windows])
    return by_sink[:, ~np.eye(channels, dtype=bool)].reshape(len(windows), channels, channels - 1)
