"""Band-pass, notch and resampling of a whole signal, one unbroken stretch at a time."""

from itertools import pairwise
from pathlib import Path

import numpy as np

from anesflow.contracts.prepare import MAX_INTERPOLATED_SHARE, Filtering, FilterRecord, Stretch
from anesflow.errors import UserError, listing
from anesflow.signals.filters import filter_stretch, rate_ratio
from anesflow.signals.interpolation import repair_matrix
from anesflow.signals.windows import true_runs

_MIN_SAMPLES = 4


def filter_signal(
    data: np.ndarray, native: float, spec: Filtering, path: Path
) -> tuple[np.ndarray, FilterRecord]:
    """From channels × samples to samples × channels at the new rate. `data` is overwritten."""
    channels = spec.channels
    if spec.gain != 1:
        data *= spec.gain
    missing = np.array([channel.source is None for channel in channels])
    usable = np.ones(data.shape[1], bool)
    holed = {row: np.isfinite(data[row]) for row in np.flatnonzero(~np.isfinite(data.sum(axis=1)))}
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
            # Start on a sample that both rates share, so that a gap does not shift the time base.
            start += -start % ratio.denominator
            if (length := int((end - start) * ratio)) < _MIN_SAMPLES:
                continue
            piece = filter_stretch(data[:, first + start : first + end], native, ratio, spec)
            place = position + int(start * ratio)
            signal[place : place + length] = piece[:, :length].T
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
