"""A scaled signal's files: the array itself, or a link to the filtered one and what to do to it."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from anesflow.errors import UserError
from anesflow.files.atomic import hard_link
from anesflow.signals.derived import Derived, Recipe, Signal

_LINK = "filtered.npy"
_VALUES_PER_CHECK = 50_000


def _mapped(path: Path) -> np.ndarray:
    try:
        return np.asarray(np.load(path, mmap_mode="r"))
    except FileNotFoundError:
        raise UserError(f"{path}: it is missing. Delete its folder, and run again.") from None


def _is_identical(derived: Derived, scaled: np.ndarray) -> bool:
    step = _VALUES_PER_CHECK // scaled.shape[1] + 1
    runs = (slice(start, start + step) for start in range(0, len(scaled), step))
    return derived.shape == scaled.shape and all(
        derived[run].tobytes() == scaled[run].tobytes() for run in runs
    )


def write_signal(
    folder: Path, form: str, scaled: np.ndarray, derived: Derived | None, filtered: Path
) -> None:
    """`derived` stands in for the array only if it gives every bit of it, in half the room."""
    whole = folder / f"{form}.npy"
    if derived and _is_identical(derived, scaled):
        parts = {"columns": derived.columns, "pieces": derived.pieces}
        needed = {name: part for name, part in parts.items() if part is not None and part.size}
        if not needed and hard_link(filtered, whole):
            return
        is_small = sum(part.nbytes for part in needed.values()) <= scaled.nbytes / 2
        if is_small and ((folder / _LINK).exists() or hard_link(filtered, folder / _LINK)):
            for name, part in needed.items():
                np.save(folder / f"{form}.{name}.npy", part)
            (folder / f"{form}.json").write_text(derived.recipe.model_dump_json(), encoding="utf-8")
            return
    np.save(whole, scaled)


def read_signal(folder: Path, form: str = "signal") -> Signal:
    """Mapped, not loaded."""
    if not (path := folder / f"{form}.json").exists():
        return _mapped(folder / f"{form}.npy")
    recipe, filtered = Recipe.model_validate_json(path.read_bytes()), _mapped(folder / _LINK)
    derived = Derived(filtered, recipe, filtered[:, :0])
    if recipe.replaced or recipe.referenced:
        derived = replace(derived, columns=_mapped(folder / f"{form}.columns.npy"))
    if recipe.moving:
        derived = replace(derived, pieces=_mapped(folder / f"{form}.pieces.npy"))
    return derived
