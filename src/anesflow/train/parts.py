"""Splits of the windows of people who are on both sides of a fold."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from anesflow.contracts.fold import FoldSpec, Parts
from anesflow.signals.examples import Examples

_WINDOW = ["person", "recording", "onset"]


def _part_numbers(index: pd.DataFrame, parts: Parts, seed: int) -> np.ndarray:
    """Equal shares of each person's windows in each state: at random, or in blocks of time."""
    if parts.random:
        index = index.sample(frac=1, random_state=seed)
    groups = index.groupby(["person", "state"])["onset"]
    numbers = groups.cumcount() * parts.count // groups.transform("size")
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
    trained: Examples, held_out: Examples, spec: FoldSpec
) -> Iterator[tuple[Examples, Examples]]:
    """What each of a job's models is trained on and predicts."""
    if not (parts := spec.parts):
        yield trained, held_out
        return
    numbers = _part_numbers(held_out.index, parts, spec.train.seed)
    window = spec.input.seconds
    # Between blocks, a whole window's length is left unused.
    reach = 1e-6 if parts.random else 2 * window - 1e-6
    # Someone without labels is only held out, so the two sides can number people differently.
    index = trained.index.assign(person=np.array(parts.people)[trained.index["person"]])
    for number in parts.held:
        held = held_out.only(numbers == number)
        spared = _is_near(index, held.index, reach)
        if parts.whole:
            held = held_out.only(held_out.index["person"].to_numpy() % parts.count == number)
        yield trained.only(~spared), held
