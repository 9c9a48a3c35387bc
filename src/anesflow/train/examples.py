"""A fold's labelled windows, read from mapped files a batch at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from anesflow.prepare.features import rows_per_window
from anesflow.store import Store
from anesflow.train.labelling import label_windows

_VALUES_PER_BATCH = 200_000


@dataclass(frozen=True)
class Examples:
    """`index` has a row per window: person, recording, state, onset, y and where its samples are.

    `y` is the class's number or the target, and NaN for a window that has neither.
    """

    index: pd.DataFrame
    signals: list[np.ndarray]
    samples: int

    def __len__(self) -> int:
        return len(self.index)

    @property
    def y(self) -> np.ndarray:
        return self.index["y"].to_numpy()

    def only(self, rows: np.ndarray) -> Self:
        return replace(self, index=self.index.iloc[rows].reset_index(drop=True))

    def at_most(self, count: int | None) -> Self:
        """Evenly spread."""
        if count is None or count >= len(self):
            return self
        return self.only(np.arange(count) * len(self) // count)

    @cached_property
    def _columns(self) -> list[np.ndarray]:
        return [self.index[name].to_numpy() for name in ("signal", "start", "centre", "scale")]

    def batch(self, rows: np.ndarray) -> np.ndarray:
        """Windows × channels × samples, which is what every model takes."""
        signals, starts, centres, scales = (column[rows] for column in self._columns)
        places = zip(signals, starts, strict=True)
        windows = np.stack([self.signals[i][at : at + self.samples].T for i, at in places])
        windows -= centres[:, None, None]
        windows /= scales[:, None, None]
        return windows

    def batches(self, size: int | None = None) -> Iterator[np.ndarray]:
        size = size or max(_VALUES_PER_BATCH // (self.samples * self.signals[0].shape[1]), 1)
        for first in range(0, len(self), size):
            yield self.batch(np.arange(first, min(first + size, len(self))))


def window_shape(described: dict[str, Any]) -> tuple[int, int]:
    """Channels, and the samples or stored features of each."""
    channels, samples = len(described["channels"]), described["samples"]
    representation = described.get("representation", "raw")
    return channels, rows_per_window(representation, channels, samples, described["sfreq"])


def _labelled(
    store: Store, recording: dict[str, Any], spec: dict[str, Any], training: bool
) -> tuple[pd.DataFrame, np.ndarray]:
    folder = store.product("scale", recording["prepared"])
    windows = pd.read_parquet(folder / "windows.parquet")
    form = "repaired" if training and "repaired_scale" in windows else "signal"
    onsets = windows["onset"].to_numpy()
    states, y = label_windows(store, recording, spec, onsets)
    wanted = pd.notna(states)
    if training:
        wanted &= windows["keep"].to_numpy() & np.isfinite(y)
    index = pd.DataFrame(
        {
            "recording": recording["name"],
            "state": states,
            "onset": onsets,
            "y": y,
            "start": windows["start"],
            "centre": windows[f"{form}_centre"],
            "scale": windows[f"{form}_scale"],
        }
    )
    return index[wanted], np.asarray(np.load(folder / f"{form}.npy", mmap_mode="r"))


def gather(store: Store, spec: dict[str, Any], side: str) -> Examples:
    """The windows of the `trained` people, cleaned, or of the `held_out` ones, untouched."""
    parts = [pd.DataFrame(columns=["person", "recording", "state", "onset", "y"])]
    signals: list[np.ndarray] = []
    for person, entry in enumerate(spec[side]):
        for recording in entry["recordings"]:
            index, signal = _labelled(store, recording, spec, training=side == "trained")
            parts.append(index.assign(person=person, signal=len(signals)))
            signals.append(signal)
    index = pd.concat(parts[1:] or parts, ignore_index=True)
    return Examples(index, signals, window_shape(spec["input"])[1])
