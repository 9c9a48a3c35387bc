"""What of `train` enters a fold's key: only what its model reads."""

from contextlib import suppress
from functools import cached_property
from typing import Any

from anesflow.catalogue import MODELS
from anesflow.config.settings import Train
from anesflow.files.atomic import read_json
from anesflow.store import Store

_READ_BY_ALL = {"seed", "weighting", "max_windows"}
_READ_IN_REGRESSION = {"loss", "standardize_target", "clip"}


def unread_keys(train: Train, model: str, classifies: bool) -> set[str]:
    if not MODELS[model].is_network:
        return set(Train.model_fields) - _READ_BY_ALL
    return (_READ_IN_REGRESSION if classifies else set()) | (
        set() if train.validation else {"patience"}
    )


def as_read(train: Train, model: str, classifies: bool) -> Train:
    """With the model's usual value in place of each that it does not read."""
    recipe = MODELS[model].recipe
    usual = {
        key: recipe.get(f"train.{key}", Train.model_fields[key].default)
        for key in unread_keys(train, model, classifies)
    }
    return train.model_copy(update=usual)


def in_key(train: Train) -> dict[str, Any]:
    """Stored folds know the thesis's weights as `balanced`. Their strata tell the two apart."""
    return train.options() | ({"weighting": "balanced"} if train.weighting == "thesis" else {})


class EarlierFolds:
    """Up to anesflow 0.2, a key also held the settings that its model does not read."""

    def __init__(self, store: Store) -> None:
        self.store = store

    @cached_property
    def _trainings(self) -> dict[tuple[str, bool], set[Train]]:
        found: dict[tuple[str, bool], set[Train]] = {}
        for path in (self.store.root / "folds").glob("*/fold.json"):
            with suppress(OSError, ValueError, KeyError):
                record = read_json(path)
                task = record["model"]["name"], bool(record["classes"])
                found.setdefault(task, set()).add(Train.model_validate(record["train"]))
        return found

    def spellings(self, train: Train, model: str, classifies: bool) -> list[dict[str, Any]]:
        """The other ways in which stored keys give what this model reads of `train`."""
        stored = self._trainings.get((model, classifies), ())
        alike = (one for one in stored if in_key(as_read(one, model, classifies)) == in_key(train))
        return sorted(map(in_key, alike), key=str)
