"""The networks of Afshar et al. 2021. The paper's text gives no widths, so these are ours."""

from keras import KerasTensor, layers, ops, regularizers

from anesflow.contracts.fold import Task
from anesflow.models.blocks import Standardise, normalised, widths

_WEIGHT_DECAY = 0.001


def _convolved(x: KerasTensor, maps: int, length: int, stride: int = 1) -> KerasTensor:
    decay = regularizers.L2(_WEIGHT_DECAY)
    layer = layers.Conv1D(maps, length, stride, "same", use_bias=False, kernel_regularizer=decay)
    return normalised(layer(x))


def _unit(x: KerasTensor, maps: int, length: int, stride: int = 1) -> KerasTensor:
    return layers.ELU()(_convolved(x, maps, length, stride))


def _inception_block(x: KerasTensor, maps: int) -> KerasTensor:
    """Four branches of `maps` each; the longer kernels follow a narrowing to half of that."""
    branches = [_unit(_unit(x, max(maps // 2, 1), 1), maps, length) for length in (3, 5)]
    pooled = layers.MaxPooling1D(3, 1, "same")(x)
    return layers.Concatenate()([_unit(x, maps, 1), *branches, _unit(pooled, maps, 1)])


def _inception_steps(windows: KerasTensor, task: Task) -> KerasTensor:
    """One step for every 64 samples."""
    stem, *blocks = widths(task, 32, 16, 24, 32)
    x = _unit(layers.Permute((2, 1))(windows), stem, 15, 2)
    for maps, pool in zip(blocks, (4, 2, 2), strict=True):
        x = _inception_block(layers.MaxPooling1D(pool)(x), maps)
    return layers.Dropout(0.2)(layers.AveragePooling1D(2)(x))


def _recurrent(windows: KerasTensor, task: Task, every_step: bool) -> KerasTensor:
    memory = layers.LSTM(*widths(task, 64), return_sequences=every_step)
    return layers.Bidirectional(memory)(_inception_steps(windows, task))


def _head(x: KerasTensor, task: Task) -> KerasTensor:
    return layers.Dense(*widths(task, 64), "elu")(layers.Dropout(0.2)(x))


def inception(windows: KerasTensor, task: Task) -> KerasTensor:
    return _head(layers.GlobalAveragePooling1D()(_inception_steps(windows, task)), task)


def with_lstm(windows: KerasTensor, task: Task) -> KerasTensor:
    return _head(_recurrent(windows, task, every_step=False), task)


def with_attention(windows: KerasTensor, task: Task) -> KerasTensor:
    steps = _recurrent(windows, task, every_step=True)
    scores = layers.Dense(1, use_bias=False)(layers.Dense(*widths(task, 64), "tanh")(steps))
    return _head(ops.sum(layers.Softmax(axis=1)(scores) * steps, axis=1), task)


def _resnet(windows: KerasTensor, task: Task, blocks: tuple[int, ...]) -> KerasTensor:
    stages = widths(task, 64, 128, 256, 512)
    x = layers.MaxPooling1D(3, 2, "same")(_unit(layers.Permute((2, 1))(windows), stages[0], 7, 2))
    for stage, (maps, count) in enumerate(zip(stages, blocks, strict=True)):
        for block in range(count):
            stride = 2 if stage and not block else 1
            change = _convolved(_unit(x, maps, 3, stride), maps, 3)
            x = layers.ELU()(change + (x if stride == 1 else _convolved(x, maps, 1, stride)))
    return layers.GlobalAveragePooling1D()(x)


def resnet18(windows: KerasTensor, task: Task) -> KerasTensor:
    return _resnet(windows, task, (2, 2, 2, 2))


def resnet34(windows: KerasTensor, task: Task) -> KerasTensor:
    return _resnet(windows, task, (3, 4, 6, 3))


def small_network(entropies: KerasTensor, task: Task) -> KerasTensor:
    return layers.Dense(16, "tanh")(layers.Flatten()(Standardise()(entropies)))
