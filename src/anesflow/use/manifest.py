"""Reading an exported model's manifest, which runs no code from it."""

import os
from pathlib import Path

from pydantic import ValidationError

from anesflow.catalogue.models import MODELS
from anesflow.catalogue.representations import REPRESENTATIONS
from anesflow.catalogue.scalers import SCALERS
from anesflow.config.parts import Code, text_sha256
from anesflow.contracts.export import (
    CARD,
    MANIFEST,
    MODEL_FORMAT,
    WEIGHTS,
    Manifest,
    code_file,
    file_sha256,
)
from anesflow.errors import UserError, listing
from anesflow.files.text import read_json_object
from anesflow.store import MODEL_FILES, digest

PACKAGED = Path(__file__).parents[1] / "pretrained"


def damaged(path: Path, cause: str) -> UserError:
    return UserError(f"{path}: the model is damaged: {cause}. Copy its folder or export it again.")


def _too_new(path: Path, cause: str) -> UserError:
    return UserError(f"{path}: made by a newer anesflow: {cause}. Upgrade anesflow.")


def model_folder(named: str | os.PathLike[str]) -> Path:
    """A bare name is that of a packaged model, unless there is such a folder here."""
    path = Path(named)
    is_packaged = os.fspath(named) in {
        found.parent.name for found in PACKAGED.glob(f"*/{MANIFEST}")
    }
    if is_packaged and not path.is_dir():
        return PACKAGED / path
    folder = path.parent if path.name in MODEL_FILES else path
    if (folder / MANIFEST).is_file():
        return folder
    if (folder / WEIGHTS).is_file() and (folder / CARD).is_file():
        raise damaged(folder, f"{MANIFEST} is missing")
    below = sorted(
        p.parent for deep in ("*", "models/*") for p in folder.glob(f"{deep}/{MANIFEST}")
    )
    remedy = "Name the folder results/models/NAME of an experiment with `export: true`"
    if is_packaged:
        raise UserError(
            f"{path.absolute()}: this folder hides the packaged model '{path}', and is not an "
            f"exported model, as it has no {MANIFEST}. Rename it, work in another folder, or name "
            f"{listing([*below, PACKAGED / path])}."
        )
    raise UserError(
        f"{path}: not an exported model, as there is no {MANIFEST}. "
        f"{f'Name one of {listing(below)}' if below else remedy}."
    )


def read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST
    try:
        content = read_json_object(path)
    except UserError:
        raise damaged(path, "it cannot be read as JSON") from None
    if isinstance(found := content.get("format"), int) and found > MODEL_FORMAT:
        raise _too_new(path, f"its format is {found}, and this one reads up to {MODEL_FORMAT}")
    try:
        if content.pop("checksum", None) != digest(content):
            raise damaged(path, "it was changed after the export")
        manifest = Manifest.model_validate(content)
    except ValidationError as error:
        raise _too_new(path, f"this one cannot use its `{error.errors()[0]['loc'][-1]}`") from None
    except ValueError:
        raise damaged(path, "it lacks some of its settings") from None
    task, settings = manifest.task, manifest.preprocess
    for name, is_known in [
        (task.model.name, task.code or task.model.name in MODELS),
        (settings.representation, task.input.code or settings.representation in REPRESENTATIONS),
        (settings.scaling, settings.scaling in SCALERS),
    ]:
        if not is_known:
            raise _too_new(path, f"this one does not know '{name}'")
    # A release that raises one of these must keep the old code for models that name it.
    if manifest.versions != manifest.code_versions:
        raise _too_new(path, "its preprocessing or architecture is of another version")
    if not (folder / WEIGHTS).is_file():
        raise damaged(folder / WEIGHTS, "the file is missing")
    if file_sha256(folder / WEIGHTS) != manifest.weights_sha256:
        raise damaged(folder / WEIGHTS, "these are not the weights that were exported")
    return manifest


def _with_texts(code: Code | None, folder: Path) -> Code | None:
    if code is None:
        return None
    paths, texts = {file: code_file(folder, code, file) for file in code.files}, {}
    for file, path in paths.items():
        texts[file] = path.read_text(encoding="utf-8", errors="replace") if path.is_file() else None
        if texts[file] is None or text_sha256(str(texts[file])) != code.files[file]:
            raise damaged(path, "this is not the code that was exported")
    return code.model_copy(
        update={"texts": texts, "origins": {f: str(p) for f, p in paths.items()}}
    )


def with_code(manifest: Manifest, folder: Path, is_trusted: bool) -> Manifest:
    """With the texts of its maker's own code, without which it cannot be built."""
    task = manifest.task
    if task.codes and not is_trusted:
        sources = listing(repr(code.source) for code in task.codes)
        raise UserError(
            f"{folder}: this model runs its maker's own code ({sources}), "
            "which can do anything that you can. Read any files in its code/ folder and, if you "
            "trust them, add --trust-code, or trust_code=True in Python."
        )
    described = task.input.model_copy(update={"code": _with_texts(task.input.code, folder)})
    task = task.model_copy(update={"code": _with_texts(task.code, folder), "input": described})
    return manifest.model_copy(update={"task": task})
