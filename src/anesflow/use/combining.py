"""A model that takes each channel alone: judging each, and combining the good ones."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from anesflow.contracts.export import Manifest
from anesflow.contracts.prepare import FilterRecord, Stretch
from anesflow.signals.familiarity import Familiarity
from anesflow.signals.filtering import filter_run
from anesflow.signals.silence import silence, stillness
from anesflow.signals.suppression import mean_present
from anesflow.signals.windows import true_runs, window_chunks
from anesflow.use.feed import Feed
from anesflow.use.quality import ARTEFACT, CLIPPED, FLAT, GAP, OK, UNFAMILIAR, quality_of

MARKED_BAD, SILENT_ALONE = "marked-bad", "silent beside a live channel"
# From the best. A window takes those of its channels that come first.
_RANKED = np.array([OK, UNFAMILIAR, MARKED_BAD, CLIPPED, ARTEFACT, SILENT_ALONE, FLAT, GAP])
# A brain is suppressed as a whole, so a ratio this far above another channel's is a bridged lead.
_MOST_RATIOS_DIFFER = 40.0

# From a filtered signal, its record and the windows' starts to the model's outputs.
Outputs = Callable[[np.ndarray, FilterRecord, np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Judged:
    """Windows × channels, and for `outputs` × the model's outputs."""

    outputs: np.ndarray
    quality: np.ndarray
    suppression: np.ndarray

    @classmethod
    def blank(cls, windows: int, channels: int, outputs: int) -> Self:
        shape = (windows, channels)
        return cls(
            np.full((*shape, outputs), np.nan), np.full(shape, GAP, object), np.full(shape, np.nan)
        )

    @property
    def is_used(self) -> np.ndarray:
        ranks = (self.quality[..., None] == _RANKED).argmax(axis=-1)
        return ranks == ranks.min(axis=1, keepdims=True)

    def combined(self) -> tuple[np.ndarray, list[str], np.ndarray]:
        """Each window's outputs, quality and suppression ratio."""
        used = self.is_used
        return (
            mean_present(np.where(used[..., None], self.outputs, np.nan), axis=1),
            list(self.quality[np.arange(len(used)), used.argmax(axis=1)]),
            mean_present(np.where(used, self.suppression, np.nan), axis=1),
        )


class LeftOut:
    """How often each channel was left out, and why."""

    def __init__(self, feed: Feed) -> None:
        self._windows = 0
        self._causes = [(channel.source, Counter[str]()) for channel in feed.filtering.channels]

    def add(self, judged: Judged) -> None:
        self._windows += len(judged.quality)
        each = zip(self._causes, judged.quality.T, judged.is_used.T, strict=True)
        for (_, causes), quality, is_used in each:
            causes.update(quality[~is_used])

    @property
    def notes(self) -> list[str]:
        return [
            f"{label} was left out of {causes.total()} of {self._windows} windows "
            f"({', '.join(f'{count} {cause}' for cause, count in causes.most_common())})."
            for label, causes in self._causes
            if causes
        ]


class _Run(NamedTuple):
    """One channel's unbroken samples, and the windows that lie within them."""

    row: int
    filtered: np.ndarray
    windows: np.ndarray
    # In `filtered`.
    starts: np.ndarray


@dataclass(frozen=True)
class ChannelJudge:
    manifest: Manifest
    familiarity: Familiarity | None
    outputs: Outputs

    def judge(self, feed: Feed, data: np.ndarray, first: int, starts: np.ndarray) -> Judged:
        """`data` is channels × samples in µV from sample `first` on, with NaN where one is lost.

        `starts` are in the model's samples, and like `first` count from the latest seam.
        """
        settings = self.manifest.preprocess
        judged = Judged.blank(len(starts), len(data), len(self.manifest.classes) or 1)
        if not (runs := list(self._runs(feed, data, first, starts))):
            return judged
        # End to end as one channel, so that the model is called once.
        joined = np.concatenate([run.filtered for run in runs])[:, None]
        edges = np.cumsum([0, *(len(run.filtered) for run in runs)]).tolist()
        places = np.concatenate([run.starts + edge for run, edge in zip(runs, edges, strict=False)])
        cells = [(window, run.row) for run in runs for window in run.windows]
        record = FilterRecord(
            channels=feed.filtering.channels[:1],
            net=None,
            sfreq=settings.sfreq,
            stretches=[Stretch(start=a, end=b, origin=a, onset=0) for a, b in pairwise(edges)],
            missing=[],
            gap_seconds=0,
        )
        judged.outputs[*np.transpose(cells)] = self.outputs(joined, record, places)
        for cell, place, is_strange in zip(
            cells, places, self._strange(joined, places), strict=True
        ):
            onset = starts[cell[0]] / settings.sfreq
            since, until = (round(t * feed.sfreq) - first for t in (onset, onset + settings.window))
            judged.quality[cell], judged.suppression[cell] = self._assess(
                data[cell[1], max(since, 0) : until],
                feed.sfreq,
                joined[place : place + settings.window_samples, 0],
                is_strange,
            )
        _mark_doubtful_leads(judged, feed)
        return judged

    def _runs(self, feed: Feed, data: np.ndarray, first: int, starts: np.ndarray) -> Iterator[_Run]:
        settings = self.manifest.preprocess
        for row, samples in enumerate(data):
            for start, end in true_runs(np.isfinite(samples)):
                if end - start < settings.window * feed.sfreq - 1:
                    continue
                unbroken = samples[None, start:end]
                if run := filter_run(unbroken, first + start, feed.sfreq, feed.filtering):
                    own, filtered = starts - run[0], run[1][0].astype(np.float32)
                    fits = (own >= 0) & (own + settings.window_samples <= len(filtered))
                    if fits.any():
                        yield _Run(row, filtered, np.flatnonzero(fits), own[fits])

    def _assess(
        self, raw: np.ndarray, native: float, filtered: np.ndarray, is_strange: bool
    ) -> tuple[str, float]:
        """One channel's quality and suppression ratio in one window."""
        settings, ratio, may_be_constant = self.manifest.preprocess, np.nan, False
        if self.manifest.has_suppression_rule:
            still = stillness(raw, settings.window)
            silent = silence(filtered, settings.sfreq, still)
            ratio, may_be_constant = silent.ratio, still.is_all_suppression
            # The network never saw suppression, but it is not what decides then.
            is_strange = (is_strange or silent.is_faint) and not silent.decides
        quality = quality_of(raw[None], native, may_be_constant)
        return UNFAMILIAR if quality == OK and is_strange else quality, ratio

    def _strange(self, filtered: np.ndarray, starts: np.ndarray) -> np.ndarray:
        if not self.familiarity:
            return np.zeros(len(starts), bool)
        chunks = window_chunks(filtered, starts, self.manifest.preprocess.window_samples)
        return np.concatenate([self.familiarity.unfamiliar(c.swapaxes(1, 2)) for c in chunks])[:, 0]


def _mark_doubtful_leads(judged: Judged, feed: Feed) -> None:
    quality = judged.quality
    is_marked = np.isin(np.arange(quality.shape[1]), feed.marked_bad)
    quality[is_marked & (quality != FLAT) & (quality != GAP)] = MARKED_BAD
    lowest = np.fmin.reduce(np.where(quality == OK, judged.suppression, np.nan), axis=1)
    is_alone = judged.suppression > lowest[:, None] + _MOST_RATIOS_DIFFER
    quality[is_alone & (quality == OK)] = SILENT_ALONE
