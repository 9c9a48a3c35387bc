"""What a reader sees in place of a study file's keys, and the units of targets."""

import re
from collections.abc import Iterable, Sequence

from anesflow.contracts.summary import Described

# A unit comes last, in brackets.
KEY_WORDS = {
    "datasets": "Datasets",
    "target": "Target",
    "states": "States trained on",
    "score_states": "States scored",
    "cv": "Cross-validation",
    "test_on": "Test datasets",
    "preprocess.channels": "Channels",
    "preprocess.band": "Pass band (Hz)",
    "preprocess.filter": "Filter",
    "preprocess.sfreq": "Sampling rate (Hz)",
    "preprocess.window": "Window length (s)",
    "preprocess.stride": "Window step (s)",
    "preprocess.overlap": "Window overlap",
    "preprocess.skip": "Time skipped (s)",
    "preprocess.cleaning": "Cleaning",
    "preprocess.max_amplitude": "Amplitude limit (µV)",
    "preprocess.reference": "Reference",
    "preprocess.ica": "ICA",
    "preprocess.pick": "Channels picked",
    "preprocess.representation": "Representation",
    "preprocess.scaling": "Scaling",
    "model.name": "Model",
    "model.size": "Model size",
    "model.width": "Model width",
    "model.time_kernels": "Kernels in time",
    "model.time_pool": "Pooling in time",
    "model.channel_kernels": "Kernels across channels",
    "model.channel_stride": "Step across channels",
    "model.channel_pool": "Pooling across channels",
    "model.resolution": "Image resolution",
    "model.image_pool": "Image pooling",
    "model.hidden": "Hidden units",
    "train.epochs": "Epochs",
    "train.batch_size": "Batch size",
    "train.seed": "Seed",
    "train.optimizer": "Optimiser",
    "train.learning_rate": "Learning rate",
    "train.weighting": "Weighting",
    "train.standardize_target": "Standardised target",
    "train.loss": "Training loss",
    "train.schedule": "Learning-rate schedule",
    "train.weight_decay": "Weight decay",
    "train.clip": "Clipping",
    "train.validation": "Validation share",
    "train.patience": "Patience (epochs)",
    "train.people": "Training people",
    "train.max_windows": "Most training windows",
    "train.ensemble": "Ensemble size",
    "train.augment": "Augmentation",
    "train.precision": "Numerical precision",
}
_MOST_UNITS = 3


def factor_name(factor: str) -> str:
    """A name of the user's own stays as it is written."""
    return KEY_WORDS[factor].partition(" (")[0] if factor in KEY_WORDS else factor


def factor_label(factor: str, levels: Iterable[object]) -> str:
    """With its unit, unless the levels have names."""
    are_numbers = not any(re.search(r"[^\W\d]", str(level)) for level in levels)
    return KEY_WORDS.get(factor, factor) if are_numbers else factor_name(factor)


def effect_name(effect: str) -> str:
    return " × ".join(map(factor_name, effect.split(":")))


def with_unit(name: str, unit: str | None) -> str:
    return f"{name} ({unit})" if unit else name


def unit_or_name(unit: str | None, target: str) -> str:
    return unit or f"{target} units"


def _either(units: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(units))
    return " or ".join(distinct) if len(distinct) <= _MOST_UNITS else "each target's unit"


def error_unit(conditions: Sequence[Described]) -> str:
    """Where a dataset states no unit, the target's name stands in for it."""
    return _either(
        unit_or_name(unit, condition.design.target)
        for condition in conditions
        for unit in condition.distinct_units
    )


def stated_unit(conditions: Sequence[Described]) -> str | None:
    return error_unit(conditions) if any(condition.units for condition in conditions) else None


def target_label(conditions: Sequence[Described]) -> str:
    targets = {condition.design.target for condition in conditions}
    if len(targets) > 1:
        return with_unit("Target", error_unit(conditions))
    return with_unit(targets.pop(), stated_unit(conditions))
