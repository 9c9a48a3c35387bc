"""AlexNet on time-frequency images, with a plane per channel."""

from typing import Any

from keras import layers

from anesflow.models.blocks import widths


def alexnet(images: Any, options: dict[str, Any], described: dict[str, Any]) -> Any:
    """In one tower and without local response normalisation, as it is usually built today."""
    *maps, units = widths(options, 96, 256, 384, 384, 256, 4096)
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
