"""Our own model of depth from the past minute of any forehead channels, on any amplifier."""

from keras import KerasTensor, layers, ops

from anesflow.contracts.fold import Task
from anesflow.models.blocks import Standardise, widths
from anesflow.representations.steps import MIDDLE_BANDS

_PERIODS = 6


def _signature(spectra: KerasTensor) -> KerasTensor:
    """What gives an amplifier away: the window's slopes from band to band, and their steadiness."""
    mean = ops.mean(spectra, axis=2, keepdims=True)
    # The factors bring each to a spread of about 1.
    slopes = ops.clip(6 * (mean[..., 1:] - mean[..., :-1]), -4, 4)
    spreads = 2 * ops.mean(ops.abs(spectra - mean), axis=2, keepdims=True) - 1
    return ops.concatenate([slopes, spreads], axis=-1)


def depthnet2(spectra: KerasTensor, task: Task) -> KerasTensor:
    """depthnet, with gates by which it can distrust what a filter or noise has changed.

    Every channel goes through the same weights, so those fit any number of channels.
    """
    maps, units = widths(task, 32, 64)
    channels, steps, values = spectra.shape[1:]
    period = max(steps // _PERIODS, 1)
    x = Standardise(shared_axes=2)(spectra)[:, :, steps % period :]
    level = ops.mean(x[..., MIDDLE_BANDS], axis=(2, 3), keepdims=True)
    context = layers.Dense(units, "relu")(ops.concatenate([_signature(x), level], axis=-1))

    def gate(count: int) -> KerasTensor:
        return 2 * layers.Dense(count, "sigmoid")(context)

    x = layers.Dense(maps, "relu")((x - level) * gate(values))
    x = layers.Reshape((channels, steps // period, period, maps))(x)
    x = layers.Concatenate()([ops.mean(x, axis=3), ops.max(x, axis=3)])
    x = layers.Conv2D(maps, (1, min(2, x.shape[2])), activation="relu")(x)
    x = layers.Dense(units, "relu")(layers.Reshape((channels, 1, -1))(x))
    return ops.mean(x * gate(units), axis=(1, 2))
