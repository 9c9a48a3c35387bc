"""Splits below the level of a fold's people: of their windows, and of those for validation."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from anesflow.train.examples import Examples

_WINDOW = ["person", "recording", "onset"]


def _part_numbers(index: pd.DataFrame, parts: dict[str, Any], seed: int) -> np.ndarray:
    """Equal shares of each person's windows in each state: at random, or in blocks of time."""
    if parts["random"]:
        index = index.sample(frac=1, random_state=seed)
    groups = index.groupby(["person", "state"])["onset"]
    numbers = groups.cumcount() * parts["count"] // groups.transform("size")
    return numbers.sort_index().to_numpy()


def _is_near(index: pd.DataFrame, held: pd.DataFrame, seconds: float) -> np.ndarray:
    """Whether a window starts less than so many seconds from a held-out one."""
    near = np.zeros(len(index), bool)
    own = index.groupby(_WINDOW[:2]).indices
    for which, onsets in held.groupby(_WINDOW[:2])["onset"]:
        places = own.get(which, [])
        starts, ordered = index["onset"].to_numpy()[places], np.sort(onsets)
        before, after = (np.searchsorted(ordered, starts + shift) for shift in (-seconds, seconds))
        near[places] = after > before
    return near


def sides_of(
    trained: Examples, held_out: Examples, spec: dict[str, Any]
) -> Iterator[tuple[Examples, Examples]]:
    """What each of a job's models is trained on and predicts."""
    if not (parts := spec.get("parts")):
        yield trained, held_out
        return
    numbers = _part_numbers(held_out.index, parts, spec["train"]["seed"])
    window = spec["input"]["samples"] / spec["input"]["sfreq"]
    # Between blocks, a whole window's length is left unused.
    reach = 1e-6 if parts["random"] else 2 * window - 1e-6
    # Someone without labels is only held out, so the two sides can number people differently.
    index = trained.index.assign(person=np.array(parts["people"])[trained.index["person"]])
    for number in parts["held"]:
        held = held_out.only(numbers == number)
        yield trained.only(~_is_near(index, held.index, reach)), held


def validation_people(people: pd.Series, share: float) -> np.ndarray:
    """That share of the distinct people, one at least, evenly spread through their order."""
    distinct = np.unique(people)
    count = min(max(round(share * len(distinct)), 1), len(distinct) - 1) if share else 0
    return distinct[((np.arange(count) + 0.5) * len(distinct) / max(count, 1)).astype(int)]
