"""A network's penalties on its weights: in the target's unit, and apart from its loss."""

import keras


class Penalised(keras.Model):
    """Reports its `penalty` beside the `loss`, which includes it."""

    def __init__(self, *args: object, **kwargs: object) -> None:
        super().__init__(*args, **kwargs)
        self.penalty = keras.metrics.Mean("penalty")

    def compute_loss(self, *args: object, **kwargs: object) -> keras.KerasTensor:
        if penalties := self.losses:
            self.penalty.update_state(sum(keras.ops.cast(one, "float32") for one in penalties))
        return super().compute_loss(*args, **kwargs)

    def weaken_penalties(self, factor: float) -> None:
        """By as much as standardising the target has shrunk the loss. Before the first step."""
        for weight in self.trainable_weights:
            if weight.regularizer:
                weight.regularizer = _Weakened(weight.regularizer, factor)


class _Weakened(keras.Regularizer):
    def __init__(self, penalty: keras.Regularizer, factor: float) -> None:
        self.penalty, self.factor = penalty, factor

    def __call__(self, weight: keras.Variable) -> keras.KerasTensor:
        return self.penalty(weight) / self.factor
