"""Our own model of depth from the past minute of any forehead channels, on any amplifier."""

from keras import KerasTensor, layers, ops

from anesflow.contracts.fold import Task
from anesflow.models.blocks import Standardise, widths

_PERIODS = 6


def depthnet2(spectra: KerasTensor, task: Task) -> KerasTensor:
    """Every channel goes through the same weights, so those fit any number of channels."""
    maps, units = widths(task, 32, 64)
    channels, steps = spectra.shape[1:3]
    period = max(steps // _PERIODS, 1)
    x = Standardise(shared_axes=2)(spectra)[:, :, steps % period :]
    x = layers.Dense(maps, "relu")(layers.Dense(units, "relu")(x))
    x = layers.Reshape((channels, steps // period, period, maps))(x)
    x = layers.Concatenate()([ops.mean(x, axis=3), ops.max(x, axis=3)])
    x = layers.Conv2D(maps, (1, min(2, x.shape[2])), activation="relu")(x)
    return ops.mean(layers.Dense(units, "relu")(layers.Reshape((channels, -1))(x)), axis=1)
