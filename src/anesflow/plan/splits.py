"""Who is held out together, with all their recordings. train/parts.py splits people's windows."""

from collections.abc import Sequence
from typing import TypeVar

from anesflow.config.study import CrossValidation

T = TypeVar("T")


def count_folds(cv: CrossValidation, people: int) -> int:
    """As jobs: one holds all the folds within a person."""
    return people if cv.scheme == "lopo" or cv.is_within else cv.folds or 0


def split(people: Sequence[T], cv: CrossValidation) -> list[tuple[list[T], list[T]]]:
    """(trained on, held out) per fold. The people, already sorted, are dealt out in turn."""
    count = count_folds(cv, len(people))
    return [
        ([p for i, p in enumerate(people) if i % count != fold], list(people[fold::count]))
        for fold in range(count)
    ]
