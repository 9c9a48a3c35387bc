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
from anesflow.signals.silence import stillness
from anesflow.signals.windows import FLAT_BELOW, true_runs
from anesflow.use.combining import LeftOut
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
        self.left_out = LeftOut(feed)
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
        latest = latest[np.isfinite(latest).all(axis=1)]
        return np.ptp(latest, axis=1) if latest.shape[1] == length else np.empty(0)

    @property
    def is_flat(self) -> bool:
        if not len(spans := self.last_spans):
            return False
        if not self.feed.each_alone:
            return bool(is_flat(spans))
        return bool((spans < FLAT_BELOW).all()) and not self._is_suppressed

    @property
    def _is_suppressed(self) -> bool:
        """Whether, in some channel, coarse steps explain why the latest second is constant."""
        if not self.model.manifest.has_suppression_rule:
            return False
        recent = self._buffer[:, -round(self.model.settings.window * self.feed.sfreq) :]
        whole = recent[np.isfinite(recent).all(axis=1)]
        return any(stillness(row, len(row) / self.feed.sfreq).is_below_steps[-1] for row in whole)

    def push(self, samples: np.ndarray) -> Iterator[pd.DataFrame]:
        """Takes the model's channels × samples, NaN where some are lost; gives a row at a time."""
        done, enough_are = 0, np.any if self.feed.each_alone else np.all
        for first, last in true_runs(enough_are(np.isfinite(samples), axis=0)):
            if first > done:
                yield from self.interrupt(first - done)
            fresh = samples[:, first:last] * self.feed.filtering.gain
            self._buffer = np.hstack([self._buffer, fresh])
            self._received += last - first
            if self._buffer.shape[1] >= self._least + self._ahead:
                yield from self._due(self._ahead)
            needed = math.floor(self._next / self.ratio) - self._behind - self.ratio.denominator
            latest = self.model.settings.window if self.feed.each_alone else 1
            enough = max(self._least + self._ahead, round(max(latest, 1) * self.feed.sfreq))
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
        if not self.filtering.any_rate:
            first += -first % self.ratio.denominator
        last = max(end, first + self._least) + self._ahead
        piece = self._buffer[:, first - held_from : last - held_from]
        if feed.each_alone:
            judged = model.channel_judge.judge(feed, piece, first, np.array([self._next]))
            self.left_out.add(judged)
            outputs, qualities, ratios = judged.combined()
            return model.table([onset], outputs, qualities, self.simulated, ratios)
        if self._next < first * self.ratio:
            return model.table([onset], model.blank_outputs(1), [GAP], self.simulated)
        # As `filter_run` does, back to a sample that both rates share.
        held = first % self.ratio.denominator
        piece, first = np.pad(piece, [(0, 0), (held, 0)], "edge"), first - held
        quality = model.quality(feed, piece, onset - first / feed.sfreq)
        filtered, record = filter_signal(piece, feed.sfreq, self.filtering, feed.name)
        starts = np.array([self._next - int(first * self.ratio)])
        marked = model.with_unfamiliar([quality], feed, filtered, starts)
        return model.table([onset], model.outputs(filtered, record, starts), marked, self.simulated)
