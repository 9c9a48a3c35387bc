"""The networks of Afshar et al. 2021. The paper's text gives no widths, so these are ours."""

from typing import Any

from keras import layers, ops, regularizers

from anesflow.models.blocks import Standardise, normalised, widths

_WEIGHT_DECAY = 0.001


def _convolved(x: Any, maps: int, length: int, stride: int = 1) -> Any:
    decay = regularizers.L2(_WEIGHT_DECAY)
    layer = layers.Conv1D(maps, length, stride, "same", use_bias=False, kernel_regularizer=decay)
    return normalised(layer(x))


def _unit(x: Any, maps: int, length: int, stride: int = 1) -> Any:
    return layers.ELU()(_convolved(x, maps, length, stride))


def _inception_block(x: Any, maps: int) -> Any:
    """Four branches of `maps` each; the longer kernels follow a narrowing to half of that."""
    branches = [_unit(_unit(x, max(maps // 2, 1), 1), maps, length) for length in (3, 5)]
    pooled = layers.MaxPooling1D(3, 1, "same")(x)
    return layers.Concatenate()([_unit(x, maps, 1), *branches, _unit(pooled, maps, 1)])


def _inception_steps(windows: Any, options: dict[str, Any]) -> Any:
    """One step for every 64 samples."""
    stem, *blocks = widths(options, 32, 16, 24, 32)
    x = _unit(layers.Permute((2, 1))(windows), stem, 15, 2)
    for maps, pool in zip(blocks, (4, 2, 2), strict=True):
        x = _inception_block(layers.MaxPooling1D(pool)(x), maps)
    return layers.Dropout(0.2)(layers.AveragePooling1D(2)(x))


def _recurrent(windows: Any, options: dict[str, Any], every_step: bool) -> Any:
    memory = layers.LSTM(*widths(options, 64), return_sequences=every_step)
    return layers.Bidirectional(memory)(_inception_steps(windows, options))


def _head(x: Any, options: dict[str, Any]) -> Any:
    return layers.Dense(*widths(options, 64), "elu")(layers.Dropout(0.2)(x))


def inception(windows: Any, options: dict[str, Any], described: dict[str, Any]) -> Any:
    return _head(layers.GlobalAveragePooling1D()(_inception_steps(windows, options)), options)


def with_lstm(windows: Any, options: dict[str, Any], described: dict[str, Any]) -> Any:
    return _head(_recurrent(windows, options, every_step=False), options)


def with_attention(windows: Any, options: dict[str, Any], described: dict[str, Any]) -> Any:
    steps = _recurrent(windows, options, every_step=True)
    scores = layers.Dense(1, use_bias=False)(layers.Dense(*widths(options, 64), "tanh")(steps))
    return _head(ops.sum(layers.Softmax(axis=1)(scores) * steps, axis=1), options)


def _resnet(windows: Any, options: dict[str, Any], blocks: tuple[int, ...]) -> Any:
    stages = widths(options, 64, 128, 256, 512)
    x = layers.MaxPooling1D(3, 2, "same")(_unit(layers.Permute((2, 1))(windows), stages[0], 7, 2))
    for stage, (maps, count) in enumerate(zip(stages, blocks, strict=True)):
        for block in range(count):
            stride = 2 if stage and not block else 1
            change = _convolved(_unit(x, maps, 3, stride), maps, 3)
            x = layers.ELU()(change + (x if stride == 1 else _convolved(x, maps, 1, stride)))
    return layers.GlobalAveragePooling1D()(x)


def resnet18(windows: Any, options: dict[str, Any], described: dict[str, Any]) -> Any:
    return _resnet(windows, options, (2, 2, 2, 2))


def resnet34(windows: Any, options: dict[str, Any], described: dict[str, Any]) -> Any:
    return _resnet(windows, options, (3, 4, 6, 3))


def small_network(entropies: Any, options: dict[str, Any], described: dict[str, Any]) -> Any:
    return layers.Dense(16, "tanh")(layers.Flatten()(Standardise()(entropies)))
