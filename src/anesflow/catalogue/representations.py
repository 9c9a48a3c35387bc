"""The representations."""

from collections.abc import Callable
from dataclasses import dataclass

from anesflow.catalogue import references as cited
from anesflow.catalogue.measures import LOWEST, MEASURES, measures_up_to
from anesflow.config.parts import Code
from anesflow.config.settings import UNCHANGED, Preprocess


def _connectable(settings: Preprocess, channels: int) -> str | None:
    if not 3 <= channels <= 32:
        return f"needs 3 to 32 channels but gets {channels}. Set preprocess.pick."
    if settings.window_samples < 4 * channels:
        return f"needs {4 * channels} samples per window here. Lengthen preprocess.window."
    return None


def _at_least(seconds: float, sfreq: float) -> Callable[[Preprocess, int], str | None]:
    remedy = f"needs {seconds} s at {sfreq} Hz or more. Raise preprocess.window or sfreq."
    return lambda settings, _: (
        remedy if settings.window < seconds or settings.sfreq < sfreq else None
    )


def _measurable(settings: Preprocess, channels: int) -> str | None:
    """The rate decides which measures there are, so the band must hold all of those."""
    edge = MEASURES["sef95"].highest
    highest = max([edge, *(MEASURES[name].highest for name in measures_up_to(settings.sfreq / 2))])
    faults = []
    if settings.scaling != "none":
        faults.append(
            "holds unlike measures, which scaling would mix. Set preprocess.scaling to none."
        )
    if settings.window < 2:
        faults.append("needs 2 s, and is meant for 30 or more. Set preprocess.window to 30.")
    if settings.sfreq < 2 * edge:
        faults.append(f"needs {edge:g} Hz for the spectral edge. Set preprocess.sfreq to 128.")
    if settings.band[0] > LOWEST or settings.band[1] < highest:
        faults.append(
            f"measures from {LOWEST:g} to {highest:g} Hz at this rate, and the band cuts that "
            f"short. Set preprocess.band to [{LOWEST:g}, {highest:g}]"
            + ", or lower preprocess.sfreq to leave out the measures above half of it"
            * (edge <= settings.band[1] < highest)
            + "."
        )
    return " It also ".join(faults) or None


@dataclass(frozen=True)
class RepresentationEntry:
    description: str
    # `module:function` under anesflow's `package`.
    source: str | None = None
    # Likewise, what gives the frequency of each value, for `explain`.
    frequencies: str | None = None
    # An image is made of each batch as it is needed, within the band. Others are stored.
    is_image: bool = False
    # It removes mains itself, and is filtered alike from any rate, even one that cuts its band.
    any_rate: bool = False
    # Then a model need not be told of it.
    keeps_shape: bool = False
    # Whether any model that takes plain features takes these.
    is_general: bool = False
    # Whether it fits an autoregression to each window, and takes `orders` to count them into.
    has_orders: bool = False
    # Says why the settings and the number of channels do not suit it.
    misfit: Callable[[Preprocess, int], str | None] = lambda settings, channels: None
    # If it is the same for any window: relative to one second of the 10-20 channels.
    size: float | None = None
    # Raise it when its numbers change.
    version: int = 1
    package: str = "representations"
    references: tuple[cited.Reference, ...] = ()

    @property
    def is_stored(self) -> bool:
        return not self.is_image and self is not REPRESENTATIONS[UNCHANGED]


REPRESENTATIONS = {
    UNCHANGED: RepresentationEntry("samples", keeps_shape=True),
    "psd": RepresentationEntry(
        "periodogram", "periodogram:periodograms", "periodogram:frequencies", keeps_shape=True
    ),
    "entropy": RepresentationEntry("sample and permutation entropy", "irregularity:entropies"),
    "indices": RepresentationEntry(
        "standard measures of anaesthetic depth",
        "indices:as_features",
        package="signals",
        is_general=True,
        misfit=_measurable,
    ),
    "pgc": RepresentationEntry(
        "partial Granger causalities",
        "granger:causalities",
        misfit=_connectable,
        has_orders=True,
        references=(cited.GUO,),
    ),
    "multiscale": RepresentationEntry(
        "spectrogram at three scales of time",
        "spectrogram:three_scales",
        "spectrogram:frequencies",
        misfit=_at_least(2, 96),
        size=0.25,
    ),
    "steps": RepresentationEntry(
        "spectrum in steps of 2 s, clear of mains",
        "steps:in_steps",
        is_image=True,
        any_rate=True,
        misfit=_at_least(2, 96),
        size=0.25,
    ),
    "cwt": RepresentationEntry("Morlet wavelet transform", "images:cwt", is_image=True, size=6),
    "stft": RepresentationEntry(
        "short-time Fourier transform", "images:stft", is_image=True, size=6
    ),
}


def representation_entry(name: str, code: Code | None) -> RepresentationEntry:
    if code is None:
        return REPRESENTATIONS[name]
    return RepresentationEntry(f"features from {code.source}", is_general=True)
