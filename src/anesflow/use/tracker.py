"""A model's windows of a signal that arrives in pieces.

Each window is prepared anew from a buffer that reaches as far as the filters do, by the same code
as offline. So the result depends neither on how the signal was cut up, nor on any running state.
"""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from anesflow.catalogue.scalers import SCALERS
from anesflow.errors import UserError
from anesflow.signals.filtering import filter_signal
from anesflow.signals.filters import rate_ratio, reach
from anesflow.signals.windows import true_runs
from anesflow.use.feed import Feed
from anesflow.use.model import ExportedModel
from anesflow.use.quality import GAP, is_flat


class Tracker:
    def __init__(
        self, model: ExportedModel, feed: Feed, every: float | None = None, simulated: bool = False
    ) -> None:
        settings = model.settings
        if settings.ica:
            raise UserError(
                f"{model.folder}: its ICA needs a whole recording, so it cannot run live. "
                "Use `anesflow predict`, or export a model with preprocess.ica: false."
            )
        self.model, self.feed, self.simulated = model, feed, simulated
        self.filtering = feed.filtering.model_copy(update={"seams": [], "gaps": [], "gain": 1.0})
        self.ratio = rate_ratio(feed.sfreq, settings.sfreq)
        self.stride = max(round(every * settings.sfreq), 1) if every else settings.stride_samples
        memory, self.delay = reach(feed.sfreq, self.filtering)
        memory += SCALERS[settings.scaling].memory
        # In samples of the signal; `_next` is in those of the model.
        self._behind, self._ahead = (math.ceil(time * feed.sfreq) for time in (memory, self.delay))
        self._least = math.ceil(SCALERS[settings.scaling].start * feed.sfreq)
        self._buffer = np.empty((len(feed.filtering.channels), 0))
        self._received = 0
        self._next = math.ceil(settings.skip * settings.sfreq / self.stride - 1e-9) * self.stride

    @property
    def seconds(self) -> float:
        return self._received / self.feed.sfreq

    @property
    def has_signal(self) -> bool:
        """Whether the latest sample was a number."""
        return bool(self._buffer.size)

    @property
    def last_spans(self) -> np.ndarray:
        """Each channel's peak to peak in the latest second; none until there is one."""
        length = round(self.feed.sfreq)
        latest = self._buffer[self.feed.live_rows, -length:]
        return np.ptp(latest, axis=1) if latest.shape[1] == length else np.empty(0)

    @property
    def is_flat(self) -> bool:
        return bool(len(spans := self.last_spans) and is_flat(spans))

    def push(self, samples: np.ndarray) -> Iterator[pd.DataFrame]:
        """Takes the model's channels × samples, NaN where some are lost; gives a row at a time."""
        done = 0
        for first, last in true_runs(np.isfinite(samples).all(axis=0)):
            if first > done:
                yield from self.interrupt(first - done)
            fresh = samples[:, first:last] * self.feed.filtering.gain
            self._buffer = np.hstack([self._buffer, fresh])
            self._received += last - first
            if self._buffer.shape[1] >= self._least + self._ahead:
                yield from self._due(self._ahead)
            needed = math.floor(self._next / self.ratio) - self._behind - self.ratio.denominator
            enough = max(self._least + self._ahead, round(self.feed.sfreq))
            self._buffer = self._buffer[:, -max(self._received - needed, enough) :]
            done = last
        if done < samples.shape[1]:
            yield from self.interrupt(samples.shape[1] - done)

    def interrupt(self, lost: int = 0) -> Iterator[pd.DataFrame]:
        """Ends the stretch, as at a recording's end, and passes over so many lost samples."""
        yield from self._due(0)
        self._buffer = self._buffer[:, :0]
        self._received += lost

    def _due(self, ahead: int) -> Iterator[pd.DataFrame]:
        window = self.model.settings.window_samples
        while (end := math.ceil((self._next + window) / self.ratio)) + ahead <= self._received:
            yield self._row(end)
            self._next += self.stride

    def _row(self, end: int) -> pd.DataFrame:
        model, feed = self.model, self.feed
        held_from, onset = self._received - self._buffer.shape[1], self._next / model.settings.sfreq
        first = max(math.floor(self._next / self.ratio) - self._behind, held_from)
        first += -first % self.ratio.denominator
        if (start := self._next - int(first * self.ratio)) < 0:
            return model.table([onset], model.blank_outputs(1), [GAP], self.simulated)
        last = max(end, first + self._least) + self._ahead
        piece = self._buffer[:, first - held_from : last - held_from].copy()
        quality = model.quality(feed, piece, onset - first / feed.sfreq)
        filtered, record = filter_signal(piece, feed.sfreq, self.filtering, feed.name)
        starts = np.array([start])
        judged = model.with_unfamiliar([quality], feed, filtered, starts)
        return model.table([onset], model.outputs(filtered, record, starts), judged, self.simulated)
