"""The `filter`, `clean` and `scale` stages."""

from typing import ClassVar, Self

from anesflow.catalogue.representations import RepresentationEntry, representation_entry
from anesflow.catalogue.scalers import SCALERS
from anesflow.config.parts import OWN, Code
from anesflow.config.settings import UNCHANGED, Preprocess
from anesflow.contracts.base import Contract, Record

# The band-pass alone removes 50 and 60 Hz if it ends here or below.
SAFE_WITHOUT_NOTCH = 40.0
# In Hz, for a representation that takes any rate.
LOWEST_RATE = 60.0
MAX_INTERPOLATED_SHARE = 0.25
MOSTLY_AT_CAP = 0.5


def why_too_slow(sfreq: float) -> str | None:
    """For a representation that takes any rate. A rate worked out from a period is not exact."""
    if sfreq > LOWEST_RATE - 1e-3:
        return None
    return f"sampled at {sfreq:g} Hz, and the model needs {LOWEST_RATE:g} Hz or more"


class Channel(Contract):
    name: str
    # Its label in the file, if it is there, and its name in the cap's montage, if that is known.
    source: str | None
    site: str | None
    is_reference: bool


class Band(Contract):
    band: tuple[float, float]
    line_freq: float | None
    sfreq: float
    filter: str = "fir"
    # Filtered alike from every rate, without a line frequency, and losing no time after a gap.
    any_rate: bool = False


class Filtering(Band):
    """All that it takes to filter a signal, from a file or not."""

    channels: list[Channel]
    net: str | None
    gain: float
    # In samples of the file.
    seams: list[int]
    gaps: list[list[int]]


class FilterSpec(Filtering):
    unkeyed: ClassVar[set[str]] = {"path", "signature"}
    content: str
    path: str
    # Of its files, when `content` was hashed.
    signature: list[list[int]]


class Stretch(Contract):
    """Of unbroken signal, in filtered samples. Its grid starts at `origin`, or `onset` seconds."""

    start: int
    end: int
    origin: int
    onset: float


class FilterRecord(Record):
    rule: ClassVar[str] = "filter"
    channels: list[Channel]
    net: str | None
    sfreq: float
    stretches: list[Stretch]
    missing: list[str]
    gap_seconds: float

    @property
    def names(self) -> list[str]:
        return [channel.name for channel in self.channels]

    @property
    def sites(self) -> tuple[str | None, ...]:
        return tuple(channel.site for channel in self.channels)


class CleanSpec(Contract):
    unkeyed: ClassVar[set[str]] = {"filtered"}
    filtered: str
    # In samples.
    window: int
    stride: int
    skip: float
    cleaning: str
    marked_bad: list[str]
    bad_spans: list[list[float]]
    max_amplitude: float | None = None


class Quality(Contract):
    cleaning: str
    windows: int
    dropped: int
    interpolated: list[str]
    missing: list[str]
    gap_seconds: float


class CleanRecord(Record):
    rule: ClassVar[str] = "clean"
    window: int
    quality: Quality


class Scaling(Contract):
    """All that it takes to make a model's windows of a filtered signal."""

    reference: str
    representation: str
    scaling: str
    ica: bool = False
    pick: tuple[str, ...] | None = None
    code: Code | None = None
    # Of the representation and the scaler, where one is past its first.
    versions: dict[str, int] = {}

    @classmethod
    def of(cls, settings: Preprocess, code: Code | None) -> Self:
        entry = representation_entry(settings.representation, code)
        versions = {"representation": entry.version, "scaler": SCALERS[settings.scaling].version}
        return cls(
            **settings.model_dump(include={"reference", "scaling"}),
            ica=settings.ica,
            pick=settings.pick,
            representation=OWN
            if code
            else UNCHANGED
            if entry.is_image
            else settings.representation,
            code=code,
            versions={part: version for part, version in versions.items() if version > 1},
        )

    @property
    def entry(self) -> RepresentationEntry:
        return representation_entry(self.representation, self.code)


class ScaleSpec(Scaling):
    unkeyed: ClassVar[set[str]] = {"filtered", "cleaned"}
    filtered: str
    cleaned: str


class Orders(Contract):
    """How many windows got each order of an autoregression, from 1 to its cap."""

    windows: list[int]

    def add(self, order: int, cap: int) -> None:
        self.windows[:] = self.windows or [0] * cap
        self.windows[order - 1] += 1

    @property
    def share_at_cap(self) -> float:
        return self.windows[-1] / sum(self.windows) if self.windows else 0.0

    @property
    def cap_decides(self) -> bool:
        return self.share_at_cap > MOSTLY_AT_CAP


class ScaleRecord(Record):
    rule: ClassVar[str] = "scale"
    channels: list[str]
    sfreq: float
    window: int
    quality: Quality
    granger: Orders | None = None
