"""Our own model of depth from the past minute of one or two forehead channels."""

from keras import KerasTensor, layers, ops

from anesflow.contracts.fold import Task
from anesflow.models.blocks import Standardise, widths
from anesflow.representations.spectrogram import FREQUENCIES

# The SD of a random gain in training, in log10 of power: people differ in amplitude.
_GAIN = 0.15
_PERIODS = 6


def depthnet(spectra: KerasTensor, task: Task) -> KerasTensor:
    """Features of each step, their mean and maximum in six periods, and a head on those."""
    maps, units = widths(task, 32, 64)
    channels, steps = spectra.shape[1], spectra.shape[2] // len(FREQUENCIES)
    x = Standardise()(spectra + layers.GaussianNoise(_GAIN)(ops.zeros_like(spectra[:, :1, :1])))
    x = layers.Permute((2, 1, 3))(layers.Reshape((channels, steps, -1))(x))
    x = layers.Dense(maps, "relu")(layers.Reshape((steps, -1))(x))
    period = max(steps // _PERIODS, 1)
    x = layers.Reshape((steps // period, period, maps))(x[:, steps % period :])
    x = layers.Concatenate()([ops.mean(x, axis=2), ops.max(x, axis=2)])
    x = layers.Conv1D(maps, min(2, x.shape[1]), activation="relu")(x)
    return layers.Dense(units, "relu")(layers.Flatten()(x))
