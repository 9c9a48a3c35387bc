"""`load_results`: a folder's experiments, and each one's tables."""

import os
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from anesflow.errors import UserError, listing, suggest
from anesflow.results.stored import StoredSummary
from anesflow.store import OPTIONAL_TABLES, SUMMARY_FILE, Store

if TYPE_CHECKING:
    import pandas as pd

_PREDICTIONS = "predictions"


class NoSuchExperiment(UserError, KeyError):
    pass


class NoSuchTable(UserError, AttributeError):
    pass


def _signature(path: Path) -> tuple[int, int] | None:
    return (path.stat().st_size, path.stat().st_mtime_ns) if path.exists() else None


class Experiment:
    """Each of its `tables` is an attribute, which gives a new data frame every time."""

    def __init__(self, folder: Path, doubts: list[str]) -> None:
        self.name, self.folder = folder.name, folder
        self._signature = _signature(folder / SUMMARY_FILE)
        self._summary = summary = StoredSummary.read(folder / SUMMARY_FILE)
        self.tables = sorted([*summary.tables, _PREDICTIONS])
        self.description = summary.description
        self.design = [condition.model_copy(deep=True) for condition in summary.conditions]
        self.simulated = bool(summary.simulated)
        self.optimistic = any(condition.optimistic for condition in summary.conditions)
        self.warnings = [*doubts, *summary.warnings]
        self.notes = summary.notes

    def __getattr__(self, table: str) -> "pd.DataFrame":
        if table.startswith("_"):
            raise AttributeError(table)
        if table not in self.tables:
            hint = suggest(table, self.tables)
            if table in OPTIONAL_TABLES:
                hint = "Its design, or the release that ran it, makes none. "
                hint += f"It has {listing(self.tables, len(self.tables))}."
            raise NoSuchTable(f"{self.folder}: this experiment has no table '{table}'. {hint}")
        if _signature(self.folder / SUMMARY_FILE) != self._signature:
            raise UserError(
                f"{self.folder}: it has changed since it was opened. Call load_results again."
            )
        from anesflow.results.frames import read_predictions, read_table

        if table == _PREDICTIONS:
            return read_predictions(self.folder / f"{table}.parquet", self._summary)
        return read_table(self.folder / f"{table}.tsv", self._summary)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.tables]

    def __repr__(self) -> str:
        marks = " (simulated data)" * self.simulated + " (optimistic split)" * self.optimistic
        lines = [f"Experiment '{self.name}'{marks}", f"conditions: {len(self.design)}"]
        lines.append(f"tables: {', '.join(self.tables)}")
        return "\n  ".join(lines + [f"warning: {warning}" for warning in self.warnings])


class Results(Mapping[str, Experiment]):
    """The finished experiments of a results folder, by name."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder).expanduser().absolute()
        self._store = Store(self.folder)
        self._store.check_format()
        if not (self._store.experiment("").is_dir() or self._store.internal.is_dir()):
            raise UserError(
                f"{self.folder}: no results are here. Give the folder that holds report.html and "
                "experiments/, which is `results` in the study file."
            )

    def __iter__(self) -> Iterator[str]:
        summaries = self._store.experiment("").glob(f"*/{SUMMARY_FILE}")
        return iter(sorted(path.parent.name for path in summaries))

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __contains__(self, name: object) -> bool:
        return name in list(self)

    def _doubts(self, name: str) -> Iterator[str]:
        store = self._store
        has_hidden_files = store.internal.exists() or any(
            Store.stamps(folder) for folder in (store.root, *map(store.experiment, self))
        )
        if has_hidden_files and not Store.stamps(store.experiment(name)):
            yield f"'{name}' is not marked as finished, so it may be outdated. Run the study again."
        if store.report.exists():
            if f'id="experiment-{name}"'.encode() not in store.report.read_bytes():
                yield (
                    f"'{name}' is not in {store.report}, so it may be outdated: the study that "
                    "last ran here left it out."
                )
        elif store.outdated_report.exists():
            yield (
                f"The study has changed, and has not run to its end since. '{name}' is outdated "
                "if it is no longer in the study. Run the study again."
            )

    def __getitem__(self, name: str) -> Experiment:
        if name not in self:
            hint = suggest(name, self) if len(self) else "None has finished. Run the study."
            if name in (path.name for path in self._store.experiment("").glob("*")):
                hint = "It has not finished, or its tables were removed as outdated. Run the study."
            raise NoSuchExperiment(f"{self.folder}: no results of an experiment '{name}'. {hint}")
        doubts = list(self._doubts(name))
        experiment = Experiment(self._store.experiment(name), doubts)
        for doubt in doubts:
            warnings.warn(doubt, stacklevel=2)
        return experiment

    def _ipython_key_completions_(self) -> list[str]:
        return list(self)

    def __repr__(self) -> str:
        return f"Results in {self.folder}\n  experiments: {listing(self, 100)}"
