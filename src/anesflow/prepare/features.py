"""Representations that are small or slow to make, and so are stored in place of the signal."""

from collections.abc import Callable

import numpy as np

from anesflow.prepare.entropy import entropies
from anesflow.prepare.granger import Orders, granger_features
from anesflow.prepare.multiscale import FREQUENCIES, count_steps, multiscale
from anesflow.prepare.windows import window_chunks


def _periodograms(windows: np.ndarray, sfreq: float) -> np.ndarray:
    from scipy.signal import periodogram  # Slow to import, and few studies need it.

    return periodogram(windows, sfreq, nfft=2 * windows.shape[1] + 1, axis=1)[1][:, 1:]


# From windows × samples × channels, and the rate, to windows × rows × channels.
_FEATURES: dict[str, Callable[[np.ndarray, float], np.ndarray]] = {
    "psd": _periodograms,
    "entropy": lambda windows, _: entropies(windows),
    "multiscale": multiscale,
}


def rows_per_window(representation: str, channels: int, samples: int, sfreq: float) -> int:
    if representation == "multiscale":
        return count_steps(samples, sfreq) * len(FREQUENCIES)
    return {"entropy": 2, "pgc": channels - 1}.get(representation, samples)


def row_frequencies(representation: str, samples: int, sfreq: float) -> np.ndarray:
    """Empty if the rows do not stand for frequencies."""
    if representation == "multiscale":
        return np.tile(FREQUENCIES, count_steps(samples, sfreq))
    return (
        np.fft.rfftfreq(2 * samples + 1, 1 / sfreq)[1:] if representation == "psd" else np.empty(0)
    )


def features(
    representation: str,
    signal: np.ndarray,
    starts: np.ndarray,
    window: int,
    sfreq: float,
    orders: Orders | None = None,
) -> tuple[np.ndarray, int]:
    """The windows' features one below the other, and how many rows each has.

    Granger's orders are counted into `orders`.
    """
    channels = signal.shape[1]
    chunks = window_chunks(signal, starts, window) if len(starts) else []
    makers = _FEATURES | {"pgc": lambda windows, _: granger_features(windows, orders)}
    parts = [makers[representation](chunk, sfreq).reshape(-1, channels) for chunk in chunks]
    stacked = np.concatenate(parts) if parts else signal[:0]
    return stacked, rows_per_window(representation, channels, window, sfreq)
