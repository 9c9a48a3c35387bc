"""The field's standard networks, with kernels fitted to the sampling rate or to short windows."""

from keras import KerasTensor, constraints, layers, ops

from anesflow.contracts.fold import Task
from anesflow.models.blocks import normalised


def _temporal(
    windows: KerasTensor, maps: int, length: int, padding: str = "valid", bias: bool = True
) -> KerasTensor:
    image = layers.Reshape((*windows.shape[1:], 1))(windows)
    return layers.Conv2D(maps, (1, length), padding=padding, use_bias=bias)(image)


def _spatial(x: KerasTensor, maps: int) -> KerasTensor:
    """A convolution over all channels, which leaves time × maps."""
    return layers.EinsumDense("bctf,cfm->btm", (x.shape[2], maps))(x)


def eegnet(windows: KerasTensor, task: Task) -> KerasTensor:
    """Eight temporal filters of half a second, two spatial ones for each, a separable block."""
    length = max(round(task.input.sfreq / 2), 1)
    x = normalised(_temporal(windows, 8, length, "same", bias=False))
    depthwise = layers.EinsumDense(
        "bctf,cfd->btfd", (x.shape[2], 8, 2), kernel_constraint=constraints.MaxNorm(1.0)
    )
    x = layers.ELU()(normalised(layers.Reshape((x.shape[2], 16))(depthwise(x))))
    x = layers.Dropout(0.25)(layers.AveragePooling1D(4)(x))
    x = layers.SeparableConv1D(16, 16, padding="same", use_bias=False)(x)
    x = layers.Dropout(0.25)(layers.AveragePooling1D(8)(layers.ELU()(normalised(x))))
    return layers.Flatten()(x)


def shallow(windows: KerasTensor, task: Task) -> KerasTensor:
    """Learned band powers: filters of 0.1 s, squared, averaged over 0.3 s, and their logarithm."""
    samples = task.input.samples
    length, pool, stride = (
        max(min(round(seconds * task.input.sfreq), samples // 2), 1) for seconds in (0.1, 0.3, 0.06)
    )
    x = ops.square(normalised(_spatial(_temporal(windows, 40, length), 40)))
    x = ops.log(ops.maximum(layers.AveragePooling1D(pool, stride)(x), 1e-6))
    return layers.Flatten()(layers.Dropout(0.5)(x))


def deep4(windows: KerasTensor, task: Task) -> KerasTensor:
    """Four blocks. The paper's kernels of 10 and pools of 3 need 441 samples; else 5 and 2."""
    length, pool = (10, 3) if task.input.samples >= 441 else (5, 2)

    def finished(x: KerasTensor) -> KerasTensor:
        return layers.MaxPooling1D(pool)(layers.ELU()(normalised(x)))

    x = finished(_spatial(_temporal(windows, 25, length), 25))
    for maps in (50, 100, 200):
        x = finished(layers.Conv1D(maps, length, use_bias=False)(layers.Dropout(0.5)(x)))
    return layers.Flatten()(x)
