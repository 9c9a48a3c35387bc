"""A study file that `extends` another, and says only what differs."""

from collections.abc import Mapping
from pathlib import Path

from pydantic import JsonValue

from anesflow.config.yamlfile import Document, read_yaml
from anesflow.errors import UserError


def merged(base: JsonValue, overrides: JsonValue) -> JsonValue:
    """Mappings merge key by key; anything else is replaced."""
    if not (isinstance(base, dict) and isinstance(overrides, Mapping)):
        return overrides
    return base | {key: merged(base.get(key), value) for key, value in overrides.items()}


def read_extended(path: Path) -> Document:
    document = read_yaml(path)
    named = document.content.get("extends") if isinstance(document.content, dict) else None
    if not isinstance(named, str):
        return document
    base = read_yaml(path.parent / Path(named.replace("\\", "/")).expanduser())
    if not isinstance(base.content, dict) or base.content.get("extends"):
        raise UserError(
            f"{document.where('extends')}: {base.path} must be a whole study, which extends no "
            "other. Name that study."
        )
    # Its datasets stay where they are. Its results do not carry over: they would be overwritten.
    base.content.pop("results", None)
    datasets = base.content.get("datasets")
    for dataset in datasets.values() if isinstance(datasets, dict) else ():
        if isinstance(dataset, dict) and isinstance(root := dataset.get("root"), str):
            dataset["root"] = str(base.path.parent.absolute() / Path(root).expanduser())
    return Document(path, merged(base.content, document.content), base.lines | document.lines)
