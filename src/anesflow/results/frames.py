"""An experiment's tables, with the types that they were computed with.

A TSV file gives only its columns. Its cells cannot tell the level `0.10` from `0.1`, or the text
`n/a` from no value, and a spreadsheet turns `001` into 1. So the values come from summary.json.
"""

import csv
from pathlib import Path

import pandas as pd

from anesflow.errors import UserError
from anesflow.files.text import read_text
from anesflow.files.tsv import as_written
from anesflow.results.stored import REMEDY, StoredSummary

# Text even in a table that has no value to show it.
_NAMES = {"dataset", "participant", "group", "state", "effect", "factor", "a", "b", "finding"}
_FLAGS = {"simulated", "optimistic"}


def _text(column: pd.Series) -> pd.Series:
    return column.astype(object).infer_objects()


def _typed(column: pd.Series, is_name: bool) -> pd.Series:
    values = column.dropna()
    # JSON has no infinity, so that is the one number that is stored as text.
    kinds = set(map(type, values[values != "inf"]))
    if is_name or str in kinds:
        return _text(column)
    if kinds == {bool} or (column.name in _FLAGS and column.empty):
        return column.astype(bool if len(values) == len(column) else "boolean")
    return column.astype(int if set(map(type, column)) == {int} else float)


def _header(path: Path) -> list[str]:
    if not path.exists():
        raise UserError(f"{path}: this table is missing. {REMEDY}")
    return next(csv.reader(read_text(path).splitlines(keepends=True), delimiter="\t"))


def read_table(path: Path, summary: StoredSummary) -> pd.DataFrame:
    header, conditions = _header(path), summary.conditions
    factors = list(conditions[0].levels)
    rows = pd.DataFrame(summary.tables[path.stem], dtype=object)
    if rows.empty:
        rows = pd.DataFrame(columns=header, dtype=object)
    rows = rows.rename(columns={f: f"_{f}" for f in factors if as_written(f"_{f}") in header})
    implied: dict[str, object] = {"simulated": bool(summary.simulated), "optimistic": True}
    if "condition" in rows:
        own = [conditions[number] for number in rows["condition"]]
        implied["optimistic"] = [condition.optimistic for condition in own]
        implied |= {factor: [condition.levels[factor] for condition in own] for factor in factors}
    for name, values in implied.items():
        if name not in rows:
            rows[name] = pd.Series(values, rows.index, dtype=object)
    columns = {as_written(name): name for name in rows}
    if "simulated" not in header or set(header) - set(columns):
        raise UserError(f"{path}: its first line is not the header that anesflow wrote. {REMEDY}")
    names = {*_NAMES, *factors, *(key for one in conditions[0].candidates for key in one.tuned)}
    wanted = [columns[name] for name in header]
    return pd.DataFrame({name: _typed(rows[name], name in names) for name in wanted})


def read_predictions(path: Path, summary: StoredSummary) -> pd.DataFrame:
    try:
        table = pd.read_parquet(path)
    except (OSError, ValueError):
        raise UserError(f"{path}: this table is missing or damaged. {REMEDY}") from None
    for factor in summary.conditions[0].levels:
        if pd.api.types.is_numeric_dtype(table[factor]):
            levels = [condition.levels[factor] for condition in summary.conditions]
            numbers = pd.to_numeric(pd.Series(levels), errors="coerce")
            table[factor] = table[factor].map(dict(zip(numbers, levels, strict=True)))
    for name in table.select_dtypes(exclude=["number", "bool"]):
        table[name] = _text(table[name])
    return table
