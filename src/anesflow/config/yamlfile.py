"""YAML read so that nothing is guessed: `007` and `no` stay text until the schema types them."""

from dataclasses import dataclass, field
from pathlib import Path

import yaml
from pydantic import JsonValue

from anesflow.errors import UserError
from anesflow.files.text import read_text, require_content

MAX_BYTES = 1_000_000
MAX_DEPTH = 20
MAX_VALUES = 100_000

Place = tuple[str | int, ...]
_Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class Quoted(str):
    """Text that the file puts in quotes, and that is text even where no schema says so."""


@dataclass
class Document:
    path: Path
    content: JsonValue = None
    # The file and line of each key.
    lines: dict[Place, tuple[Path, int]] = field(default_factory=dict)

    def where(self, *place: str | int) -> str:
        """`file, line N: a.b.c`, with the line of the nearest key that the file spells out."""
        known = (place[:end] for end in range(len(place), 0, -1))
        path, line = next((self.lines[p] for p in known if p in self.lines), (self.path, None))
        key = ".".join(part for part in place if isinstance(part, str))
        return f"{path}{f', line {line}' if line else ''}{f': {key}' if key else ''}"


def read_yaml(path: Path) -> Document:
    require_content(path, allow_empty=True)
    if path.stat().st_size > MAX_BYTES:
        raise UserError(
            f"{path}: a study file may hold at most {MAX_BYTES:,} bytes. "
            "Check that this is the right file, or split the study."
        )
    text = read_text(path, allow_empty=True)
    document = Document(path)
    try:
        _refuse_deep_nesting(text, path)
        root = yaml.compose(text, Loader=_Loader)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        cause = getattr(error, "problem", None) or str(error).splitlines()[0]
        raise UserError(
            f"{path}{f', line {mark.line + 1}' if mark else ''}: not valid YAML ({cause}). "
            "Indent with spaces, close each bracket, and quote text that holds : or #."
        ) from None
    document.content = None if root is None else _Builder(document).build(root, ())
    return document


def _too_deep(path: Path) -> UserError:
    return UserError(f"{path}: nested more than {MAX_DEPTH} levels deep. Flatten the file.")


def _refuse_deep_nesting(text: str, path: Path) -> None:
    depth = 0
    for event in yaml.parse(text, Loader=_Loader):
        depth += isinstance(event, yaml.CollectionStartEvent)
        depth -= isinstance(event, yaml.CollectionEndEvent)
        if depth > MAX_DEPTH:
            raise _too_deep(path)


class _Builder:
    def __init__(self, document: Document) -> None:
        self.document = document
        self.values = 0

    def build(self, node: yaml.Node, place: Place, depth: int = 0) -> JsonValue:
        self.values += 1
        if depth > MAX_DEPTH:
            raise _too_deep(self.document.path)
        if self.values > MAX_VALUES:
            raise UserError(
                f"{self.document.path}: holds more than {MAX_VALUES:,} values once its aliases "
                "are expanded. Split the study."
            )
        if isinstance(node, yaml.ScalarNode):
            text = Quoted(node.value.strip()) if node.style else node.value.strip()
            return None if node.tag.endswith(":null") else text
        if isinstance(node, yaml.SequenceNode):
            return [self.build(item, (*place, i), depth + 1) for i, item in enumerate(node.value)]
        return self._mapping(node, place, depth)

    def _mapping(self, node: yaml.Node, place: Place, depth: int) -> dict[str, JsonValue]:
        merged: dict[str, JsonValue] = {}
        lines: dict[str, int] = {}
        for key_node, value_node in node.value:
            line = key_node.start_mark.line + 1
            where = f"{self.document.path}, line {line}"
            if not isinstance(key_node, yaml.ScalarNode):
                raise UserError(f"{where}: a key must be plain text. Put it in quotes.")
            key = key_node.value.strip()
            if key in lines:
                raise UserError(
                    f"{where}: '{key}' is given twice, first on line {lines[key]}. Remove one."
                )
            lines[key] = line
            if key_node.tag.endswith(":merge"):
                bases = self.build(value_node, place, depth + 1)
                for base in bases if isinstance(bases, list) else [bases]:
                    if not isinstance(base, dict):
                        raise UserError(f"{where}: << takes a mapping. Point it to one.")
                    merged |= {name: value for name, value in base.items() if name not in merged}
            else:
                self.document.lines[(*place, key)] = (self.document.path, line)
                merged[key] = self.build(value_node, (*place, key), depth + 1)
        return merged
