"""The `summarise` stage."""

from typing import Annotated, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, JsonValue, PlainSerializer

from anesflow.catalogue.models import ModelEntry, model_entry
from anesflow.catalogue.representations import RepresentationEntry, representation_entry
from anesflow.config.dataset import distinct_units
from anesflow.config.parts import Code
from anesflow.config.settings import Preprocess, Settings
from anesflow.config.study import CrossValidation, Design, Published, Statistics
from anesflow.contracts.base import Contract
from anesflow.store import SUMMARY_FILE, Store

# JSON has no infinity.
INFINITE = "inf"
Row = dict[str, JsonValue]


def _with_defaults(section: BaseModel) -> JsonValue:
    return section.model_dump(mode="json")


def _by_section(settings: object) -> object:
    if not isinstance(settings, dict):
        return settings
    sections: dict[str, dict[str, object]] = {}
    for dotted, value in settings.items():
        section, _, key = dotted.partition(".")
        sections.setdefault(section, {})[key] = value
    return sections


_Whole = PlainSerializer(_with_defaults)


class SettledStatistics(Statistics):
    metric: str


class Described(Contract):
    """A condition, as a reader needs to know it."""

    levels: dict[str, str]
    design: Annotated[Design, _Whole]
    settings: Annotated[Settings, BeforeValidator(_by_section), PlainSerializer(Settings.resolved)]
    channels: tuple[str, ...]
    trained_states: list[str]
    classes: list[str]
    bands: dict[str, float]
    is_series: bool
    optimistic: bool
    # Of the target's `range`, by dataset.
    extents: dict[str, float | None]
    # Of the target, by the datasets that state one.
    units: dict[str, str] = {}
    # Of the user's own parts, without their files.
    model_code: Code | None = None
    representation_code: Code | None = None
    # Under `tune`. Its own settings are then only those of the first: read `variants`.
    candidates: tuple["Described", ...] = ()
    # The place among them of the one that is exported.
    exported: int | None = None
    # Of a candidate: its levels of `tune.over`.
    tuned: dict[str, str] = {}

    @property
    def variants(self) -> tuple["Described", ...]:
        """Each of the settings that a fold of it may have."""
        return self.candidates or (self,)

    @property
    def distinct_units(self) -> list[str | None]:
        """With None if a dataset states none."""
        return distinct_units(map(self.units.get, (*self.design.datasets, *self.design.test_on)))

    @property
    def preprocess(self) -> Preprocess:
        return self.settings.preprocess

    @property
    def model(self) -> ModelEntry:
        return model_entry(self.settings.model.name, self.model_code)

    @property
    def representation(self) -> RepresentationEntry:
        return representation_entry(self.preprocess.representation, self.representation_code)

    @property
    def title(self) -> str:
        return " · ".join(self.levels.values())


class Who(Contract):
    dataset: str
    participant: str
    group: str | None


class Recording(Who):
    """With the keys of its stages."""

    recording: str
    filtered: str
    cleaned: str
    scaled: str


class Evaluated(Contract):
    """The job that predicted these people, and the fold whose model it used."""

    rule: str
    key: str
    fold: str
    seed: int
    people: list[Who]
    # How many people the fold was trained on.
    trained: int = 0
    # Under `tune`: the cross-validation among the fold's training people, and whose fold it is.
    inner: tuple["Evaluated", ...] = ()
    candidate: int = 0

    @property
    def is_transfer(self) -> bool:
        return self.rule == "predict"


class ConditionSpec(Described):
    net: str | None
    # By channel.
    sites: dict[str, str | None]
    # A tuned condition has none until they are chosen from those of its candidates.
    evaluations: list[Evaluated]
    recordings: list[Recording]
    candidates: tuple["ConditionSpec", ...] = ()
    # Of a candidate: the cross-validation that chooses what is exported.
    among_all: tuple[Evaluated, ...] = ()

    @property
    def variants(self) -> tuple["ConditionSpec", ...]:
        return self.candidates or (self,)

    @property
    def folds(self) -> list[str]:
        return list(dict.fromkeys(evaluation.fold for evaluation in self.evaluations))


class Tuning(Contract):
    """An experiment's `tune`."""

    cv: Annotated[CrossValidation, _Whole]
    # The levels, by the names in `tune.over`.
    over: dict[str, list[str]]
    # The dotted keys that they set.
    keys: list[str]


class Heading(Contract):
    """What an experiment's spec and its summary share."""

    name: str
    classification: bool
    states: list[str]
    dataset_states: dict[str, list[str]]
    # The datasets that are.
    simulated: list[str]
    repeats: int
    statistics: Annotated[SettledStatistics, _Whole]
    tuning: Tuning | None = None


class OutcomeSpec(Heading):
    """What it takes to gather and score an experiment's predictions."""

    conditions: list[ConditionSpec]


class SummarySpec(OutcomeSpec):
    description: str
    published: tuple[Published, ...]
    formats: tuple[str, ...]
    dpi: int
    against: list[OutcomeSpec]


class Drawn(Contract):
    name: str
    cohort: str | None
    title: str
    caption: str


class Provenance(Contract):
    """What the folds were really trained with, which may be older than what is installed."""

    folds: int
    # Per condition.
    parameters: list[int]
    devices: dict[str, int]
    lacked_gpu: int
    versions: list[tuple[str, str]]


class Mean(Contract):
    """A row of the table `conditions`, or of `tested_time`, which has no cohort or interval."""

    condition: int
    metric: str
    people: int
    mean: float | None
    held_out: str | None = None
    ci_low: float | None = None
    ci_high: float | None = None


class Effect(Contract):
    """A row of the table `anova`."""

    effect: str
    p_gg: float | None
    p_shared: float | None


class Methods(Contract):
    """As a paper would give them."""

    paragraphs: list[str]
    references: list[str]
    bibtex: str


class Summary(Heading):
    """summary.json."""

    model_config = ConfigDict(ser_json_inf_nan="constants")

    # Of a ConditionSpec, only these fields are stored.
    conditions: list[Described]
    description: str
    published: tuple[Annotated[Published, _Whole], ...]
    figures: list[Drawn]
    against: list[str]
    format: int
    # Of the factors that have more than one.
    levels: dict[str, list[str]]
    cohorts: list[str]
    optimistic: bool
    tested_people: int
    tested_metric: str | None
    # By the name of the table that they explain.
    notes: dict[str, list[str]]
    warnings: list[str]
    tables: dict[str, list[Row]]
    provenance: Provenance
    methods: Methods | None = None

    @classmethod
    def read(cls, store: Store, name: str) -> Self:
        return cls.model_validate_json((store.experiment(name) / SUMMARY_FILE).read_bytes())

    @property
    def variants(self) -> list[Described]:
        """The conditions, with a tuned one's candidates in its place: all the settings used."""
        return [variant for condition in self.conditions for variant in condition.variants]

    @property
    def effects(self) -> list[Effect]:
        return [Effect.model_validate(row) for row in self.tables["anova"]]

    def means(self, table: str = "conditions") -> list[Mean]:
        return [Mean.model_validate(row) for row in self.tables.get(table, [])]
