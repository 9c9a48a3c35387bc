"""What `train.augment` needs of the preparation: the trained people's signal in µV."""

from collections.abc import Iterator

from anesflow.catalogue.representations import representation_entry
from anesflow.catalogue.scalers import SCALERS
from anesflow.config.parts import Code
from anesflow.config.settings import UNCHANGED, Preprocess


def in_microvolts(settings: Preprocess, code: Code | None) -> Preprocess:
    """Without the steps that a fold takes itself, once it has changed a batch."""
    is_stored = representation_entry(settings.representation, code).is_stored
    representation = UNCHANGED if is_stored else settings.representation
    return settings.model_copy(update={"representation": representation, "scaling": "none"})


def why_not_augmentable(settings: Preprocess) -> Iterator[str]:
    if SCALERS[settings.scaling].of_signal:
        yield (
            f"train.augment changes each window by itself, and preprocess.scaling "
            f"'{settings.scaling}' would have to follow it through the whole recording. "
            "Set preprocess.scaling to robust or none, or train.augment to none."
        )
    if settings.reference == "csd":
        yield (
            "train.augment adds noise in µV, and preprocess.reference 'csd' gives µV/cm². "
            "Set preprocess.reference to average, or train.augment to none."
        )
