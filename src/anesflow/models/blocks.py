"""Parts that several networks share."""

from typing import Any

import numpy as np
from keras import layers, ops

from anesflow.catalogue import SIZE_FACTORS

# Keras's usual 0.99 needs thousands of steps before the statistics are fit for prediction.
_MOMENTUM = 0.9


def widths(options: dict[str, Any], *reference: int) -> list[int]:
    factor = SIZE_FACTORS[options["size"]] * options["width"]
    return [max(round(units * factor), 1) for units in reference]


def normalised(x: Any) -> Any:
    return layers.BatchNormalization(momentum=_MOMENTUM, epsilon=1e-5)(x)


class Standardise(layers.Layer):
    """Takes each value of a network's input to its z-score in the training windows, within ±6."""

    def build(self, shape: tuple[int, ...]) -> None:
        self.centre = self.add_weight(shape[1:], "zeros", trainable=False)
        self.spread = self.add_weight(shape[1:], "ones", trainable=False)

    def adapt(self, batch: np.ndarray) -> None:
        spread = batch.std(axis=0)
        self.centre.assign(batch.mean(axis=0))
        self.spread.assign(np.where(spread > 1e-4, spread, 1))

    def call(self, batch: Any) -> Any:
        return ops.clip((batch - self.centre) / self.spread, -6, 6)
