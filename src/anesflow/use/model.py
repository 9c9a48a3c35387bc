"""An exported model, which prepares a signal by the workflow's own stages and predicts from it."""

import os
from collections.abc import Mapping
from contextlib import nullcontext
from functools import cached_property
from itertools import pairwise
from zipfile import BadZipFile

import numpy as np
import pandas as pd
from mne.io import BaseRaw

from anesflow.contracts.export import WEIGHTS, Reading
from anesflow.contracts.fold import Task
from anesflow.contracts.prepare import FilterRecord, Scaling, Stretch
from anesflow.errors import UserError
from anesflow.models.estimator import Estimator
from anesflow.models.guest import as_a_guest
from anesflow.models.making import make_estimator
from anesflow.signals.examples import Examples
from anesflow.signals.familiarity import Familiarity
from anesflow.signals.features import window_shape
from anesflow.signals.filtering import filter_signal
from anesflow.signals.filters import rate_ratio
from anesflow.signals.scaling import scale_windows
from anesflow.signals.silence import with_suppression
from anesflow.signals.windows import window_chunks, window_grid
from anesflow.stats.interval import bounds
from anesflow.use.combining import ChannelJudge, LeftOut
from anesflow.use.feed import Feed
from anesflow.use.manifest import damaged, model_folder, read_manifest, with_code
from anesflow.use.quality import GAP, OK, UNFAMILIAR, quality_of
from anesflow.use.recording import Signal, read_signal
from anesflow.version import installed_versions


