"""AlexNet on time-frequency images, with a plane per channel."""

from keras import KerasTensor, layers

from anesflow.contracts.fold import Task
from anesflow.models.blocks import widths


def alexnet(images: KerasTensor, task: Task) -> KerasTensor:
    """In one tower and without local response normalisation, as it is usually built today."""
    *maps, units = widths(task, 96, 256, 384, 384, 256, 4096)
    relu = {"activation": "relu", "kernel_initializer": "he_normal"}
    x = layers.Conv2D(maps[0], 11, 4, **relu)(layers.Permute((2, 3, 1))(images))
    x = layers.Conv2D(maps[1], 5, padding="same", **relu)(layers.MaxPooling2D(3, 2)(x))
    x = layers.MaxPooling2D(3, 2)(x)
    for count in maps[2:]:
        x = layers.Conv2D(count, 3, padding="same", **relu)(x)
    x = layers.Flatten()(layers.MaxPooling2D(3, 2)(x))
    for _ in range(2):
        x = layers.Dropout(0.5)(layers.Dense(units, "relu")(x))
    return x
