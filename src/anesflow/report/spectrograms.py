"""Spectra of filtered recordings. Only the frames that will be shown are read."""

import math
from dataclasses import dataclass

import numpy as np

from anesflow.contracts.prepare import FilterRecord
from anesflow.contracts.report import Filtered, RecordingFacts
from anesflow.report.packing import Pack, Packed
from anesflow.store import Store

# Half a decibel a step.
DECIBELS = (-50.0, 77.0)
_ROWS, _MOST_COLUMNS, _FEWEST_COLUMNS = 50, 600, 8
_BYTES = 5_000_000
_FRAMES_PER_COLUMN, _MOST_CHANNELS, _FRAMES_OF_A_SPECTRUM = 6, 8, 60


def read_frames(store: Store, key: str, starts: np.ndarray, length: int, step: int) -> np.ndarray:
    """Frames × samples × every `step`th channel, in µV. The report reads no signal but here."""
    signal = np.load(store.product("filter", key) / "signal.npy", mmap_mode="r")
    return np.asarray(signal[:, ::step][starts[:, None] + np.arange(length)])


def decibels(power: np.ndarray) -> np.ndarray:
    return 10 * np.log10(power + 1e-6)


class Frames:
    """Of a second, or shorter if the band is too wide for a row per Hz."""

    def __init__(self, store: Store, filtered: Filtered) -> None:
        self.store, self.key = store, filtered.key
        self.record = FilterRecord.read(store, filtered.key)
        (low, high), sfreq = filtered.band, self.record.sfreq
        self.length = max(round(sfreq / max(1, (high - low) / (_ROWS - 1))), 4)
        self.seconds, self.hertz = self.length / sfreq, sfreq / self.length
        first = min(max(round(low / self.hertz), 1), self.length // 2 - 1)
        last = min(max(int(high / self.hertz), first), (self.length - 1) // 2)
        self.rows = slice(first, last + 1)
        self.freqs = np.arange(first, last + 1) * self.hertz

    def starts(self, times: np.ndarray) -> np.ndarray:
        """The sample at each time of the file, or -1 where a frame would meet a gap or a seam."""
        found = np.full(len(times), -1)
        for stretch in self.record.stretches:
            at = np.rint((times - stretch.onset) * self.record.sfreq).astype(int) + stretch.origin
            inside = (at >= stretch.start) & (at + self.length <= stretch.end)
            found[inside] = at[inside]
        return found

    def density(self, starts: np.ndarray, step: int = 1) -> np.ndarray:
        """Frames × frequencies × channels, in µV²/Hz, under a Hann taper."""
        frames = read_frames(self.store, self.key, starts, self.length, step)
        taper = np.hanning(self.length + 1)[:-1, None]
        transform = np.fft.rfft((frames - frames.mean(axis=1, keepdims=True)) * taper, axis=1)
        return np.abs(transform[:, self.rows]) ** 2 * (2 / self.record.sfreq / (taper**2).sum())

    def spectrum(self) -> np.ndarray | None:
        """Frequencies × channels: the mean of frames that are spread over all the signal."""
        whole = [
            np.arange(s.start, s.end - self.length + 1, self.length) for s in self.record.stretches
        ]
        if not sum(map(len, whole)):
            return None
        starts = np.concatenate(whole)
        return self.density(starts[:: math.ceil(len(starts) / _FRAMES_OF_A_SPECTRUM)]).mean(axis=0)


@dataclass(frozen=True)
class Spectrogram:
    # A row per frequency, from `lowest` in steps of `hertz`; a column per `seconds` from `start`.
    levels: Packed
    lowest: float
    hertz: float
    start: float
    seconds: float
    band: tuple[float, float]


def columns_for(recordings: int) -> int:
    return min(max(_BYTES // (_ROWS * max(recordings, 1)), _FEWEST_COLUMNS), _MOST_COLUMNS)


def spectrogram(store: Store, recording: RecordingFacts, most: int, pack: Pack) -> Spectrogram:
    frames, (start, end) = Frames(store, recording.widest), recording.labelled
    count = max(int((end - start) / frames.seconds + 1e-6), 1)
    per_column = math.ceil(count / most)
    columns, read = math.ceil(count / per_column), min(per_column, _FRAMES_PER_COLUMN)
    within = ((np.arange(read) + 0.5) * per_column / read).astype(int)
    places = (np.arange(columns)[:, None] * per_column + within).ravel()
    starts = frames.starts(start + places * frames.seconds)
    is_whole = (starts >= 0) & (places < count)
    power = np.zeros((len(starts), len(frames.freqs)))
    step = math.ceil(len(frames.record.channels) / _MOST_CHANNELS)
    power[is_whole] = frames.density(starts[is_whole], step).mean(axis=2)
    counts = is_whole.reshape(columns, read).sum(axis=1)
    means = power.reshape(columns, read, -1).sum(axis=1).T / np.where(counts, counts, np.nan)
    return Spectrogram(
        levels=pack.add(decibels(means), *DECIBELS),
        lowest=float(frames.freqs[0]),
        hertz=frames.hertz,
        start=start,
        seconds=per_column * frames.seconds,
        band=recording.widest.band,
    )


def colour_limits(levels: bytes) -> tuple[float, float]:
    """In dB, one pair for all spectrograms. Flat signals, at the floor, do not count."""
    found = np.frombuffer(levels, np.uint8)
    if not len(found := found[found > 1]):
        return DECIBELS
    low, high = np.interp(np.percentile(found, [3, 99.5]), [1, 255], DECIBELS)
    return math.floor(low), math.floor(high) + 1
