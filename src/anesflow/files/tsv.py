"""Result tables, which people open in spreadsheets."""

from pathlib import Path
from typing import IO

import pandas as pd

from anesflow.files.table import as_number


def as_written(cell: object) -> object:
    """A spreadsheet would run text that starts like a formula."""
    if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{cell}" if as_number(cell) is None else cell
    return cell


def write_tsv(table: pd.DataFrame, path: Path | IO[str], header: bool = True) -> None:
    safe = table.copy()
    for column in table.select_dtypes(exclude=["number", "bool"]):
        safe[column] = table[column].astype(object).map(as_written)
    safe.rename(columns=as_written).to_csv(path, sep="\t", index=False, header=header, na_rep="n/a")
