"""A sentence for each step from a recording to a model's input. It is empty if none is taken."""

import json
from pathlib import PurePath

from anesflow.catalogue.references import PERRIN
from anesflow.catalogue.scalers import SCALERS
from anesflow.config.parts import Code
from anesflow.config.values import show
from anesflow.contracts.summary import ConditionSpec
from anesflow.summarise.methods.citing import Citations
from anesflow.wording import in_words

_MOST_NAMED_CHANNELS = 20
FILTERS = {
    "fir": "a zero-phase FIR filter",
    "butterworth": "a fourth-order Butterworth filter, run forwards and backwards",
    "causal": "a causal fourth-order Butterworth filter",
}
_BAD = "flat or over 800 µV peak to peak in more than 20% of windows"
CLEANING = {
    "auto": f"channels marked bad, or {_BAD}, were interpolated where possible, and windows with "
    "more than 20% of channels over 800 µV were dropped",
    "strict": f"channels {_BAD} were interpolated where possible, and windows with any channel "
    "over 800 µV were dropped",
    "manual": "channels marked bad were interpolated where possible, and windows marked bad were "
    "dropped",
    "none": "",
}
REFERENCES = {
    "average": "signals were re-referenced to the average of those channels",
    "cz": "signals were re-referenced to Cz",
    "frontal": "signals were re-referenced to the mean of Fp1, F3, Fz, F4 and Fp2",
    "online": "the recording reference was kept, with Cz set to the mean of the other channels",
    "csd": "signals were transformed to current source density by spherical splines",
    "none": "the recording reference was kept",
}


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def part_in_words(description: str, code: Code | None) -> str:
    """A user's own has its options and packages, but not the folder that holds it."""
    if code is None:
        return description
    details = ["not part of anesflow"]
    if code.options:
        details.append(f"options {json.dumps(code.options, ensure_ascii=False)}")
    details += [f"{name} {version}" for name, version in code.packages.items()]
    return f"{description.replace(code.source, PurePath(code.source).name)} ({'; '.join(details)})"


def _channels(one: ConditionSpec, cite: Citations) -> str:
    # Under `pick`, `channels` are only those that were picked.
    if one.preprocess.pick:
        given = one.preprocess.channels
        chosen = f"the channel set '{given}'" if isinstance(given, str) else in_words(given)
        return f"preprocessing used {chosen}"
    names = f" ({', '.join(one.channels)})" * (len(one.channels) <= _MOST_NAMED_CHANNELS)
    return f"we used {counted(len(one.channels), 'EEG channel')}{names}"


def _filter(one: ConditionSpec, cite: Citations) -> str:
    settings = one.preprocess
    low, high = map(show, settings.band)
    band = f"band-passed to {low}–{high} Hz" if settings.band[0] else f"low-passed at {high} Hz"
    steps = [f"{band} with {FILTERS[settings.filter]}", f"resampled to {show(settings.sfreq)} Hz"]
    if not one.representation.any_rate:
        notch = "with a notch at the mains frequency where that was given and the rate allowed"
        return f"recordings were {steps[0]}, {notch}, and {steps[1]}"
    return (
        f"recordings were {' and then '.join(steps[:: -1 if settings.filter == 'causal' else 1])}"
    )


def _windows(one: ConditionSpec, cite: Citations) -> str:
    window, stride, skip = map(show, one.preprocess.grid)
    skipped = f", after the first {skip} s of each recording" * bool(one.preprocess.skip)
    return f"windows of {window} s were taken every {stride} s{skipped}"


def _cleaning(one: ConditionSpec, cite: Citations) -> str:
    steps = [CLEANING[one.preprocess.cleaning]]
    if limit := one.preprocess.max_amplitude:
        steps.append(f"windows beyond ±{show(limit)} µV were dropped")
    if not any(steps):
        return "no window was rejected for artefacts"
    return f"for training only, {'; '.join(filter(None, steps))}; held-out windows were not cleaned"


def _reference(one: ConditionSpec, cite: Citations) -> str:
    reference = one.preprocess.reference
    return REFERENCES[reference] + (cite(PERRIN) if reference == "csd" else "")


def _ica(one: ConditionSpec, cite: Citations) -> str:
    return one.preprocess.ica * (
        "in every recording, spiky frontal or periodic components of an Infomax ICA were removed "
        "by a fixed rule that uses no labels"
    )


def _pick(one: ConditionSpec, cite: Citations) -> str:
    return f"we then kept only {in_words(pick)}" if (pick := one.preprocess.pick) else ""


def _scaling(one: ConditionSpec, cite: Citations) -> str:
    entry, how = one.representation, SCALERS[one.preprocess.scaling].description
    part = part_in_words(entry.description, one.representation_code)
    seen = f"its {part}{cite(*entry.references)}"
    if entry.is_stored:
        return f"each window was represented by {seen}" + f", scaled {how}" * bool(how)
    scaled = f"signals were scaled {how}" if how else "signals were not scaled"
    return scaled + f", and each window was represented by {seen}" * entry.is_image


PREPARATION = (_channels, _filter, _windows, _cleaning, _reference, _ica, _pick, _scaling)
