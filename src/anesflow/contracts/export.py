"""The `export` stage, and the manifest that it writes."""

import hashlib
from pathlib import Path
from typing import Annotated

from pydantic import JsonValue, PlainSerializer

from anesflow.config.dataset import Net
from anesflow.config.parts import Code
from anesflow.config.settings import Preprocess
from anesflow.contracts.base import Contract
from anesflow.contracts.fold import Labelled, Task
from anesflow.contracts.prepare import Scaling
from anesflow.contracts.summary import Evaluated
from anesflow.contracts.versions import STAGE_VERSIONS
from anesflow.store import MODEL_FILES

MODEL_FORMAT = 2
NOTICE = "For research only. This is not a medical device, and must not guide a patient's care."
MANIFEST, WEIGHTS, CARD = MODEL_FILES


class Reading(Contract):
    """A dataset's keys that say how its files are read, or what a user says of one signal."""

    rename: dict[str, str] = {}
    net: Net | None = None
    reference_electrode: str | None = None
    line_freq: float | None = None
    gain: float | None = None
    epoch_length: float | None = None


class TrainingData(Contract):
    name: str
    agent: str
    simulated: bool
    people: int
    minutes: dict[str, float]
    line_freq: float | None
    reading: Reading
    # The digests of its files.
    contents: list[str]
    credit: str | None = None


class Described(Contract):
    name: str
    target: str
    classes: list[str]
    bands: dict[str, float]
    channels: tuple[str, ...]
    preprocess: Annotated[Preprocess, PlainSerializer(lambda own: own.model_dump(mode="json"))]
    task: Task
    data: list[TrainingData]
    # Of the target, if all its datasets state the same.
    unit: str | None = None

    @property
    def scaling(self) -> Scaling:
        return Scaling.of(self.preprocess, self.task.input.code)

    @property
    def takes_any_channels(self) -> bool:
        """Whether nothing joins one channel to another before the network, or within it."""
        own = self.preprocess
        is_scaled_alone = len(self.task.input.channels) == 1 or own.scaling == "none"
        is_joined = own.reference != "none" or own.ica or not is_scaled_alone
        return self.task.entry.per_channel and not is_joined

    @property
    def code_versions(self) -> dict[str, int]:
        """Of the code that its predictions depend on, which that of training is not."""
        stages = {stage: STAGE_VERSIONS[stage] for stage in ("filter", "clean", "scale")}
        return stages | {"model": self.task.entry.architecture} | self.scaling.versions

    @property
    def simulated(self) -> bool:
        return any(dataset.simulated for dataset in self.data)

    @property
    def notices(self) -> list[str]:
        return [NOTICE, *["This model was trained on simulated data."] * self.simulated]


class Source(Contract):
    """A training recording, with the keys of its first stages."""

    labelled: Labelled
    filtered: str
    cleaned: str


class Residuals(Contract):
    """Which of an experiment's predictions are of people whom their model had not seen."""

    datasets: list[str]
    # Empty for all.
    states: list[str]
    range: tuple[float, float] | None
    # Of a candidate of `tune`, whose own predictions are not in the experiment's table.
    evaluations: list[Evaluated] = []


class Familiar(Contract):
    """What the training data were like, by the descriptors of a band of the filtered signal."""

    sfreq: float
    band: tuple[float, float]
    # Whether one model serves any channel. There is then one centre, and otherwise one for each.
    pooled: bool
    centres: list[list[float]]
    whitening: list[list[float]]
    # Of each score: in one channel, and for the median of a window's channels.
    limits: list[list[float]]
    people: int
    # Of the windows of people left out of both the model and its limits; None if too few.
    held_out_share: float | None


class Interval(Contract):
    """How far a regression's 90% interval reaches from each of some rising predictions."""

    predictions: list[float]
    below: list[float]
    above: list[float]
    range: tuple[float, float] | None
    # Measured on people who were left out of the calibration.
    people: int = 0
    coverage: float = 0.0
    median_width: float = 0.0


class ExportSpec(Described):
    fold: str
    # Of each training person, or of a sample of them.
    sources: list[list[Source]]
    residuals: Residuals
    # The key of the experiment's tables, if it has any.
    summary: str | None
    # Under `tune`, the one that the tables name is exported in its place.
    candidates: tuple["ExportSpec", ...] = ()


class Manifest(Described):
    format: int
    made_with: dict[str, str]
    versions: dict[str, int]
    evaluation: str
    # The rows of conditions.tsv.
    scores: list[dict[str, JsonValue]]
    weights_sha256: str
    # These came with format 2.
    familiar: Familiar | None = None
    interval: Interval | None = None
    why_no_interval: str = ""
    # Of the target, if the study gave one.
    range: tuple[float, float] | None = None
    # How its settings were chosen, if by `tune`.
    tuning: str = ""

    @property
    def has_suppression_rule(self) -> bool:
        """The rule gives a BIS, so it suits only a target on that scale."""
        is_like_bis = self.range == (0, 100) if self.range else self.target.casefold() == "bis"
        is_declared = self.task.entry.suppression_rule and self.takes_any_channels
        return is_declared and is_like_bis and not self.classes

    @property
    def lacks(self) -> list[str]:
        """What it cannot say of its own limits, as notes."""
        if self.format == 1:
            interval = "" if self.classes else ", and has no interval"
            return [f"This older export cannot tell unfamiliar input{interval}. Export it again."]
        notes = ["It cannot tell unfamiliar input, as it had too little clean training signal."]
        notes *= not self.familiar
        if self.why_no_interval:
            notes.append(f"`low` and `high` are n/a: {self.why_no_interval}.")
        return notes


def code_file(folder: Path, code: Code, file: str) -> Path:
    return folder / "code" / code.kind / file


def file_sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
