"""A dataset's section: where it is, its states and targets, and how to read it."""

from collections.abc import Iterable
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from anesflow.config.values import (
    AnyCase,
    Count,
    Name,
    Names,
    Number,
    Numbers,
    Positive,
    Section,
    Two,
)
from anesflow.errors import suggest

# The class that a cut target gives windows of poor signal.
NOISE = "noise"
RECORDING_START = "recording_start"
RECORDING_END = "recording_end"
BIS_BANDS = {"deep": 0.0, "general": 40.0, "light": 60.0, "awake": 80.0}


class State(Section):
    """A recording must meet every condition that is given."""

    ses: Names = ()
    task: Names = ()
    acq: Names = ()
    run: Names = ()
    recording: Names = ()
    desc: Names = ()
    scans: dict[Name, Names] = {}
    event: Names = ()
    between: Annotated[tuple[Name, Name], Two] | None = None
    column: Name = "trial_type"
    offset: Annotated[tuple[Number, Number], Two] = (0.0, 0.0)

    @model_validator(mode="after")
    def _one_kind_of_span(self) -> Self:
        if self.event and self.between:
            raise ValueError("has both `event` and `between`. Keep one")
        return self


def _require_one(section: Section, keys: tuple[str, ...]) -> None:
    if sum(getattr(section, key) is not None for key in keys) != 1:
        raise ValueError(f"needs exactly one of {', '.join(keys)}")


class StateValue(Section):
    value: Number | None = None
    participants: Name | None = None
    scans: Name | None = None

    @model_validator(mode="before")
    @classmethod
    def _bare_number(cls, value: object) -> object:
        return {"value": value} if isinstance(value, str | int | float) else value

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        _require_one(self, ("value", "participants", "scans"))
        return self


class Noise(Section):
    """When a window of a cut target is in the class `noise`."""

    quality: Name | None = None
    below: Number = 50.0
    share: Annotated[Number, Field(ge=0, lt=1)] = 0.25


def distinct_units(units: Iterable[str | None]) -> list[str | None]:
    """Each as first written. A litre is l or L, and micro has three spellings."""
    alike, found = str.maketrans("Lµμ", "luu", " "), dict[str | None, str | None]()
    for unit in units:
        found.setdefault(unit and unit.translate(alike), unit)
    return list(found.values())


class Target(Section):
    by_state: dict[Name, StateValue] | None = None
    scans: Name | None = None
    participants: Name | None = None
    events: Name | None = None
    rescale: Name | None = None
    cut: Name | None = None
    range: Annotated[tuple[Number, Number], Two] | None = None
    unit: Name | None = None
    ignore: Numbers = ()
    bands: dict[Name, Number] = {}
    noise: Noise | None = None

    @field_validator("noise", mode="before")
    @classmethod
    def _switch(cls, value: object) -> object:
        return {"true": {}, "false": None}.get(str(value).lower(), value)

    @field_validator("bands")
    @classmethod
    def _rising(cls, bands: dict[str, float]) -> dict[str, float]:
        if len(bands) == 1 or len(set(bands.values())) < len(bands):
            raise ValueError("needs two or more distinct lower edges, as {deep: 0, light: 60}")
        return dict(sorted(bands.items(), key=lambda band: band[1]))

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        _require_one(self, ("by_state", "scans", "participants", "events", "rescale", "cut"))
        if self.cut and not self.bands:
            raise ValueError("`cut` needs `bands`, as {deep: 0, ok: 40, light: 60}. Add them")
        if self.noise and (not self.cut or NOISE in self.bands):
            raise ValueError("`noise` adds a class of that name to a `cut` target. Remove it")
        if self.ignore and (self.cut or self.rescale):
            raise ValueError("`ignore` belongs to the target that this one is made from. Move it")
        if self.unit and self.cut:
            raise ValueError("classes have no `unit`. Move it to the target that is cut")
        if self.range and self.range[0] == self.range[1]:
            raise ValueError("the ends of its `range` are the same. Give the scale's two ends")
        return self

    @property
    def extent(self) -> float | None:
        return abs(self.range[1] - self.range[0]) if self.range else None

    @property
    def classes(self) -> tuple[str, ...]:
        """Empty unless it is cut."""
        return (*self.bands, *([NOISE] if self.noise else [])) if self.cut else ()

    @property
    def is_plain(self) -> bool:
        return not (self.rescale or self.cut)

    @property
    def is_shared(self) -> bool:
        """Whether everyone has the same values."""
        return bool(self.by_state and all(v.value is not None for v in self.by_state.values()))


