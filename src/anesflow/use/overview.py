"""What a figure shows of a whole recording: its spectrogram, spectral edge and suppression."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from anesflow.signals.indices import WINDOW
from anesflow.signals.spectra import EDGE_BAND, Spectrum, multitaper
from anesflow.signals.suppression import RATIO_FLAGS, SPAN, STEP, mean_present, suppressed
from anesflow.signals.windows import window_chunks
from anesflow.use.recording import Signal

_FRAME = 4.0
_MOST_COLUMNS, _MOST_CHANNELS = 1200, 4


def _median(values: list[np.ndarray]) -> np.ndarray:
    return np.ma.median(np.ma.masked_invalid(values), axis=0).filled(np.nan)


@dataclass(frozen=True)
class Overview:
    """`data` is a few channels × samples in µV, with NaN in gaps."""

    data: np.ndarray
    sfreq: float
    low_pass: float

    @classmethod
    def of(cls, signal: Signal) -> Self:
        feed, rows = signal.feed, signal.feed.live_rows
        rows = [row for row in rows if row not in feed.marked_bad] or rows
        data = signal.data[rows[:: math.ceil(len(rows) / _MOST_CHANNELS)]] * feed.filtering.gain
        for start, end in feed.filtering.gaps:
            data[:, start:end] = np.nan
        return cls(data, feed.sfreq, min(signal.low_pass, feed.sfreq / 2))

    @property
    def seconds(self) -> float:
        return self.data.shape[1] / self.sfreq

    def spectrogram(self) -> Spectrum:
        """Columns of equal width × frequencies. A wide column is the mean of several frames."""
        samples = self.data.shape[1]
        length = min(round(_FRAME * self.sfreq), samples)
        columns = min(_MOST_COLUMNS, math.ceil(self.seconds / STEP))
        count = columns * math.ceil(samples / columns / length)
        starts = ((np.arange(count) + 0.5) * samples / count - length / 2).clip(0, samples - length)
        channels = []
        for row in self.data:
            chunks = window_chunks(row[:, None], starts.astype(int), length)
            parts = [multitaper(c[..., 0], self.sfreq).within(0, EDGE_BAND[1]) for c in chunks]
            frames = np.vstack([part.density for part in parts])
            channels.append(mean_present(frames.reshape(columns, count // columns, -1), axis=1))
        return Spectrum(parts[0].freqs, _median(channels))

    def edge(self, spectrogram: Spectrum) -> np.ndarray:
        """SEF95 of the 30 s up to each column. NaN where that is blank, or the band is cut."""
        columns = spectrogram.density
        if self.low_pass < EDGE_BAND[1]:
            return np.full(len(columns), np.nan)
        span = math.ceil(WINDOW * len(columns) / self.seconds)
        means = pd.DataFrame(columns).rolling(span, min_periods=math.ceil(span / 4)).mean()
        edge = Spectrum(spectrogram.freqs, means.to_numpy()).edge(0.95)
        return np.where(np.isnan(columns[:, 0]), np.nan, edge)

    def suppression(self) -> tuple[np.ndarray, np.ndarray]:
        """Times in seconds, and the ratio at each."""
        flags = suppressed(self.data, self.sfreq)
        means = pd.DataFrame(flags.T).rolling(RATIO_FLAGS, min_periods=RATIO_FLAGS // 4).mean()
        ratios = np.where(np.isnan(flags), np.nan, 100 * means.to_numpy().T)
        times = SPAN + STEP * np.arange(flags.shape[1])
        return times, _median(list(ratios)) if len(times) else times
