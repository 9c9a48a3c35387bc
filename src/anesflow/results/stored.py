"""What every release's summary.json holds."""

from pathlib import Path
from typing import Self

from pydantic import BaseModel, JsonValue, ValidationError

from anesflow.errors import UserError
from anesflow.files.text import read_json_object
from anesflow.store import FORMAT

REMEDY = "Copy the folder again, or delete that experiment's folder and run the study."


class Condition(BaseModel):
    """Its `settings` are by dotted key. A tuned one has only those that its `candidates` share."""

    levels: dict[str, str]
    design: dict[str, JsonValue]
    settings: dict[str, JsonValue]
    channels: list[str]
    optimistic: bool = False
    candidates: list["Condition"] = []
    # Of a candidate: its levels of `tune.over`.
    tuned: dict[str, str] = {}

    def model_post_init(self, context: object) -> None:
        for candidate in self.candidates:
            shared = (key for key, value in self.settings.items() if candidate._has(key, value))
            self.settings = {key: self.settings[key] for key in shared}
            self.channels = [name for name in self.channels if name in candidate.channels]

    def _has(self, key: str, value: JsonValue) -> bool:
        return key in self.settings and self.settings[key] == value


class StoredSummary(BaseModel):
    conditions: list[Condition]
    simulated: list[str]
    description: str = ""
    warnings: list[str] = []
    notes: dict[str, list[str]] = {}
    tables: dict[str, list[dict[str, str | bool | int | float | None]]]

    @classmethod
    def read(cls, path: Path) -> Self:
        stored = read_json_object(path)
        if isinstance(found := stored.get("format"), int) and found > FORMAT:
            raise UserError(
                f"{path}: written in results format {found}, and this anesflow reads up to "
                f"{FORMAT}. Upgrade anesflow."
            )
        try:
            return cls.model_validate(stored)
        except ValidationError as error:
            where = ".".join(map(str, error.errors()[0]["loc"][:3]))
            raise UserError(f"{path}: '{where}' is not as anesflow writes it. {REMEDY}") from None
