"""Users' own models and representations: as the study file declares them, and as jobs get them."""

import hashlib
import re
from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    JsonValue,
    SerializationInfo,
    SerializerFunctionWrapHandler,
    model_serializer,
    model_validator,
)

from anesflow.config.values import AnyCase, Section
from anesflow.config.yamlfile import Quoted

Kind = Literal["network", "estimator", "function"]
# What stands for the name of a user's part in a key, so that a renaming costs nothing.
OWN = "own"
IN_A_KEY = "in a key"


def _typed(value: JsonValue) -> JsonValue:
    """No schema types an option, so it is read as YAML 1.2 has it."""
    if isinstance(value, dict):
        return {key: _typed(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_typed(item) for item in value]
    if not isinstance(value, str):
        return value
    if isinstance(value, Quoted):
        return str(value)
    if re.fullmatch(r"[+-]?\d+", value):
        return int(value)
    if re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,2})?", value):
        return float(value)
    return {"true": True, "false": False}.get(value.lower(), value)


def _source(text: str) -> str:
    place, _, name = text.rpartition(":")
    is_module = all(part.isidentifier() for part in place.split("."))
    if not name.isidentifier() or not (place.endswith(".py") or is_module):
        raise ValueError(f"'{text}' must be FILE.py:NAME or package.module:NAME. Write it so")
    return text


def _part_name(name: str) -> str:
    if not re.fullmatch(r"\w[\w.-]*", name):
        raise ValueError(f"'{name}' may hold only letters, digits, _ . and -. Rename it")
    return name


Options = Annotated[dict[str, JsonValue], BeforeValidator(lambda value: _typed(value or {}))]
Source = Annotated[str, AfterValidator(_source)]
PartName = Annotated[str, AnyCase, AfterValidator(_part_name)]


class OwnRepresentation(Section):
    function: Source
    options: Options = {}


class OwnModel(Section):
    network: Source | None = None
    estimator: Source | None = None
    options: Options = {}
    # By dotted key or by section, as in a factor's level.
    recipe: Annotated[dict[str, JsonValue], BeforeValidator(lambda value: value or {})] = {}

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.network is None) == (self.estimator is None):
            raise ValueError("needs exactly one of network, estimator")
        return self


def text_sha256(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


class Code(Section):
    """A user's part, as it was when the run was planned."""

    kind: Kind
    # As the study file has it, and what that means to `import`.
    source: str
    module: str
    options: dict[str, JsonValue]
    # Of all that decides its numbers: the code without comments, the options and the packages.
    digest: str
    # The versions of the installed packages that it imports.
    packages: dict[str, str]
    # By their paths as modules: its files' checksums, their texts, and where the user has them.
    files: dict[str, str]
    texts: dict[str, str] = {}
    origins: dict[str, str] = {}

    @model_serializer(mode="wrap")
    def _digest_in_a_key(
        self, dump: SerializerFunctionWrapHandler, info: SerializationInfo
    ) -> JsonValue:
        return self.digest if info.context == IN_A_KEY else dump(self)

    @property
    def name(self) -> str:
        return self.source.rpartition(":")[2]

    @property
    def bare(self) -> Self:
        """For a record, or a manifest."""
        return self.model_copy(update={"texts": {}, "origins": {}})