class Simulation(Section):
    study: Annotated[
        Literal["propofol", "liege", "cambridge", "michigan", "liege2", "surgery"], AnyCase
    ] = "propofol"
    participants: Annotated[Count, Field(le=500)] = 6
    seconds: Annotated[int, Field(ge=4, le=3600)] = 60
    seed: Annotated[int, Field(ge=0)] = 0


Net = Literal[
    "128", "256", "256-thesis", "biosemi32", "biosemi64", "biosemi128", "biosemi160", "biosemi256"
]


class Dataset(Section):
    root: Name | None = None
    simulate: Simulation | None = None
    simulated: bool = False
    agent: Name = "unspecified"
    credit: Name | None = None
    exclude: Names = ()
    group: Name | None = None
    states: dict[Name, State] = {}
    targets: dict[Name, Target] = {}
    rename: dict[Name, Name] = {}
    net: Annotated[Net, AnyCase] | None = None
    reference_electrode: Name | None = None
    marked_bad: Annotated[Literal["interpolate", "keep"], AnyCase] = "interpolate"
    line_freq: Annotated[Number, Field(ge=0)] | None = None
    gain: Positive | None = None
    epoch_length: Positive | None = None

    @field_validator("net", mode="before")
    @classmethod
    def _net_as_text(cls, value: object) -> object:
        return str(value) if isinstance(value, int) else value

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.root and self.simulate) or not (self.simulate or "root" in self.model_fields_set):
            raise ValueError("needs either `root`, the path of a BIDS folder, or `simulate`")
        if "state" in self.targets:
            raise ValueError("`state` means classification. Give the target another name")
        for name, target in self.targets.items():
            source = self.targets.get(target.rescale or "")
            if target.rescale and not (
                source and source.range and target.range and source.is_plain
            ):
                raise ValueError(
                    f"the target '{name}' must `rescale` a plain target of this dataset, and both "
                    "need a `range`. Add what is missing"
                )
            if target.cut:
                self._check_cut(name, target)
        return self

    def _check_cut(self, name: str, target: Target) -> None:
        plain = {other: one for other, one in self.targets.items() if one.is_plain}
        if target.cut not in plain:
            hint = suggest(target.cut, plain)
            raise ValueError(f"the target '{name}' must `cut` a plain target. {hint}")
        needed = [target.cut, target.noise.quality or target.cut] if target.noise else []
        if not all(other in plain and plain[other].events for other in needed):
            raise ValueError(
                f"`noise` in '{name}' needs the cut target, and any `quality`, to be targets of "
                "this dataset that come from `events`. Add them, or remove `noise`"
            )

    @property
    def is_configured(self) -> bool:
        """An empty `root:` stands for a dataset that this lab does not have."""
        return bool(self.root or self.simulate)

    def source_of(self, target: str) -> Target:
        """The target itself, or the one that it is made from."""
        own = self.targets[target]
        return self.targets[own.rescale or own.cut or target]

    def bands_of(self, target: str) -> dict[str, float]:
        """The lower edges. A BIS has the monitor's four unless the study file gives others."""
        own = self.targets[target]
        is_bis = own.is_plain and "bis" in (target.casefold(), (own.events or "").casefold())
        return own.bands or (BIS_BANDS if is_bis else {})

    @property
    def named_states(self) -> dict[str, State]:
        return self.states or {"all": State()}
