"""A lab's own folder, described by a table of file, participant, state and any targets."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from anesflow.bids.layout import bare_label
from anesflow.bids.signalfiles import file_set
from anesflow.bids.writer import Cell, Columns, new_dataset
from anesflow.errors import Problems, UserError
from anesflow.files.table import Table, as_number, column_key, fold, read_table
from anesflow.files.text import require_content
from anesflow.importers.recording import prepare_recording
from anesflow.importers.tally import Tally

REQUIRED = ("file", "participant", "state")
_NOT_TARGETS = (*REQUIRED, "session", "filename", "acq_time", "")


@dataclass(frozen=True)
class Row:
    path: Path
    subject: str
    session: str | None
    state: str
    values: Columns


def _letters_and_digits(text: str) -> str:
    return re.sub("[^A-Za-z0-9]", "", unicodedata.normalize("NFKD", text))


def _labels(table: Table, column: str, prefix: str, problems: Problems) -> list[str]:
    """BIDS allows only letters and digits in a label."""
    spellings: dict[str, str] = {}
    labels = []
    for cell, line in zip(table.column(column), table.lines, strict=True):
        written = re.sub(rf"^{prefix}|(?<=\d)[.,]0+$", "", bare_label(cell or ""))
        labels.append(label := _letters_and_digits(written))
        # Spreadsheets drop leading zeros, and people are careless with case.
        first = spellings.setdefault(re.sub(r"(?<!\d)0+(?=\d)", "", label.lower()), written)
        if not label or not re.fullmatch(r"\w[\w .-]{0,60}", written):
            problems.error(
                f"{table.path}, line {line}: '{cell or ''}' cannot name a {column}. "
                "Use letters and digits."
            )
        elif first != written:
            problems.error(
                f"{table.path}, line {line}: the {column} '{written}' may or may not be '{first}'. "
                "Spell them alike, or clearly apart."
            )
    return labels


def _extra_column(table: Table, name: str) -> Sequence[Cell]:
    """Numbers if most cells are, so that a stray word among them is refused here."""
    cells = table.column(name)
    filled = list(filter(None, cells))
    numeric = sum(as_number(cell) is not None or cell[0].isdigit() for cell in filled)
    is_numeric = any(as_number(cell) is not None for cell in filled) and 2 * numeric >= len(filled)
    return (
        table.numbers(name) if is_numeric else [cell and " ".join(cell.split()) for cell in cells]
    )


def read_rows(source: Path) -> list[Row]:
    if source.is_dir():
        raise UserError(f"{source}: this is a folder. Name the CSV or TSV that lists its files.")
    table, problems = read_table(source, REQUIRED), Problems()
    if not table.rows:
        raise UserError(f"{source}: has no rows below its header. List a recording on each.")
    every_row: list[Sequence[str | None]] = [table.header, *table.rows]
    for line, cells in zip([1, *table.lines], every_row, strict=True):
        for formula in (cell for cell in cells if cell and cell.startswith("=")):
            problems.error(f"{source}, line {line}: '{formula}' is a formula. Write its value.")
    subjects = _labels(table, "participant", "", problems)
    sessions = _labels(table, "session", "ses-", problems) if table.has("session") else None
    extra = {}
    for name in table.header:
        if column_key(name) not in _NOT_TARGETS:
            with problems.gather():
                extra[column_key(name)] = _extra_column(table, name)
    rows: dict[Path, Row] = {}
    spellings: dict[str, str] = {}
    files, states = table.column("file"), table.column("state")
    for place, (file, state, line) in enumerate(zip(files, states, table.lines, strict=True)):
        with problems.gather():
            if not file or not state:
                raise UserError(f"{source}, line {line}: needs a file and a state. Fill them in.")
            path = source.parent / Path(file.replace("\\", "/")).expanduser()
            if not path.exists() and not path.is_symlink():
                require_content(path)
            with suppress(UserError):  # The import names a damaged file among those left out.
                path = file_set(path).main
            if path.resolve() in rows:
                raise UserError(f"{source}, line {line}: {file} is listed twice. Keep one row.")
            state = spellings.setdefault(fold(state), " ".join(state.split()))
            values = {name: cells[place] for name, cells in extra.items()}
            session = sessions[place] if sessions else None
            rows[path.resolve()] = Row(path, subjects[place], session, state, values)
    problems.raise_errors()
    return list(rows.values())


def _tasks(states: list[str]) -> dict[str, str]:
    labels = {state: _letters_and_digits(state).lower()[:40] for state in states}
    if all(labels.values()) and len(set(labels.values())) == len(labels):
        return labels
    return {state: f"state{place}{label}" for place, (state, label) in enumerate(labels.items(), 1)}


def import_table(source: Path, target: Path) -> Tally:
    rows = read_rows(source)
    tally = Tally()
    tasks = _tasks([row.state for row in rows])
    totals = Counter((row.subject, row.session, row.state) for row in rows)
    runs: Counter[object] = Counter()
    meanings = dict.fromkeys(("state", *rows[0].values), f"From {source.name}")
    with new_dataset(target, {"Name": source.stem}, "anesflow import table", meanings) as writer:
        for row in rows:
            runs[cell := (row.subject, row.session, row.state)] += 1
            entities = {"subject": row.subject, "session": row.session, "task": tasks[row.state]}
            with tally.attempt(row.path.name):
                prepared = prepare_recording(row.path)
                writer.add(
                    prepared.raw,
                    entities | {"run": runs[cell] if totals[cell] > 1 else None},
                    scan={"state": row.state, **row.values},
                    events=prepared.numbers,
                )
        tally.require_any()
    return tally
