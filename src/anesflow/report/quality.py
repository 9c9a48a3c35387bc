"""What filtering and cleaning found in a recording."""

from dataclasses import dataclass

import numpy as np
import pyarrow.parquet as pq

from anesflow.contracts.prepare import CleanRecord, FilterRecord, Quality
from anesflow.contracts.report import Cleaned, RecordingFacts
from anesflow.report.packing import Pack, Packed
from anesflow.report.spectrograms import DECIBELS, Frames, decibels
from anesflow.store import Store

_MOST_LISTED, _MOST_DRAWN_CHANNELS, _STEPS_OF_TIME = 10, 5, 240
_FAST = 20.0


@dataclass(frozen=True)
class Stretches:
    count: int
    # In seconds, in order of time.
    longest: list[tuple[float, float]]
    # Whether each equal step of the recording meets one.
    steps: Packed


@dataclass(frozen=True)
class Inspected:
    recording: int
    quality: Quality
    dropped: Stretches
    gaps: Stretches
    # The median, lowest and highest of the sound channels, and then the first that were repaired.
    spectrum: Packed | None
    lowest: float
    hertz: float
    amplitude: float | None
    fast_share: float | None


def counted(quality: Quality) -> dict[str, float | None]:
    return {
        "Windows dropped (%)": 100 * quality.dropped / quality.windows if quality.windows else None,
        "Channels interpolated": len({*quality.interpolated, *quality.missing}),
        "Gaps (s)": quality.gap_seconds,
    }


def measured(found: Inspected) -> dict[str, float | None]:
    return counted(found.quality) | {
        "Amplitude (µV RMS)": found.amplitude,
        f"Power above {_FAST:g} Hz (%)": found.fast_share,
    }


def _stretches(starts: np.ndarray, ends: np.ndarray, seconds: float, pack: Pack) -> Stretches:
    """Those that touch are joined. Both are rising."""
    is_new = starts > np.append(-np.inf, ends[:-1]) + 1e-6
    starts, ends = starts[is_new], ends[np.roll(is_new, -1)]
    edges = np.linspace(0, seconds, _STEPS_OF_TIME + 1)
    met = np.searchsorted(starts, edges[1:] - 1e-6) > np.searchsorted(ends, edges[:-1] + 1e-6)
    longest = np.sort(np.argsort(starts - ends, kind="stable")[:_MOST_LISTED])
    listed = [(round(float(starts[i]), 1), round(float(ends[i]), 1)) for i in longest]
    return Stretches(len(starts), listed, pack.add(met, 0, 1))


def _gaps(record: FilterRecord, seconds: float) -> tuple[np.ndarray, np.ndarray]:
    kept = [
        s.onset + (at - s.origin) / record.sfreq
        for s in record.stretches
        for at in (s.start, s.end)
    ]
    starts, ends = np.reshape([0, *kept, seconds], (-1, 2)).T
    # Resampling moves an edge by a sample or so.
    is_real = ends - starts > 2 / record.sfreq
    return starts[is_real], ends[is_real]


def inspect(store: Store, cleaned: Cleaned, facts: RecordingFacts, pack: Pack) -> Inspected:
    record, frames = CleanRecord.read(store, cleaned.key), Frames(store, cleaned.filtered)
    quality, names, onsets = record.quality, frames.record.names, np.empty(0)
    if quality.dropped:
        windows = pq.read_table(store.product("clean", cleaned.key) / "windows.parquet")
        onsets = windows["onset"].to_numpy()[~windows["keep"].to_numpy()]
    spectrum, amplitude, fast_share = None, None, None
    if (power := frames.spectrum()) is not None:
        is_sound = ~np.isin(names, [*quality.interpolated, *quality.missing])
        is_sound &= [not channel.is_reference for channel in frames.record.channels]
        sound = power[:, is_sound] if is_sound.any() else power
        lines = [*np.percentile(sound, [50, 0, 100], axis=1)]
        lines += [power[:, names.index(n)] for n in quality.interpolated[:_MOST_DRAWN_CHANNELS]]
        spectrum, total = pack.add(decibels(np.array(lines)), *DECIBELS), lines[0].sum()
        amplitude = float(np.sqrt(total * frames.hertz))
        if total and frames.freqs[-1] > _FAST:
            fast_share = float(100 * lines[0][frames.freqs > _FAST].sum() / total)
    ends = onsets + record.window / frames.record.sfreq
    return Inspected(
        recording=cleaned.recording,
        quality=quality,
        dropped=_stretches(onsets, ends, facts.seconds, pack),
        gaps=_stretches(*_gaps(frames.record, facts.seconds), facts.seconds, pack),
        spectrum=spectrum,
        lowest=float(frames.freqs[0]),
        hertz=frames.hertz,
        amplitude=amplitude,
        fast_share=fast_share,
    )
