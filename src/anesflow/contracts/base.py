"""What all specs and records share."""

from typing import ClassVar, Self

from pydantic import BaseModel, ConfigDict, JsonValue

from anesflow.config.parts import IN_A_KEY
from anesflow.store import Store


class Contract(BaseModel):
    """A field is stored, and enters a key, only when it is not at its default.

    So a new field with a default leaves every stored key and file as it is.
    """

    model_config = ConfigDict(frozen=True, defer_build=True)

    # What a job is told, but does not decide its numbers or enters its key in another way.
    unkeyed: ClassVar[set[str]] = set()

    def stored(self) -> dict[str, JsonValue]:
        return self.model_dump(mode="json", exclude_defaults=True)

    def keyed(self) -> dict[str, JsonValue]:
        return self.model_dump(
            mode="json", exclude_defaults=True, exclude=self.unkeyed, context=IN_A_KEY
        )


class Record(Contract):
    """What a job says of its product. The last two fields are filled in as it is published."""

    rule: ClassVar[str]
    format: int = 0
    seconds: float = 0.0

    @classmethod
    def read(cls, store: Store, key: str) -> Self:
        return cls.model_validate_json(store.files(cls.rule, key)[0].read_bytes())


class Destination(Contract):
    """Where in the results folder a job's files go, if they have fixed names."""

    folder: str


class Order(Contract):
    """A job's file. Its stage knows the type of the spec."""

    rule: str
    key: str
    label: str
    spec: dict[str, JsonValue]
