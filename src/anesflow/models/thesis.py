"""The convolutional networks of Patlatzoglou's thesis."""

import numpy as np
from keras import KerasTensor, initializers, layers, ops

from anesflow.contracts.fold import Task
from anesflow.electrodes import MESH
from anesflow.models.blocks import widths
from anesflow.signals.topomap import topomap_matrix

Shape = tuple[int, ...]

# With a longer kernel on the last axis, oneDNN's AVX2 gradients fall back to a far slower path.
# The same convolution with time as the first axis does not.
_LONGEST_QUICK_KERNEL = 13


def _convolutions(
    x: KerasTensor, task: Task, first: Shape, stride: Shape, second: Shape, pool: Shape
) -> KerasTensor:
    """The shapes cover the spatial axes; time is the last axis of `x`."""
    three_d = len(first) == 2
    convolution = layers.Conv3D if three_d else layers.Conv2D
    pooling = layers.MaxPooling3D if three_d else layers.MaxPooling2D
    first_maps, second_maps, units = widths(task, 32, 64, 128)
    short, long = task.model.time_kernels
    x = layers.Reshape((*x.shape[1:], 1))(x)
    x = convolution(first_maps, (*first, short), (*stride, 1), activation="relu")(x)
    if long <= _LONGEST_QUICK_KERNEL:
        x = convolution(second_maps, (*second, long), activation="relu")(x)
    else:
        x = convolution(second_maps, (long, *second), activation="relu")(ops.moveaxis(x, -2, 1))
        x = ops.moveaxis(x, 1, -2)
    x = layers.Dropout(0.25)(pooling((*pool, task.model.time_pool))(x))
    return layers.Dropout(0.5)(layers.Dense(units, "relu")(layers.Flatten()(x)))


def project(windows: KerasTensor, matrix: np.ndarray) -> KerasTensor:
    """Channels to a grid, by a fixed matrix of rows × columns × channels."""
    return layers.EinsumDense(
        "bct,cxy->bxyt",
        (*matrix.shape[:2], windows.shape[-1]),
        kernel_initializer=initializers.Constant(matrix.transpose(2, 0, 1).astype(np.float32)),
        trainable=False,
    )(windows)


def mesh_matrix(channels: tuple[str, ...]) -> np.ndarray:
    return np.array([[[cell == name for name in channels] for cell in row] for row in MESH], float)


def mesh3d(windows: KerasTensor, task: Task) -> KerasTensor:
    mesh = project(windows, mesh_matrix(task.input.channels))
    return _convolutions(mesh, task, (1, 1), (1, 1), (2, 2), (1, 1))


def topomap3d(windows: KerasTensor, task: Task) -> KerasTensor:
    images = project(
        windows, topomap_matrix(task.input.sites, task.input.net, task.model.resolution)
    )
    if task.model.image_pool != "none":
        pooling = {"average": layers.AveragePooling2D, "max": layers.MaxPooling2D}
        images = pooling[task.model.image_pool](2)(images)
    # The first convolution takes any image to about the mesh's 5 × 5.
    patch = max(images.shape[1] // 5, 1)
    return _convolutions(images, task, (patch, patch), (patch, patch), (2, 2), (1, 1))


def mlp(windows: KerasTensor, task: Task) -> KerasTensor:
    # Unless it is set, the first layer is as wide as what cnn2d's convolutions put out.
    first, second = widths(task, task.model.hidden or 22016, 128)
    hidden = layers.Dropout(0.25)(layers.Dense(first, "relu")(layers.Flatten()(windows)))
    return layers.Dropout(0.5)(layers.Dense(second, "relu")(hidden))


def cnn2d(windows: KerasTensor, task: Task) -> KerasTensor:
    first, second = task.model.channel_kernels
    stride, pool = task.model.channel_stride, task.model.channel_pool
    return _convolutions(windows, task, (first,), (stride,), (second,), (pool,))
