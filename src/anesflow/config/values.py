"""Value types that the sections of a study file share."""

import re
from typing import Annotated

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    model_validator,
)

from anesflow.errors import suggest
from anesflow.files.numbers import COMMA, as_number, is_ambiguous, readings


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _empty_means_defaults(cls, value: object) -> object:
        return {} if value is None else value


def _decimal_point(value: object) -> object:
    if not isinstance(value, str) or not (found := readings(value)):
        return value
    if is_ambiguous(found) and COMMA in value:
        raise ValueError(
            f"'{value}' could hold a decimal comma or a thousands separator. "
            "Use a decimal point and no separator"
        )
    return f"{as_number(value)!r}".removesuffix(".0")


def _as_list(value: object) -> object:
    if value is None:
        return []
    return value if isinstance(value, list | tuple) else [value]


def _distinct(values: tuple[str, ...]) -> tuple[str, ...]:
    for value in values:
        if values.count(value) > 1:
            raise ValueError(f"'{value}' is listed twice. Remove one")
    return values


def _printable(name: str) -> str:
    if not name or not name.isprintable():
        raise ValueError(f"{name!r} cannot be a name. Use visible characters, on one line")
    return name


def _folder_name(name: str) -> str:
    if not re.fullmatch(r"\w[\w.-]{0,79}", name):
        raise ValueError(
            f"'{name}' becomes a folder's name, so it may hold only letters, digits, _ . and -, "
            "80 at most, and must start with a letter or digit. Rename it"
        )
    return name


def _two(value: object) -> object:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError("needs exactly two values, as [0.5, 40]. Write decimals with a point")
    return value


def _lower(value: object) -> object:
    return value.lower() if isinstance(value, str) else value


AnyCase = BeforeValidator(_lower)
Two = BeforeValidator(_two)
Number = Annotated[float, BeforeValidator(_decimal_point)]
Numbers = Annotated[tuple[Number, ...], BeforeValidator(_as_list)]
Positive = Annotated[Number, Field(gt=0)]
Count = Annotated[int, Field(ge=1, le=1_000_000), BeforeValidator(_decimal_point)]
Name = Annotated[str, AfterValidator(_printable)]
FolderName = Annotated[str, AfterValidator(_folder_name)]
Names = Annotated[tuple[Name, ...], BeforeValidator(_as_list), AfterValidator(_distinct)]


def one_of(kind: str) -> AfterValidator:
    """The name of a part. It is checked where the names are known: in a study file."""

    def check(name: str, info: ValidationInfo) -> str:
        if info.context and name not in info.context[kind]:
            raise ValueError(f"'{name}' is not a {kind}. {suggest(name, info.context[kind])}")
        return name

    return AfterValidator(check)


def show(value: object) -> str:
    """A setting as it appears in tables: the same for `1` and `1.0`."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.12g}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(show, value))}]"
    return "none" if value is None else str(value)
