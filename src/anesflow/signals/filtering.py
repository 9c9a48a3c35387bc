"""Band-pass, notch and resampling of a whole signal, one unbroken stretch at a time."""

import math
from itertools import pairwise
from pathlib import Path

import numpy as np

from anesflow.contracts.prepare import (
    MAX_INTERPOLATED_SHARE,
    Band,
    Filtering,
    FilterRecord,
    Stretch,
)
from anesflow.errors import UserError, listing
from anesflow.signals.filters import filter_stretch, rate_ratio
from anesflow.signals.interpolation import repair_matrix
from anesflow.signals.windows import true_runs

_MIN_SAMPLES = 4


def filter_run(
    data: np.ndarray, start: int, native: float, spec: Band
) -> tuple[int, np.ndarray] | None:
    """Unbroken channels × samples from sample `start` on: where they start anew, and their values.

    Filters begin on a sample that both rates share, so that a gap does not shift the time base.
    At an odd rate the next can be minutes away, so `any_rate` holds the first value since the last.
    """
    ratio = rate_ratio(native, spec.sfreq)
    end, held = start + data.shape[1], start % ratio.denominator
    first = start - held if spec.any_rate else start + -start % ratio.denominator
    origin, place = int(first * ratio), math.ceil(max(first, start) * ratio)
    if (length := int(end * ratio) - place) < _MIN_SAMPLES:
        return None
    data = np.pad(data, [(0, 0), (held, 0)], "edge") if first < start else data[:, first - start :]
    return place, filter_stretch(data, native, ratio, spec)[:, place - origin :][:, :length]


def filter_signal(
    data: np.ndarray, native: float, spec: Filtering, path: Path
) -> tuple[np.ndarray, FilterRecord]:
    """From channels × samples to samples × channels at the new rate. `data` is overwritten."""
    channels = spec.channels
    if spec.gain != 1:
        data *= spec.gain
    missing = np.array([channel.source is None for channel in channels])
    usable = np.ones(data.shape[1], bool)
    # A product is the quickest way through every sample.
    holed = {row: np.isfinite(x) for row, x in enumerate(data) if not np.isfinite(np.vdot(x, x))}
    recorded = data.shape[1]
    # A gap in every channel can be longer than the signal, and is then no channel's fault.
    if holed and sum(finite.mean() < 0.5 for finite in holed.values()) == (~missing).sum():
        recorded = max(np.any(list(holed.values()), axis=0).sum(), 1)
    for row, finite in holed.items():
        missing[row] = finite.sum() < 0.5 * recorded
        usable &= finite | missing[row]
    data[missing] = 0
    for start, end in spec.gaps:
        usable[start:end] = False
    missing &= [not channel.is_reference for channel in channels]

    ratio = rate_ratio(native, spec.sfreq)
    bounds = [0, *spec.seams, data.shape[1]]
    signal = np.zeros((int(bounds[-1] * ratio), len(channels)), np.float32)
    stretches, position = [], 0
    for first, last in pairwise(bounds):
        for start, end in true_runs(usable[first:last]):
            if not (run := filter_run(data[:, first + start : first + end], start, native, spec)):
                continue
            place, length = position + run[0], run[1].shape[1]
            signal[place : place + length] = run[1].T
            stretches.append(
                Stretch(start=place, end=place + length, origin=position, onset=first / native)
            )
        position += int((last - first) * ratio)

    names = [channel.name for channel in channels]
    absent = [name for name, is_missing in zip(names, missing, strict=True) if is_missing]
    if absent:
        matrix = repair_matrix([channel.site for channel in channels], spec.net, missing)
        if matrix is None or missing.mean() > MAX_INTERPOLATED_SHARE:
            raise UserError(
                f"{path}: {listing(absent)} are absent or mostly NaN, too many to interpolate. "
                "Choose other preprocess.channels, or exclude the participant."
            )
        signal = (signal @ matrix.T).astype(np.float32)
    return signal, FilterRecord(
        channels=channels,
        net=spec.net,
        sfreq=spec.sfreq,
        stretches=stretches,
        missing=absent,
        gap_seconds=(~usable).sum() / native,
    )
