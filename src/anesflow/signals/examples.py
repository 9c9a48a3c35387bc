"""Labelled windows, cut from continuous signals a batch at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from anesflow.signals.derived import Signal

_VALUES_PER_BATCH = 200_000


@dataclass(frozen=True)
class Examples:
    """`index` has a row per window: person, recording, state, onset, y and where its samples are.

    `y` is the class's number or the target, and NaN for a window that has neither.
    """

    index: pd.DataFrame
    signals: Sequence[Signal]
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

    def training_batch(self, rows: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """What a network learns from. Only augmented examples differ from `batch`."""
        return self.batch(rows)

    def batches(self, size: int | None = None) -> Iterator[np.ndarray]:
        return map(self.batch, self.rows_by_batch(size))

    def rows_by_batch(self, size: int | None = None) -> Iterator[np.ndarray]:
        size = size or max(_VALUES_PER_BATCH // (self.samples * self.signals[0].shape[1]), 1)
        for first in range(0, len(self), size):
            yield np.arange(first, min(first + size, len(self)))
