"""Parts that several networks share."""

import numpy as np
from keras import KerasTensor, layers, ops

from anesflow.contracts.fold import Task

# Keras's usual 0.99 needs thousands of steps before the statistics are fit for prediction.
_MOMENTUM = 0.9


def widths(task: Task, *reference: int) -> list[int]:
    return [max(round(units * task.model.widening), 1) for units in reference]


def normalised(x: KerasTensor) -> KerasTensor:
    return layers.BatchNormalization(momentum=_MOMENTUM, epsilon=1e-5)(x)


class Standardise(layers.Layer):
    """Takes each value of a network's input to its z-score in the training windows, within ±6."""

    def __init__(self, shared_axes: int = 0) -> None:
        """One mean and SD serve so many of a window's first axes."""
        super().__init__()
        self.pooled = tuple(range(shared_axes + 1))

    def build(self, shape: tuple[int, ...]) -> None:
        self.centre = self.add_weight(shape[len(self.pooled) :], "zeros", trainable=False)
        self.spread = self.add_weight(shape[len(self.pooled) :], "ones", trainable=False)

    def adapt(self, batch: np.ndarray) -> None:
        spread = batch.std(axis=self.pooled)
        self.centre.assign(batch.mean(axis=self.pooled))
        self.spread.assign(np.where(spread > 1e-4, spread, 1))

    def call(self, batch: KerasTensor) -> KerasTensor:
        return ops.clip((batch - self.centre) / self.spread, -6, 6)
