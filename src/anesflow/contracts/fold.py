"""The `fit`, `train` and `predict` stages."""

from typing import Annotated, ClassVar, NamedTuple

from pydantic import (
    JsonValue,
    PlainSerializer,
    SerializerFunctionWrapHandler,
    model_serializer,
    model_validator,
)

from anesflow.catalogue.models import ModelEntry, model_entry
from anesflow.catalogue.representations import RepresentationEntry, representation_entry
from anesflow.config.dataset import Noise
from anesflow.config.parts import Code
from anesflow.config.settings import UNCHANGED, Model, Train
from anesflow.contracts.base import Contract, Record
from anesflow.contracts.prepare import Scaling


class Input(Contract):
    """The windows that a model gets."""

    channels: tuple[str, ...]
    samples: int
    sfreq: float
    band: tuple[float, float]
    representation: str = UNCHANGED
    code: Code | None = None
    # Only for a model that needs the channels' positions.
    sites: tuple[str | None, ...] = ()
    net: str | None = None

    @property
    def entry(self) -> RepresentationEntry:
        return representation_entry(self.representation, self.code)

    @property
    def seconds(self) -> float:
        return self.samples / self.sfreq

    @model_serializer(mode="wrap")
    def _net_goes_with_sites(self, dump: SerializerFunctionWrapHandler) -> JsonValue:
        return ({"net": None} if self.sites else {}) | dump(self)


class Task(Contract):
    """All that it takes to build a model."""

    # With only those options set that it reads.
    model: Annotated[Model, PlainSerializer(Model.given)]
    train: Annotated[Train, PlainSerializer(Train.options)]
    # Sorted, so that the order of states in the study file trains nothing again.
    classes: tuple[str, ...] | None
    input: Input
    code: Code | None = None

    @property
    def entry(self) -> ModelEntry:
        return model_entry(self.model.name, self.code)

    @property
    def codes(self) -> list[Code]:
        return [code for code in (self.code, self.input.code) if code]

    @property
    def bare(self) -> "Task":
        """The task alone, without the texts of any code."""
        return Task(
            model=self.model,
            train=self.train,
            classes=self.classes,
            input=self.input.model_copy(update={"code": self.input.code and self.input.code.bare}),
            code=self.code and self.code.bare,
        )


class Span(NamedTuple):
    start: float
    end: float
    state: str


class Cut(Contract):
    """How values become classes."""

    edges: list[float]
    bands: list[str]
    # Its `quality` is the key of a series.
    noise: Annotated[Noise, PlainSerializer(lambda noise: noise.model_dump())] | None


class Labelled(Contract):
    """A recording's scaled windows, by their key, and what labels them."""

    unkeyed: ClassVar[set[str]] = {"prepared"}
    name: str
    prepared: str
    spans: list[Span]
    # The target by state, or the key of its series in time.
    values: dict[str, float]
    series: str | None
    cut: Cut | None = None


class Member(Contract):
    participant: str
    recordings: list[Labelled]


class Strata(Contract):
    """What weights need. Numbers stand for names, so that a renaming costs nothing."""

    # Per person, and per dataset.
    datasets: list[int]
    agents: list[int]
    # Whether everyone has the same target values, and whether each then gets an equal share.
    by_target: bool
    equal_targets: bool = False


class Parts(Contract):
    """How the windows of people who are on both sides of a fold are split."""

    count: int
    random: bool
    held: list[int]
    # Each trained person's place among the held-out ones.
    people: list[int] = []
    # Whether a model predicts all windows of a share of the people, also those it was trained on.
    whole: bool = False


class Scoring(Task):
    held_out: list[Member]
    is_cut: bool = False


class FoldSpec(Scoring):
    unkeyed: ClassVar[set[str]] = {"trained", "held_out", "work"}
    trained: list[Member]
    strata: Strata | None
    parts: Parts | None = None
    # If set, the trained people's signals are in µV, and this follows each batch's augmentation.
    after_augmenting: Scaling | None = None
    # The representation, if the fold is to find what its model relies on.
    explain: str | None = None
    # Windows seen in training, to which a model's time is about proportional.
    work: int


class TransferSpec(Scoring):
    fold: str


class Point(Contract):
    """Of a learning curve."""

    epoch: int
    loss: float
    held_out_loss: float | None
    validation_loss: float | None = None


class Reliance(Contract):
    """The fall in a held-out person's accuracy, or the rise in their error, without a part."""

    person: int
    part: str
    name: str
    loss: float


class FoldRecord(Task, Record):
    rule: ClassVar[str] = "train"
    work: int
    trained_on: list[str]
    validated_on: list[str]
    held_out: list[str]
    windows: int
    parameters: int
    curve: list[Point]
    reliance: list[Reliance]
    device: str
    training_seconds: float
    versions: dict[str, str]
    lacked_gpu: bool = False

    @model_validator(mode="before")
    @classmethod
    def _from_the_first_release(cls, stored: dict[str, JsonValue]) -> dict[str, JsonValue]:
        return {"validated_on": [], "reliance": [], **stored}


class TransferRecord(Record):
    rule: ClassVar[str] = "predict"
    fold: str