class ExportedModel:
    """For research only."""

    def __init__(self, path: str | os.PathLike[str], trust_code: bool = False) -> None:
        self.folder = model_folder(path)
        self.manifest = with_code(read_manifest(self.folder), self.folder, trust_code)
        self.settings = self.manifest.preprocess
        self.familiarity = Familiarity(self.manifest.familiar) if self.manifest.familiar else None
        self.channel_judge = ChannelJudge(self.manifest, self.familiarity, self.outputs)

    @property
    def notes(self) -> list[str]:
        """Of each package of its maker's own code that has changed, and of what it cannot say."""
        made_with = {n: v for code in self.manifest.task.codes for n, v in code.packages.items()}
        installed = installed_versions(*made_with) if made_with else {}
        return [
            f"It was made with {name} {version}, and this is {installed.get(name, 'absent')}."
            for name, version in made_with.items()
            if installed.get(name) != version
        ] + self.manifest.lacks

    @cached_property
    def _task(self) -> Task:
        """A model that takes any channels is built for one."""
        task = self.manifest.task
        if not self.manifest.takes_any_channels:
            return task
        one = task.input.model_copy(update={"channels": task.input.channels[:1]})
        return task.model_copy(update={"input": one})

    @cached_property
    def _scaling(self) -> Scaling:
        scaling = self.manifest.scaling
        return scaling.model_copy(update={"pick": None} if self.manifest.takes_any_channels else {})

    @cached_property
    def _shape(self) -> tuple[int, int]:
        return window_shape(self._task.input)

    @cached_property
    def estimator(self) -> Estimator:
        """Built when first needed, so that a refusal never waits for TensorFlow."""
        task = self._task
        channels, rows = self._shape
        index = pd.DataFrame({"signal": [0], "start": 0, "centre": 0.0, "scale": 1.0})
        # The first prediction fixes the shapes; with a second size, no later one is traced anew.
        blank = Examples(index, [np.zeros((rows, channels), np.float32)], rows)
        with as_a_guest() if task.entry.is_network else nullcontext():
            estimator = make_estimator(task, in_a_job=False)
            try:
                estimator.load(self.folder)
                estimator.predict(blank)
                estimator.predict(blank.only(np.zeros(2, int)))
            except (BadZipFile, KeyError, IndexError, ValueError):
                raise damaged(self.folder / WEIGHTS, "the weights do not fit it") from None
        return estimator

    def predict(
        self,
        recording: str | os.PathLike[str] | BaseRaw,
        *,
        rename: Mapping[str, str] | None = None,
        gain: float | None = None,
        line_freq: float | None = None,
    ) -> pd.DataFrame:
        """A row per window of a file or an MNE Raw. `attrs["notes"]` says what was assumed."""
        signal = self.read(
            recording, Reading(rename=dict(rename or {}), gain=gain, line_freq=line_freq)
        )
        return self.predict_signal(signal)

    def read(self, recording: str | os.PathLike[str] | BaseRaw, reading: Reading) -> Signal:
        signal = read_signal(self.manifest, recording, reading)
        signal.feed.notes.extend(self.notes)
        return signal

    def require_a_window(self, signal: Signal) -> None:
        if not len(self._whole_grid(signal)[0]):
            needed = self.settings.skip + self.settings.window
            raise UserError(
                f"{signal.feed.name}: lasts {signal.data.shape[1] / signal.feed.sfreq:g} s, and "
                f"has no {needed:g} s without a seam, which the model needs. Use a longer one."
            )

    def predict_signal(self, signal: Signal) -> pd.DataFrame:
        self.require_a_window(signal)
        if signal.feed.each_alone:
            return self._predict_each_channel(signal)
        feed, data = signal.feed, signal.data.copy()
        filtered, record = filter_signal(data, feed.sfreq, feed.filtering, feed.name)
        starts, onsets = self._whole_grid(signal)
        is_whole = np.isin(starts, self._grid(record.stretches)[0])
        outputs = self.blank_outputs(len(starts))
        quality = np.full(len(starts), GAP, object)
        if is_whole.any():
            outputs[is_whole] = self.outputs(filtered, record, starts[is_whole])
            faults = [self.quality(feed, data, onset) for onset in onsets[is_whole]]
            quality[is_whole] = self.with_unfamiliar(faults, feed, filtered, starts[is_whole])
        table = self.table(onsets, outputs, list(quality), signal.simulated)
        table.attrs["notes"] = feed.notes
        return table

    def _predict_each_channel(self, signal: Signal) -> pd.DataFrame:
        feed, left_out, tables = signal.feed, LeftOut(signal.feed), []
        data = signal.data * feed.filtering.gain
        for first, last in feed.filtering.gaps:
            data[:, first:last] = np.nan
        parts = np.split(data, feed.filtering.seams, axis=1)
        for part, stretch in zip(parts, self._whole_stretches(signal), strict=True):
            starts, onsets = self._grid([stretch])
            if len(starts):
                judged = self.channel_judge.judge(feed, part, 0, starts - stretch.origin)
                left_out.add(judged)
                outputs, quality, ratios = judged.combined()
                tables.append(self.table(onsets, outputs, quality, signal.simulated, ratios))
        table = pd.concat(tables, ignore_index=True)
        table.attrs["notes"] = [*feed.notes, *left_out.notes]
        return table

    def _grid(self, stretches: list[Stretch]) -> tuple[np.ndarray, np.ndarray]:
        own = self.settings
        return window_grid(stretches, own.window_samples, own.stride_samples, own.sfreq, own.skip)

    def _whole_grid(self, signal: Signal) -> tuple[np.ndarray, np.ndarray]:
        """The windows that there would be without gaps."""
        return self._grid(self._whole_stretches(signal))

    def _whole_stretches(self, signal: Signal) -> list[Stretch]:
        feed, stretches, end = signal.feed, [], 0
        for first, last in pairwise([0, *feed.filtering.seams, signal.data.shape[1]]):
            start, end = (
                end,
                end + int((last - first) * rate_ratio(feed.sfreq, self.settings.sfreq)),
            )
            stretches.append(Stretch(start=start, end=end, origin=start, onset=first / feed.sfreq))
        return stretches

    def blank_outputs(self, count: int) -> np.ndarray:
        return np.full((count, len(self.manifest.classes) or 1), np.nan)

    def outputs(self, filtered: np.ndarray, record: FilterRecord, starts: np.ndarray) -> np.ndarray:
        scaled, index = scale_windows(
            filtered, record, self._scaling, starts, self.settings.window_samples
        )
        return self.estimator.predict(Examples(index.assign(signal=0), [scaled], self._shape[1]))

    def quality(self, feed: Feed, data: np.ndarray, onset: float) -> str:
        first, last = (round(time * feed.sfreq) for time in (onset, onset + self.settings.window))
        return quality_of(data[feed.live_rows, first:last], feed.sfreq)

    def with_unfamiliar(
        self, quality: list[str], feed: Feed, filtered: np.ndarray, starts: np.ndarray
    ) -> list[str]:
        """The windows' `quality`, in which a fault comes first."""
        if not self.familiarity:
            return quality
        chunks = window_chunks(filtered, starts, self.settings.window_samples)
        marks = np.concatenate(
            [self.familiarity.unfamiliar(c.transpose(0, 2, 1), feed.live_rows) for c in chunks]
        )
        pairs = zip(quality, marks, strict=True)
        return [UNFAMILIAR if own == OK and marked.any() else own for own, marked in pairs]

    def table(
        self,
        onsets: np.ndarray | list[float],
        outputs: np.ndarray,
        quality: list[str],
        simulated: bool,
        suppression: np.ndarray | None = None,
    ) -> pd.DataFrame:
        classes = sorted(self.manifest.classes)
        predicted = outputs[:, 0]
        further = {}
        if self.manifest.has_suppression_rule:
            ratios = np.full(len(predicted), np.nan) if suppression is None else suppression
            low, high = bounds(self.manifest.interval, predicted)
            moved = with_suppression(predicted, ratios) - predicted
            predicted = predicted + moved
            further["low"] = np.minimum((low + moved).clip(0), predicted)
            further["high"] = np.maximum((high + moved).clip(max=100), predicted)
            further["suppression"] = ratios
        elif not classes:
            further["low"], further["high"] = bounds(self.manifest.interval, predicted)
        else:
            chosen = np.array(classes, object)[outputs.argmax(axis=1)]
            predicted = np.where(np.isnan(predicted), np.array(None), chosen)
        return pd.DataFrame(
            {"onset": onsets, "duration": self.settings.window, "y_pred": predicted}
            | {"quality": quality}
            | {f"p_{name}": outputs[:, classes.index(name)] for name in self.manifest.classes}
            | {"simulated": simulated or self.manifest.simulated}
            | further
        )
