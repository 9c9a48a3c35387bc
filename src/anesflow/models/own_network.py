"""A user's network."""

from keras import KerasTensor

from anesflow.contracts.fold import Task
from anesflow.own.loading import blamed_on, load, misbehaves


def features(windows: KerasTensor, task: Task) -> KerasTensor:
    assert task.code
    with blamed_on(task.code):
        found = load(task.code)(windows, **task.code.options)
    if not isinstance(found, KerasTensor):
        kind = type(found).__name__
        raise misbehaves(task.code, f"gave a {kind}. Return the tensor that its layers make of x.")
    if len(found.shape) != 2:
        raise misbehaves(
            task.code,
            f"gave the shape {found.shape}, and the head needs windows × features. "
            "End with Flatten or a global pooling.",
        )
    return found
