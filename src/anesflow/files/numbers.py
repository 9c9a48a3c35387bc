"""Numbers as people write them, with either decimal mark and any thousands separator."""

import math
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from itertools import filterfalse

POINT, COMMA = ".", ","
# Most cells are so, and need no more thought.
_PLAIN = re.compile(r"-?\d{1,20}(\.(\d{1,2}|\d{4,}))?")
_WITH_POINT = re.compile(r"-?\d{1,20}\.\d+")
_SPACERS = re.compile(r"[\s'’‘ʼ´`′]")


def _form(mark: str, separator: str) -> re.Pattern[str]:
    # In threes, or as in India: 1,25,000.
    grouped = r"[1-9]\d{0,2}(?P<s>[S ])\d{3}((?P=s)\d{3})*|[1-9]\d?(,\d\d)+,\d{3}(?!,)"
    if mark == COMMA:
        grouped = grouped.partition("|")[0]
    decimals = r"\.\d*" if mark == POINT else r",\d+"
    whole = rf"(\d+|{grouped.replace('S', separator)})"
    return re.compile(rf"[+-]?({whole}({decimals})?|[{mark}]\d+)([eE][+-]?\d+)?")


_FORMS = {POINT: (_form(POINT, COMMA), COMMA), COMMA: (_form(COMMA, POINT), POINT)}


def readings(text: str) -> dict[str, float]:
    """The finite value under each decimal mark that fits. `1,250` has two values, a word none."""
    if _PLAIN.fullmatch(text):
        return {POINT: float(text)} if POINT in text else dict.fromkeys(_FORMS, float(text))
    text = _SPACERS.sub(" ", text.strip().replace("−", "-"))
    found = {}
    for mark, (form, separator) in _FORMS.items():
        # With an exponent, the one mark is a decimal mark.
        if form.fullmatch(text) and not (separator in text and "e" in text.lower()):
            value = float(text.replace(separator, "").replace(" ", "").replace(mark, POINT))
            if math.isfinite(value):
                found[mark] = value
    return found


def are_plain(cells: Collection[str]) -> bool:
    """Whether `float` reads a whole column as `readings` and `settle_mark` would."""
    if "".join(cells).isdecimal() and max(map(len, cells)) <= 20:
        return True
    others = list(filterfalse(_PLAIN.fullmatch, cells))
    if not others:
        return True
    shows_its_mark = any(POINT in cell and _PLAIN.fullmatch(cell) for cell in cells)
    return shows_its_mark and all(map(_WITH_POINT.fullmatch, others))


def is_ambiguous(found: dict[str, float]) -> bool:
    return len(set(found.values())) > 1


def as_number(text: str) -> float | None:
    """None for anything but a number. The lone mark of `1,250` counts as a decimal mark."""
    return min(readings(text).values(), key=abs, default=None)


@dataclass(frozen=True)
class Habits:
    """How some cells write numbers, judged by those that can be read in only one way."""

    decimal_marks: frozenset[str]
    separators: frozenset[str]
    largest: float

    @classmethod
    def of(cls, cells: Iterable[str | None]) -> "Habits":
        marks, separators, largest = set[str](), set[str](), 0.0
        for cell in filter(None, set(cells)):
            if (found := readings(cell)) and not is_ambiguous(found):
                largest = max(largest, *map(abs, found.values()))
                if len(found) == 1:
                    marks |= found.keys()
                    separators |= ({POINT, COMMA} - found.keys()) & set(cell)
        return cls(frozenset(marks), frozenset(separators), largest)


def settle_mark(cell: str, column: Habits, table: Habits) -> str | None:
    """The decimal mark under which to read `1,250` or `1.250`; None if it stays in doubt.

    A mark that differs from its neighbours' could be a slip of the hand, and a wrong guess is off
    by a thousand. So it separates thousands only if other cells do that too, or are large too.
    """
    own, other = (COMMA, POINT) if COMMA in cell else (POINT, COMMA)
    marks = column.decimal_marks or table.decimal_marks
    if marks == {own}:
        return own
    if marks == {other}:
        is_large = bool(column.decimal_marks) and column.largest >= 10
        return other if own in table.separators or is_large else None
    return POINT if own == POINT and POINT not in table.separators else None
