"""The convolutional networks of Patlatzoglou's thesis."""

from typing import Any

import numpy as np
from keras import initializers, layers, ops

from anesflow.electrodes import MESH
from anesflow.models.blocks import widths
from anesflow.prepare.topomap import topomap_matrix

Shape = tuple[int, ...]

# With a longer kernel on the last axis, oneDNN's AVX2 gradients fall back to a far slower path.
# The same convolution with time as the first axis does not.
_LONGEST_QUICK_KERNEL = 13


def _convolutions(
    x: Any, options: dict[str, Any], first: Shape, stride: Shape, second: Shape, pool: Shape
) -> Any:
    """The shapes cover the spatial axes; time is the last axis of `x`."""
    three_d = len(first) == 2
    convolution = layers.Conv3D if three_d else layers.Conv2D
    pooling = layers.MaxPooling3D if three_d else layers.MaxPooling2D
    first_maps, second_maps, units = widths(options, 32, 64, 128)
    short, long = options["time_kernels"]
    x = layers.Reshape((*x.shape[1:], 1))(x)
    x = convolution(first_maps, (*first, short), (*stride, 1), activation="relu")(x)
    if long <= _LONGEST_QUICK_KERNEL:
        x = convolution(second_maps, (*second, long), activation="relu")(x)
    else:
        x = convolution(second_maps, (long, *second), activation="relu")(ops.moveaxis(x, -2, 1))
        x = ops.moveaxis(x, 1, -2)
    x = layers.Dropout(0.25)(pooling((*pool, options["time_pool"]))(x))
    return layers.Dropout(0.5)(layers.Dense(units, "relu")(layers.Flatten()(x)))


def project(windows: Any, matrix: np.ndarray) -> Any:
    """Channels to a grid, by a fixed matrix of rows × columns × channels."""
    return layers.EinsumDense(
        "bct,cxy->bxyt",
        (*matrix.shape[:2], windows.shape[-1]),
        kernel_initializer=initializers.Constant(matrix.transpose(2, 0, 1).astype(np.float32)),
        trainable=False,
    )(windows)


def mesh_matrix(channels: list[str]) -> np.ndarray:
    return np.array([[[cell == name for name in channels] for cell in row] for row in MESH], float)


def mesh3d(windows: Any, options: dict[str, Any], described: dict[str, Any]) -> Any:
    mesh = project(windows, mesh_matrix(described["channels"]))
    return _convolutions(mesh, options, (1, 1), (1, 1), (2, 2), (1, 1))


def topomap3d(windows: Any, options: dict[str, Any], described: dict[str, Any]) -> Any:
    images = project(
        windows, topomap_matrix(described["sites"], described["net"], options["resolution"])
    )
    if options["image_pool"] != "none":
        pooling = {"average": layers.AveragePooling2D, "max": layers.MaxPooling2D}
        images = pooling[options["image_pool"]](2)(images)
    # The first convolution takes any image to about the mesh's 5 × 5.
    patch = max(images.shape[1] // 5, 1)
    return _convolutions(images, options, (patch, patch), (patch, patch), (2, 2), (1, 1))


def mlp(windows: Any, options: dict[str, Any], described: dict[str, Any]) -> Any:
    # The first layer is as wide as what cnn2d's convolutions put out.
    first, second = widths(options, 22016, 128)
    hidden = layers.Dropout(0.25)(layers.Dense(first, "relu")(layers.Flatten()(windows)))
    return layers.Dropout(0.5)(layers.Dense(second, "relu")(hidden))


def cnn2d(windows: Any, options: dict[str, Any], described: dict[str, Any]) -> Any:
    first, second = options["channel_kernels"]
    stride, pool = options["channel_stride"], options["channel_pool"]
    return _convolutions(windows, options, (first,), (stride,), (second,), (pool,))
