"""The settings of one condition: preprocessing, model and training."""

from typing import Annotated, Literal

from pydantic import Field, JsonValue, field_validator

from anesflow.config.values import AnyCase, Count, Number, Positive, Section, Two, one_of
from anesflow.electrodes import canonical
from anesflow.errors import suggest

CHANNEL_SETS = ("10-20", "hd", "all", "forehead")

# The representation that is the samples themselves.
UNCHANGED = "raw"


def _electrodes(value: object, otherwise: str) -> tuple[str, ...]:
    if not (value and isinstance(value, list | tuple) and all(isinstance(v, str) for v in value)):
        raise ValueError(f"must be {otherwise} or a list of names, as [Fz, Cz]")
    names = tuple(canonical(name) for name in value)
    if len(set(names)) < len(names):
        raise ValueError("names one electrode twice. Remove one")
    return names


class Preprocess(Section):
    channels: str | tuple[str, ...] = "10-20"
    band: Annotated[tuple[Number, Positive], Two] = (0.5, 40.0)
    filter: Annotated[Literal["fir", "butterworth", "causal"], AnyCase] = "fir"
    sfreq: Annotated[Number, Field(ge=1, le=100_000)] = 100.0
    window: Positive = 1.0
    stride: Positive = 1.0
    overlap: Annotated[Number, Field(ge=0, lt=1)] | None = None
    skip: Annotated[Number, Field(ge=0)] = 0.0
    cleaning: Annotated[Literal["auto", "strict", "manual", "none"], AnyCase] = "auto"
    max_amplitude: Positive | None = None
    reference: Annotated[Literal["average", "cz", "frontal", "online", "csd", "none"], AnyCase] = (
        "average"
    )
    ica: bool = False
    pick: tuple[str, ...] | None = None
    representation: Annotated[str, AnyCase, one_of("representation")] = UNCHANGED
    scaling: Annotated[str, AnyCase, one_of("scaler")] = "robust"

    @field_validator("channels", mode="before")
    @classmethod
    def _set_or_names(cls, value: object) -> str | tuple[str, ...]:
        if isinstance(value, str):
            if value.lower() not in CHANNEL_SETS:
                raise ValueError(
                    f"'{value}' is not a channel set. {suggest(value, CHANNEL_SETS)} "
                    "Single channels go in a list, as [Fz, Cz]"
                )
            return value.lower()
        return _electrodes(value, ", ".join(CHANNEL_SETS))

    @field_validator("pick", mode="before")
    @classmethod
    def _names_or_all(cls, value: object) -> tuple[str, ...] | None:
        return None if value is None or str(value).lower() == "all" else _electrodes(value, "all")

    @field_validator("band")
    @classmethod
    def _rising(cls, band: tuple[float, float]) -> tuple[float, float]:
        if not 0 <= band[0] < band[1]:
            raise ValueError("must be [low, high] in Hz, with 0 ≤ low < high")
        return band

    @property
    def grid(self) -> tuple[float, float, float]:
        """What decides the times of the windows."""
        return self.window, self.stride, self.skip

    @property
    def window_samples(self) -> int:
        return round(self.window * self.sfreq)

    @property
    def stride_samples(self) -> int:
        return round(self.stride * self.sfreq)


class Model(Section):
    name: Annotated[str, AnyCase, one_of("model")] = "mesh3d"
    size: Annotated[Literal["small", "reference", "large"], AnyCase] = "reference"
    width: Annotated[Positive, Field(le=16)] = 1.0
    time_kernels: Annotated[tuple[Count, Count], Two] = (5, 10)
    time_pool: Count = 2
    channel_kernels: Annotated[tuple[Count, Count], Two] = (1, 5)
    channel_stride: Count = 1
    channel_pool: Count = 2
    resolution: Annotated[int, Field(ge=2, le=128)] = 30
    image_pool: Annotated[Literal["none", "average", "max"], AnyCase] = "none"
    hidden: Count | None = None

    @property
    def widening(self) -> float:
        return {"small": 0.5, "reference": 1.0, "large": 2.0}[self.size] * self.width

    def given(self) -> dict[str, JsonValue]:
        return self.model_dump(mode="json", exclude_unset=True)


class Train(Section):
    epochs: Count = 10
    batch_size: Count = 100
    seed: Annotated[int, Field(ge=0, lt=2**31)] = 0
    optimizer: Annotated[Literal["adadelta", "adam"], AnyCase] = "adadelta"
    learning_rate: Positive | None = None
    weighting: Annotated[Literal["none", "balanced", "thesis"], AnyCase] = "none"
    standardize_target: bool = True
    loss: Annotated[Literal["mse", "mae"], AnyCase] = "mse"
    schedule: Annotated[Literal["constant", "exponential", "cosine"], AnyCase] = "constant"
    weight_decay: Annotated[Number, Field(ge=0)] = 0.0
    clip: bool = False
    validation: Annotated[Number, Field(ge=0, le=0.5)] = 0.0
    patience: Count = 4
    people: int | Literal["all"] = "all"
    max_windows: Annotated[int, Field(ge=1)] | None = None
    ensemble: Annotated[Count, Field(le=32)] = 1
    augment: Annotated[Literal["none", "device"], AnyCase] = "none"
    precision: Annotated[Literal["float32", "mixed_bfloat16"], AnyCase] = "float32"

    @field_validator("people", mode="before")
    @classmethod
    def _count_or_all(cls, value: object) -> int | str:
        if value is None or str(value).lower() == "all":
            return "all"
        if not str(value).isdecimal() or not int(str(value)):
            raise ValueError("must be a whole number of people, from 1, or all")
        return int(str(value))

    @property
    def rate(self) -> float:
        # Keras starts Adadelta at 0.001, where it barely learns; the thesis used 1.0.
        return self.learning_rate or {"adadelta": 1.0, "adam": 0.001}[self.optimizer]

    def options(self) -> dict[str, JsonValue]:
        """As they are stored: those of the first release, and others if not at their default."""
        always = {"epochs", "batch_size", "seed", "optimizer", "weighting", "standardize_target"}
        changed = self.model_dump(mode="json", exclude_defaults=True)
        return self.model_dump(mode="json", include=always) | changed | {"learning_rate": self.rate}


class Settings(Section):
    preprocess: Preprocess = Field(default_factory=Preprocess)
    model: Model = Field(default_factory=Model)
    train: Train = Field(default_factory=Train)

    def given(self) -> dict[str, object]:
        """The settings that the file spells out, by dotted key."""
        return {
            f"{name}.{key}": value
            for name in Settings.model_fields
            for key, value in getattr(self, name).model_dump(exclude_unset=True).items()
        }

    def resolved(self) -> dict[str, JsonValue]:
        """Every setting in force, by dotted key."""
        sections = {
            "preprocess": self.preprocess.model_dump(mode="json", exclude={"overlap"}),
            "model": self.model.given(),
            "train": self.train.model_dump(mode="json") | self.train.options(),
        }
        return {f"{name}.{k}": v for name, keys in sections.items() for k, v in keys.items()}


SETTING_KEYS = tuple(
    f"{name}.{key}"
    for name, section in [("preprocess", Preprocess), ("model", Model), ("train", Train)]
    for key in section.model_fields  # type: ignore[attr-defined]
)
