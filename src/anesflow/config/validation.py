"""Pydantic's findings, said with their place in the file and a remedy."""

import re
from typing import TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from anesflow.config.yamlfile import Document, Place
from anesflow.errors import UserError, suggest

Schema = TypeVar("Schema", bound=BaseModel)


def validate(
    schema: type[Schema],
    value: object,
    document: Document,
    names: dict[str, list[str]] | None = None,
) -> Schema:
    """`names` are those of the parts that a setting may name, by kind."""
    try:
        return schema.model_validate(value, context=names)
    except ValidationError as error:
        findings = error.errors()
    # A list whose only item is wrong is also "too short", which would mislead.
    findings = [f for f in findings if f["type"] != "too_short" or not f["input"]]
    raise UserError(
        *(
            f"{document.where(*(part for part in f['loc'] if part != '[key]'))}: "
            + _explain(schema, f)
            for f in findings
        )
    )


def section_of(annotation: object) -> type[BaseModel] | None:
    """The section that a field holds, looking through `| None`, mappings and lists."""
    if get_origin(annotation) is None and isinstance(annotation, type):
        return annotation if issubclass(annotation, BaseModel) else None
    return next(filter(None, map(section_of, get_args(annotation))), None)


def _keys_at(schema: type[BaseModel], place: Place) -> list[str]:
    parts = iter(place)
    for part in parts:
        annotation = schema.model_fields[str(part)].annotation
        if any(get_origin(a) in (dict, tuple) for a in (annotation, *get_args(annotation))):
            next(parts, None)
        schema = section_of(annotation) or schema
    return list(schema.model_fields)


def _explain(schema: type[BaseModel], finding: ErrorDetails) -> str:
    kind, given, place = finding["type"], finding["input"], finding["loc"]
    if kind == "extra_forbidden":
        if str(place[-1]).isdigit() and given is None:
            return "unknown key. If it is the end of a number, write decimals with a point."
        return f"unknown key. {suggest(place[-1], _keys_at(schema, place[:-1]))}"
    if kind == "literal_error":
        choices = re.findall(r"'([^']*)'", finding["ctx"]["expected"])
        return f"'{given}' is not allowed. {suggest(given, choices)}"
    if kind in ("missing", "too_short"):
        return "this key is required, with at least one entry. Add it."
    if kind == "value_error":
        text = str(finding["ctx"]["error"])
        return text if text[-1] in ".?" else text + "."
    shown = "nothing" if given is None else f"{given!r:.60}"
    if kind in ("model_type", "dict_type"):
        return f"expected keys and values, as {{key: value}}, but found {shown}."
    if kind == "tuple_type":
        return f"expected a list, as [first, second], but found {shown}."
    wanted = finding["msg"].split(",")[0].replace("Input should", "must")
    return f"{wanted}, but is {shown}."
