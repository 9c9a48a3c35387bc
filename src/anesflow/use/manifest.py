"""The description of an exported model. Reading one runs no code from it."""

import hashlib
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from anesflow.catalogue import MODELS
from anesflow.config.settings import Model, Preprocess, Train
from anesflow.errors import UserError, listing
from anesflow.files.text import read_json_object
from anesflow.plan.versions import STAGE_VERSIONS
from anesflow.store import MODEL_FILES, digest

MODEL_FORMAT = 1
NOTICE = "For research only. This is not a medical device, and must not guide a patient's care."
MANIFEST, WEIGHTS, CARD = MODEL_FILES


class TrainingData(BaseModel):
    name: str
    agent: str
    simulated: bool
    people: int
    minutes: dict[str, float]
    line_freq: float | None
    # The dataset's keys that say how its files are read, and the digests of those files.
    reading: dict[str, Any]
    contents: list[str]


class Manifest(BaseModel):
    format: int
    name: str
    made_with: dict[str, str]
    # Of the code that its predictions depend on, which that of training is not.
    versions: dict[str, int]
    target: str
    classes: list[str]
    bands: dict[str, float]
    channels: tuple[str, ...]
    preprocess: Preprocess
    # What builds the estimator: `model`, `train`, `classes` (sorted) and `input`.
    task: dict[str, Any]
    data: list[TrainingData]
    evaluation: str
    scores: list[dict[str, Any]]
    weights_sha256: str

    @property
    def simulated(self) -> bool:
        return any(dataset.simulated for dataset in self.data)

    @property
    def notices(self) -> list[str]:
        return [NOTICE, *["This model was trained on simulated data."] * self.simulated]


def code_versions(model: str) -> dict[str, int]:
    stages = {stage: STAGE_VERSIONS[stage] for stage in ("filter", "clean", "scale")}
    return stages | {"model": MODELS[model].architecture}


def file_sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def damaged(path: Path, cause: str) -> UserError:
    return UserError(f"{path}: the model is damaged: {cause}. Copy its folder or export it again.")


def _too_new(path: Path, cause: str) -> UserError:
    return UserError(f"{path}: made by a newer anesflow: {cause}. Upgrade anesflow.")


def model_folder(path: Path) -> Path:
    folder = path.parent if path.name in MODEL_FILES else path
    if (folder / MANIFEST).is_file():
        return folder
    if (folder / WEIGHTS).is_file() and (folder / CARD).is_file():
        raise damaged(folder, f"{MANIFEST} is missing")
    below = sorted(
        p.parent for deep in ("*", "models/*") for p in folder.glob(f"{deep}/{MANIFEST}")
    )
    remedy = "Name the folder results/models/NAME of an experiment with `export: true`"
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
        name = Model.model_validate(manifest.task["model"]).name
        Train.model_validate(manifest.task["train"])
    except ValidationError as error:
        raise _too_new(path, f"this one cannot use its `{error.errors()[0]['loc'][-1]}`") from None
    except (KeyError, ValueError):
        raise damaged(path, "it lacks some of its settings") from None
    # A release that raises one of these must keep the old code for models that name it.
    if manifest.versions != code_versions(name):
        raise _too_new(path, "its preprocessing or architecture is of another version")
    if not (folder / WEIGHTS).is_file():
        raise damaged(folder / WEIGHTS, "the file is missing")
    if file_sha256(folder / WEIGHTS) != manifest.weights_sha256:
        raise damaged(folder / WEIGHTS, "these are not the weights that were exported")
    return manifest
