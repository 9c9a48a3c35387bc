"""Memory and time to ask a cluster for. Generous guesses from the data's size; retries double."""

import math

from anesflow.config.study import Resources
from anesflow.plan.jobs import Needs
from anesflow.study.conditions import Condition

SPARE_MINUTES = 15
# Guesses on the slow side, not measured: a GPU against one core, and the least that a step takes.
_GPU_SPEED = 30
_GPU_STEP_SECONDS = 0.03
# Beyond this, a fold reads its signals again from disk rather than ask for more than a node has.
_MOST_MAPPED_MB = 32_000


def for_values(count: float) -> Needs:
    """For a job that holds a few double-precision copies of `count` values."""
    return Needs(mem_mb=800 + math.ceil(count * 32 / 1e6), runtime=10 + math.ceil(count / 2e7))


def work_of_fold(condition: Condition, windows: int) -> int:
    """Windows seen in training, to which a model's time is about proportional."""
    train = condition.settings.train
    passes = train.epochs * train.ensemble if condition.model.is_network else 1
    return min(windows, train.max_windows or windows) * passes


def _per_value(condition: Condition) -> float:
    """Seconds that making a batch takes of a CPU, whichever device trains."""
    seconds = 3e-7 if condition.representation.is_image else 0.0
    if condition.augments:
        # A representation that is otherwise stored is then made for each batch.
        seconds += 5e-6 if condition.representation.is_stored else 3e-7
    return seconds


def _data_mb(condition: Condition, channels: int, windows: int) -> float:
    """The windows' index, and their signals, which count as a job's memory once it maps them."""
    cut = condition.settings.preprocess
    samples = cut.window_samples if condition.representation.is_stored else cut.stride_samples
    mapped = min(windows * channels * samples * 4 / 1e6, _MOST_MAPPED_MB)
    return mapped + windows * (200 + 80 * channels) / 1e6


def for_fold(
    condition: Condition, channels: int, windows: int, gathered: int, chosen: Resources
) -> Needs:
    """`windows` measures the work, and `gathered` counts those of both sides."""
    settings = condition.settings
    # Relative to the thesis's network on one second of the 10-20 channels.
    size = channels * settings.preprocess.window_samples / 2000
    size = condition.representation.size or size
    gpu_runtime = 0
    data_mb = _data_mb(condition, channels, gathered)
    if condition.model.is_network:
        size = max(size, 0.25) * settings.model.widening
        mem_mb = 2500 + data_mb + size * (1500 + 6 * settings.train.batch_size)
        # The second convolution does most of the work, and a tall kernel multiplies it.
        cost = size * 0.04 * max(settings.model.channel_kernels[1] / 5, 1)
        work = work_of_fold(condition, windows)
        seen = work / settings.train.ensemble
        batches = seen * channels * settings.preprocess.window_samples * _per_value(condition)
        seconds = work * cost / math.sqrt(chosen.threads) + batches
        steps = seen / settings.train.batch_size
        on_gpu = min(work * cost / _GPU_SPEED + steps * _GPU_STEP_SECONDS + batches, seconds)
        gpu_runtime = 0 if chosen.runtime else SPARE_MINUTES + math.ceil(on_gpu / 60)
    else:
        mem_mb, seconds = 1000 + data_mb, windows * size * 0.002
    return Needs(
        chosen.mem_mb or math.ceil(mem_mb),
        chosen.runtime or SPARE_MINUTES + math.ceil(seconds / 60),
        chosen.threads,
        gpu_runtime,
    )
