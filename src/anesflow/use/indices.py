"""The standard measures of depth, for each EEG channel of any recording."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
from mne.io import BaseRaw
from scipy import signal as filters

from anesflow.bids.advice import Advice
from anesflow.bids.inspection import header_of
from anesflow.bids.reader import Settled, settle
from anesflow.bids.signal import all_microvolts
from anesflow.catalogue.measures import LOWEST, MEASURES, measures_up_to
from anesflow.config.dataset import Dataset
from anesflow.config.validation import validate
from anesflow.config.yamlfile import Document
from anesflow.contracts.export import Reading
from anesflow.errors import UserError, listing
from anesflow.signals.indices import REACH, WINDOW, measure
from anesflow.signals.spectra import FRAME, Spectrum, mean_spectrum
from anesflow.signals.suppression import LIMIT
from anesflow.signals.windows import true_runs, window_chunks
from anesflow.use.quality import quality_of
from anesflow.use.recording import low_pass_of, surroundings

# In seconds: one value that holds for so long is no EEG.
_CONSTANT = 0.5
# In Hz: a faster signal is decimated by a whole factor to no less than this.
_ENOUGH = 250
_LEAST_RATE, _NOTCH_QUALITY, _SAMPLED_FRAMES = 10, 30, 100
_VALUES_READ_AT_ONCE = 50_000_000


@dataclass(frozen=True)
class Measuring:
    every: float = 5.0
    suppression_limit: float = LIMIT
    # In place of what the recording states.
    low_pass: float | None = None

    def __post_init__(self) -> None:
        if not all(map(math.isfinite, [self.every, self.suppression_limit, self.low_pass or 0])):
            raise UserError("--every, --suppression-limit and --low-pass each take a number.")


def _without_constants(samples: np.ndarray, sfreq: float) -> np.ndarray:
    changes = np.flatnonzero(np.diff(samples, prepend=np.nan, append=np.nan))
    lengths = np.diff(changes)
    return np.where(np.repeat(lengths >= _CONSTANT * sfreq, lengths), np.nan, samples)


def _conditioned(
    samples: np.ndarray, sfreq: float, factor: int, line_freq: float | None
) -> np.ndarray:
    """Notched and decimated by filters that never look ahead, and start anew after a gap."""
    result = np.full(-(-len(samples) // factor), np.nan)
    kernel = filters.firwin(20 * factor + 1, 1 / factor) if factor > 1 else np.ones(1)
    for start, end in true_runs(np.isfinite(samples)):
        start += -start % factor
        if start >= end:
            continue
        piece = samples[start:end] - samples[start]
        piece = filters.upfirdn(kernel, piece, down=factor)[: -(-len(piece) // factor)]
        if line_freq and line_freq < sfreq / factor / 2:
            notch = filters.iirnotch(line_freq, _NOTCH_QUALITY, sfreq / factor)
            piece = filters.lfilter(*notch, piece)
        result[start // factor :][: len(piece)] = piece + samples[start]
    return result


def _stretch_rows(
    samples: np.ndarray, sfreq: float, line_freq: float | None, names: list[str], how: Measuring
) -> pd.DataFrame:
    """Of one channel between two seams."""
    factor = max(int(sfreq // _ENOUGH), 1)
    rate, length = sfreq / factor, round(WINDOW * sfreq)
    onsets = how.every * np.arange(int((len(samples) - length + 0.5) / sfreq / how.every) + 1)
    with np.errstate(invalid="ignore"):
        present = _conditioned(_without_constants(samples, sfreq), sfreq, factor, line_freq)
    reach = round(REACH * rate)
    ends = np.rint((onsets + WINDOW) * rate).astype(int).clip(max=len(present))
    padded = np.pad(present, (reach, 0), constant_values=np.nan)
    values, missing = [], []
    for chunk in window_chunks(padded[:, None], ends, reach):
        values.append(measure(chunk[..., 0], rate, names, how.suppression_limit))
        missing.append(np.isnan(chunk[:, -round(WINDOW * rate) :, 0]).mean(axis=1))
    starts = np.rint(onsets * sfreq).astype(int)
    quality = [quality_of(samples[None, at : at + length], sfreq) for at in starts]
    table = pd.DataFrame(np.vstack(values), columns=names).reindex(columns=list(MEASURES))
    return table.assign(onset=onsets, missing=100 * np.concatenate(missing), quality=quality)


def _channels(path: Path, settled: Settled) -> tuple[dict[str, str], list[str]]:
    """Names by label, and notes on what is left out."""
    montage = settled.montage
    names = {
        label: name if len(montage.sources[name]) == 1 else label
        for name in montage.eeg
        for label in montage.sources[name]
        if label not in montage.monitor_numbers
    }
    bad = [label for label in names if label in montage.marked_bad]
    if len(bad) == len(names):
        raise UserError(
            f"{path}: has no EEG channel that is not marked bad. It has "
            f"{listing((labels[0] for labels in montage.sources.values()), 8)}. If one is EEG, "
            f"give it an electrode's name with {Advice().rename}, or correct channels.tsv."
        )
    notes = [f"Left out, as channels.tsv marks them bad: {listing(bad)}."] * bool(bad)
    if montage.unused_renames:
        notes.append(f"It has no channel {listing(montage.unused_renames)}, named in --rename.")
    return {label: name for label, name in names.items() if label not in bad}, notes


def _refusals(limits: dict[str, float], sfreq: float) -> Iterator[str]:
    for limit in sorted(set(limits.values())):
        if refused := [name for name in MEASURES if name not in measures_up_to(limit)]:
            channels = [name for name in limits if limits[name] == limit]
            where = f" in {listing(channels)}" * (len(channels) < len(limits))
            cause = "the Nyquist frequency" if limit == sfreq / 2 else "the recording's low-pass"
            needs = listing((f"{name} ({MEASURES[name].highest:g} Hz)" for name in refused), 20)
            yield f"n/a{where}, as their bands pass {cause} of {limit:.4g} Hz: {needs}."


def _seems_cut(samples: np.ndarray, sfreq: float, limit: float) -> bool:
    """Whether frames from all over a channel show a low-pass well below the stated one."""
    length = round(FRAME * sfreq)
    starts = np.linspace(0, len(samples) - length, _SAMPLED_FRAMES).astype(int)
    each = mean_spectrum(samples[starts[:, None] + np.arange(length)], sfreq, "blackman", 1)
    whole = each.density[np.isfinite(each.density[:, 0])]
    cliff = Spectrum(each.freqs, np.median(whole, axis=0)).cliff() if len(whole) else None
    return cliff is not None and cliff < 0.85 * limit and cliff < MEASURES["beta_ratio"].highest


def _signals(
    raw: BaseRaw, labels: list[str], settled: Settled, gain: float
) -> Iterator[np.ndarray]:
    """In µV, with NaN in gaps and in what is marked bad."""
    at_once = max(_VALUES_READ_AT_ONCE // raw.n_times, 1)
    bad = [[max(round(t * raw.info["sfreq"]), 0) for t in span] for span in settled.bad_spans]
    for first in range(0, len(labels), at_once):
        data = all_microvolts(raw, labels[first : first + at_once]) * gain
        for start, end in [*settled.gaps, *bad]:
            data[:, start:end] = np.nan
        yield from data


def indices_of(path: Path, raw: BaseRaw, reading: Reading, how: Measuring) -> pd.DataFrame:
    """A row per window and channel. `attrs["notes"]` says what was assumed or refused."""
    header, (sidecars, simulated) = header_of(raw), surroundings(path, raw)
    options = validate(Dataset, reading.stored() | {"root": "."}, Document(Path("the options")))
    settled, sfreq = settle(path, header, sidecars, options, Advice()), header.sfreq
    names, notes = _channels(path, settled)
    if sfreq < _LEAST_RATE:
        raise UserError(f"{path}: sampled at {sfreq:g} Hz, it holds no EEG. Export the waveform.")
    bounds = pairwise([0, *settled.seams, header.samples])
    stretches = [(first, last) for first, last in bounds if last - first >= round(WINDOW * sfreq)]
    if not stretches:
        raise UserError(
            f"{path}: lasts {header.samples / sfreq:g} s, and has no {WINDOW:g} s without a seam, "
            "which the measures need. Use a longer one."
        )
    limits = {
        name: min(how.low_pass or low_pass_of(raw, sidecars, label), sfreq / 2)
        for label, name in names.items()
    }
    notes += _refusals(limits, sfreq)
    if (high_pass := raw.info["highpass"] or 0) > LOWEST * 1.1:
        notes.append(
            f"Its high-pass of {high_pass:.3g} Hz removes slow waves, which lowers slow_power and "
            "raises the spectral edge, the median and suppression."
        )
    parts, cut = [], []
    signals = _signals(raw, list(names), settled, options.gain or 1)
    for name, samples in zip(names.values(), signals, strict=True):
        cut += [name] * _seems_cut(samples, sfreq, limits[name])
        held = measures_up_to(limits[name])
        for first, last in stretches:
            rows = _stretch_rows(samples[first:last], sfreq, settled.line_freq, held, how)
            parts.append(rows.assign(onset=rows["onset"] + first / sfreq, channel=name))
    if cut:
        notes.append(
            f"The spectrum of {listing(cut)} falls as if at a low-pass that the recording does not "
            "state. Measures that reach above it are wrong: give it with --low-pass."
        )
    table = pd.concat(parts).sort_values("onset", kind="stable", ignore_index=True)
    columns = ["onset", "duration", "channel", *MEASURES, "missing", "quality", "simulated"]
    table = table.assign(duration=WINDOW, simulated=simulated)[columns]
    table.attrs["notes"] = [*settled.doubts, *notes]
    return table
