"""The top of a study file, and its experiments."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, field_validator, model_validator

from anesflow.config.dataset import Dataset
from anesflow.config.parts import OwnModel, OwnRepresentation, PartName
from anesflow.config.settings import Settings
from anesflow.config.values import AnyCase, Count, FolderName, Name, Names, Number, Section
from anesflow.errors import suggest

CLASSIFICATION_METRICS = ("accuracy", "balanced_accuracy", "f1", "auc", "loss")
REGRESSION_METRICS = ("mae", "rmse", "r2", "r", "ccc", "pk", "nmae")
_Optional = BeforeValidator(lambda value: value or {})
_WINDOW_SCHEMES = ("within", "within-random", "random", "whole-random")


class CrossValidation(Section):
    scheme: Annotated[
        Literal["lopo", "folds", "none", "within", "within-random", "random", "whole-random"],
        AnyCase,
    ] = "folds"
    folds: Annotated[int, Field(ge=2)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _short_forms(cls, value: object) -> object:
        if isinstance(value, dict):
            if not value:
                raise ValueError("must be lopo, none or {folds: 6}")
            return value
        scheme = str(value).lower()
        if scheme in _WINDOW_SCHEMES:
            return {"scheme": scheme, "folds": 5}
        if scheme not in ("lopo", "none"):
            hint = suggest(value, ["lopo", "none", "{folds: 6}", *_WINDOW_SCHEMES])
            raise ValueError(f"'{value}' is not a kind of cross-validation. {hint}")
        return {"scheme": scheme}

    @model_validator(mode="after")
    def _count_goes_with_scheme(self) -> "CrossValidation":
        if (self.scheme in ("lopo", "none")) != (self.folds is None):
            raise ValueError("must be lopo, none or {folds: 6}, or as {scheme: within, folds: 5}")
        return self

    def __str__(self) -> str:
        return self.scheme if self.folds is None else f"{self.folds} {self.scheme}"

    @property
    def splits_windows(self) -> bool:
        """Whether a person is on both sides of a fold."""
        return self.scheme in _WINDOW_SCHEMES

    @property
    def is_within(self) -> bool:
        return self.scheme.startswith("within")

    @property
    def is_optimistic(self) -> bool:
        """Whether neighbouring windows, which overlap or are much alike, are on both sides."""
        return self.scheme.endswith("random")

    @property
    def scores_trained_windows(self) -> bool:
        return self.scheme == "whole-random"


class Tune(Section):
    """Candidate settings, of which each fold takes the best among its own training people."""

    cv: CrossValidation = Field(default_factory=lambda: CrossValidation(folds=3))
    over: Annotated[dict[Name, object], Field(min_length=1)]

    @field_validator("cv")
    @classmethod
    def _holds_out_people(cls, cv: CrossValidation) -> CrossValidation:
        if cv.scheme not in ("lopo", "folds"):
            raise ValueError("must hold out whole people. Use lopo or {folds: 3}")
        return cv


class Statistics(Section):
    metric: Annotated[str, AnyCase] | None = None
    alpha: Annotated[Number, Field(gt=0, lt=1)] = 0.05
    leave_out: dict[Name, Names] = {}
    type2: bool = False
    against: Names = ()
    accumulate: Annotated[Count, Field(le=100)] = 1
    contrasts: tuple[tuple[Name, Name], ...] = ()
    smooth: Annotated[Count, Field(le=999)] = 1
    timing: bool = False

    @field_validator("contrasts", mode="before")
    @classmethod
    def _pairs(cls, given: object) -> object:
        pairs = given or []
        if isinstance(pairs, list) and pairs and all(isinstance(one, str) for one in pairs):
            pairs = [pairs]
        if not isinstance(pairs, list | tuple) or not all(
            isinstance(pair, list | tuple) and len(pair) == 2 and pair[0] != pair[1]
            for pair in pairs
        ):
            raise ValueError("needs pairs of two different states, as [[wake, sedation]]")
        if len({frozenset(map(str, pair)) for pair in pairs}) < len(pairs):
            raise ValueError("a pair of states is listed twice. Remove one")
        return pairs

    @field_validator("smooth")
    @classmethod
    def _odd(cls, points: int) -> int:
        if points % 2 == 0:
            raise ValueError(f"a centred average needs an odd number of windows. Use {points + 1}")
        return points

    @field_validator("metric")
    @classmethod
    def _known(cls, metric: str | None) -> str | None:
        known = CLASSIFICATION_METRICS + REGRESSION_METRICS
        if metric is not None and metric not in known:
            raise ValueError(f"'{metric}' is not a metric. {suggest(metric, known)}")
        return metric


class Published(Section):
    """A paper's figure, and which of our scores to set beside it."""

    source: Name
    value: Number | None = None
    finding: str = ""
    metric: Annotated[str, AnyCase] | None = None
    levels: dict[Name, Name] = {}
    dataset: Name | None = None
    group: Name | None = None


class Resources(Section):
    threads: Annotated[Count, Field(le=1024)] = 1
    mem_mb: Count | None = None
    runtime: Count | None = None


class Design(Section):
    """What is predicted, from whom and for whom. A factor's level may set these too."""

    datasets: Annotated[Names, Field(min_length=1)]
    target: Name = "state"
    states: Names = ()
    score_states: Names = ()
    cv: CrossValidation = Field(default_factory=lambda: CrossValidation(scheme="lopo"))
    test_on: Names = ()


class Experiment(Design, Settings):
    description: str = ""
    factors: Annotated[dict[Name, object], _Optional] = {}
    tune: Tune | None = None
    repeats: Annotated[Count, Field(le=1000)] = 1
    export: bool = False
    explain: bool = False
    published: tuple[Published, ...] = ()
    statistics: Statistics = Field(default_factory=Statistics)
    resources: Resources = Field(default_factory=Resources)


class Report(Section):
    title: str = "Anaesthesia EEG study"
    formats: tuple[Annotated[Literal["png", "svg", "pdf"], AnyCase], ...] = ("png", "svg")
    dpi: Annotated[int, Field(ge=50, le=1200)] = 150
    anonymous: bool = False


class Study(Section):
    extends: Name | None = None
    results: Name = "results"
    datasets: Annotated[dict[Name, Dataset], Field(min_length=1)]
    models: Annotated[dict[PartName, OwnModel], _Optional] = {}
    representations: Annotated[dict[PartName, OwnRepresentation], _Optional] = {}
    defaults: Settings = Field(default_factory=Settings)
    experiments: Annotated[dict[FolderName, Experiment], _Optional] = {}
    resources: Resources = Field(default_factory=Resources)
    report: Report = Field(default_factory=Report)
