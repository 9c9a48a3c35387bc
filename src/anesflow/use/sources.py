"""A monitor's samples, and a file that gives them at its own pace."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from anesflow.use.recording import Signal

# In seconds.
TICK = 0.2


@dataclass(frozen=True)
class Piece:
    """The model's channels × samples. `lost` is how many came before it that never arrived."""

    samples: np.ndarray
    lost: int | None = None


def replay(signal: Signal, speed: float) -> Iterator[Piece]:
    """A speed of 0 is as fast as possible."""
    feed, data, started = signal.feed, signal.data, time.monotonic()
    for first, last in feed.filtering.gaps:
        data[:, first:last] = np.nan
    # As offline, a channel that is mostly NaN is a missing one and not a gap in all the others.
    are_joined = len(data) > 1 and not feed.each_alone
    for row in np.flatnonzero(np.isfinite(data).mean(axis=1) < 0.5) if are_joined else ():
        channels = feed.filtering.channels
        data[row], channels[row] = 0, channels[row].model_copy(update={"source": None})
    seams, step = set(feed.filtering.seams), max(round(feed.sfreq * TICK), 1)
    for first, last in pairwise(sorted({*range(0, data.shape[1], step), *seams, data.shape[1]})):
        if speed:
            time.sleep(max(started + last / feed.sfreq / speed - time.monotonic(), 0))
        yield Piece(data[:, first:last], 0 if first in seams else None)
