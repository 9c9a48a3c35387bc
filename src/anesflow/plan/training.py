"""How `train` is spelled in a fold's key, now and by earlier releases."""

from contextlib import suppress
from functools import cached_property

from pydantic import JsonValue

from anesflow.config.settings import Train
from anesflow.contracts.fold import FoldRecord, Task
from anesflow.store import Store


def in_key(train: Train) -> dict[str, JsonValue]:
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
            with suppress(OSError, ValueError):
                record = FoldRecord.read(self.store, path.parent.name)
                found.setdefault((record.model.name, bool(record.classes)), set()).add(record.train)
        return found

    def spellings(self, task: Task) -> list[dict[str, JsonValue]]:
        """The other ways in which stored keys give what this model reads of `train`."""
        classifies, wanted = bool(task.classes), in_key(task.train)
        stored = self._trainings.get((task.model.name, classifies), ())
        alike = (
            one for one in stored if in_key(task.entry.training_read(one, classifies)) == wanted
        )
        return sorted(map(in_key, alike), key=str)
