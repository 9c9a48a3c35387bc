"""The scalers."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ScalerEntry:
    description: str
    # Functions in anesflow.signals.scalers. The first gives each window's centre and scale, and
    # the second changes an unbroken stretch of the signal.
    of_windows: str | None = None
    of_signal: str | None = None
    # In seconds: how much of a stretch it needs to start from, and how far back it then reaches.
    start: float = 0.0
    memory: float = 0.0
    # Raise it when its numbers change.
    version: int = 1


SCALERS = {
    "robust": ScalerEntry("to each window's median and interquartile range", "robust"),
    "standard": ScalerEntry("to each window's mean and standard deviation", "standard"),
    "l2": ScalerEntry("by each window's Euclidean norm", "norm"),
    "iqr": ScalerEntry("by each window's interquartile range", "quartile_range"),
    # After ten time constants of 4 s, it has forgotten where it started.
    "ems": ScalerEntry(
        "to each channel's moving mean and standard deviation",
        of_signal="moving_standardized",
        start=5,
        memory=40,
    ),
    "none": ScalerEntry(""),
}
