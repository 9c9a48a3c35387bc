"""The one reader of users' tables. It needs only the standard library, so planning stays quick."""

import csv
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, product, repeat
from pathlib import Path

from anesflow.errors import UserError, suggest
from anesflow.files.numbers import Habits, are_plain, is_ambiguous, readings, settle_mark
from anesflow.files.numbers import as_number as as_number
from anesflow.files.text import read_text

# In every mixture of cases, as a look-up is quicker than folding each cell.
_MISSING = dict.fromkeys(
    "".join(letters)
    for word in ("", "n/a", "na", "nan", "#n/a", "null")
    for letters in product(*zip(word, word.upper(), strict=True))
)
_CLOCK_TIME = re.compile(r"\d:\d\d")


def fold(text: str) -> str:
    """The form in which names and cells are compared: no case, single spaces."""
    return " ".join(text.split()).casefold()


def same_value(first: str, second: str) -> bool:
    """Equal as text whatever the case, or as numbers: `01`, `1` and `1.0` are the same."""
    if fold(first) == fold(second):
        return True
    number = as_number(first)
    return number is not None and number == as_number(second)


@dataclass(frozen=True)
class Table:
    path: Path
    header: list[str]
    columns: list[list[str | None]]
    lines: Sequence[int]
    _column_habits: dict[str, Habits] = field(default_factory=dict, init=False, compare=False)
    _numbers: dict[str, list[float | None]] = field(default_factory=dict, init=False, compare=False)

    @cached_property
    def rows(self) -> list[list[str | None]]:
        return list(map(list, zip(*self.columns, strict=True)))

    def has(self, name: str) -> bool:
        return column_key(name) in map(column_key, self.header)

    def column(self, name: str) -> list[str | None]:
        """The cells of a column; None where the table says `n/a` or nothing."""
        places = [i for i, head in enumerate(self.header) if column_key(head) == column_key(name)]
        if not places:
            known = filter(None, self.header)
            raise UserError(f"{self.path}: there is no column '{name}'. {suggest(name, known)}")
        if len(places) > 1:
            raise UserError(f"{self.path}: two columns are named '{name}'. Rename one.")
        return self.columns[places[0]]

    def numbers(self, name: str) -> Sequence[float | None]:
        if name not in self._numbers:
            cells = self.column(name)
            distinct = list(filter(None, dict.fromkeys(cells)))
            values: dict[str | None, float | None]
            if are_plain(distinct):
                values = dict(zip(distinct, map(float, distinct), strict=True))
            else:
                values = {cell: self.value_of(cell, name) for cell in distinct}
            for cell in distinct if None in values.values() else ():
                if values[cell] is None:
                    self.number(name, cells.index(cell))
            self._numbers[name] = list(map(values.get, cells))
        return self._numbers[name]

    def number(self, name: str, row: int) -> float | None:
        return self._number(self.column(name)[row], name, self.lines[row])

    def value_of(self, cell: str, name: str) -> float | None:
        """Judged by the cell, then its column, then the table; None for a word or in doubt."""
        found = readings(cell)
        if not is_ambiguous(found):
            return next(iter(found.values()), None)
        if name not in self._column_habits:
            self._column_habits[name] = Habits.of(self.column(name))
        mark = settle_mark(cell, self._column_habits[name], self._habits)
        return found[mark] if mark else None

    def _number(self, cell: str | None, name: str, line: int) -> float | None:
        if cell is None:
            return None
        if (value := self.value_of(cell, name)) is not None:
            return value
        where = f"{self.path}, line {line}: '{cell}' in column '{name}'"
        if readings(cell):
            raise UserError(
                f"{where} could hold a decimal mark or a thousands separator. "
                "Save the table with decimal points and no separators."
            )
        if _CLOCK_TIME.search(cell):
            raise UserError(f"{where} is not a number but a clock time. Write it in seconds.")
        raise UserError(f"{where} is not a number. Write a plain number, such as 1200.5, or n/a.")

    @cached_property
    def _habits(self) -> Habits:
        return Habits.of(chain.from_iterable(self.columns))


def column_key(name: str) -> str:
    return fold(name).replace(" ", "_")


def _split(text: str, delimiter: str) -> list[tuple[int, list[str]]]:
    def rows(quoting: int) -> list[tuple[int, list[str]]]:
        reader = csv.reader(
            io.StringIO(text),
            delimiter=delimiter,
            quoting=quoting,  # type: ignore[arg-type]
            skipinitialspace=True,
        )
        return [(reader.line_num, [cell.strip() for cell in row]) for row in reader]

    quoted = rows(csv.QUOTE_MINIMAL)
    # A stray quote in a free-text cell would otherwise swallow the rows below it.
    if any("\n" in cell and delimiter in cell for _, row in quoted for cell in row):
        return rows(csv.QUOTE_NONE)
    return quoted


def _with_missing(cells: list[str]) -> list[str | None]:
    return list(map(_MISSING.get, cells, cells))


def _tidy_table(path: Path, text: str, wanted: set[str]) -> Table | None:
    """The quick way for what programs write: a header, then full rows, with tabs and no quotes."""
    lines = text.rstrip("\n").split("\n")
    header = list(map(str.strip, lines[0].split("\t")))
    if '"' in text or not any(header) or not wanted <= set(map(column_key, header)):
        return None
    if not lines[1:] or len(set(map(str.count, lines, repeat("\t")))) > 1:
        return None
    body = "\t".join(lines[1:])
    cells = body.split("\t")
    if not body.isascii() or any(space in body for space in " \v\f\x1c\x1d\x1e\x1f"):
        cells = list(map(str.strip, cells))
    columns = [cells[place :: len(header)] for place in range(len(header))]
    if not any(map(all, columns)):  # A row may be blank.
        return None
    return Table(path, header, list(map(_with_missing, columns)), range(2, len(lines) + 1))


def _from_header_on(path: Path, text: str, required: Sequence[str]) -> list[tuple[int, list[str]]]:
    wanted = set(map(column_key, required))
    for delimiter in "\t;,":
        try:
            rows = [(line, row) for line, row in _split(text, delimiter) if any(row)]
        except csv.Error as error:
            raise UserError(f"{path}: not a table ({error}). Save it as TSV.") from None
        for place, (_, row) in enumerate(rows[:20]):
            if wanted <= set(map(column_key, row)):
                return rows[place:]
    raise UserError(
        f"{path}: found no header row with the column{'s' * (len(required) > 1)} "
        f"{', '.join(required)}. Name the columns in the first row, separated by tabs."
    )


def read_table(path: Path, required: Sequence[str]) -> Table:
    """Read a table whose header is the first row that names the `required` columns."""
    text = read_text(path)
    if table := _tidy_table(path, text, set(map(column_key, required))):
        return table
    (_, header), *body = _from_header_on(path, text, required)
    for line, row in body:
        if any(row[len(header) :]):
            raise UserError(
                f"{path}, line {line}: this row has more cells than the header has columns. "
                "Remove the extra separator, or put the cell that holds one in quotes."
            )
    padded = [row + [""] * len(header) for _, row in body]
    columns = [_with_missing([row[place] for row in padded]) for place in range(len(header))]
    return Table(path, header, columns, [line for line, _ in body])
