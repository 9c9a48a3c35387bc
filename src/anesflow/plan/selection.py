"""Which channels a condition uses, and where each comes from in a recording."""

import sys
from collections import Counter
from collections.abc import Iterator

from anesflow.bids.layout import natural_order
from anesflow.bids.sources import missing_channels, why_not_repairable
from anesflow.caps import has_position
from anesflow.config.settings import Preprocess
from anesflow.contracts.prepare import Channel
from anesflow.electrodes import HD_OF_256, REFERENCE_CHANNELS, TEN_TWENTY, electrode_of, net_number
from anesflow.errors import UserError, listing
from anesflow.plan.survey import Surveyed
from anesflow.study.conditions import Condition


def select_channels(settings: Preprocess, recordings: list[Surveyed]) -> tuple[str, ...]:
    """`all` and `hd` are the EEG channels that most of the recordings have."""
    choice = settings.channels
    if not isinstance(choice, str):
        return choice
    chosen = TEN_TWENTY if choice == "10-20" else _common_channels(choice, recordings)
    if choice == "forehead" and len(chosen) > 2:
        chosen = ("Fp1", "Fp2")
    # `pick` may spell a channel as its file does.
    picked = [name for name in settings.pick or () if name not in chosen]
    montage, spelled = recordings[0].montage, dict[str, str]()
    for name, labels in zip(picked, montage.labels(picked), strict=True):
        same = (own for own in chosen if labels and montage.sources.get(own) == labels)
        spelled[next(same, electrode_of(name))] = name
    return tuple(spelled.get(name, name) for name in chosen)


def _common_channels(choice: str, recordings: list[Surveyed]) -> tuple[str, ...]:
    counts: Counter[str] = Counter()
    numbers: dict[str, int] = {}
    repeated: dict[str, list[str]] = {}
    for surveyed in recordings:
        montage = surveyed.montage
        twice = {name: own for name, own in montage.repeated.items() if own[0] in montage.eeg}
        repeated |= twice
        names = {*montage.eeg, *twice, *(["Cz"] if montage.net else [])}
        if choice == "hd" and montage.net in ("256", "256-thesis"):
            names = {name for name in names if montage.number(name) in HD_OF_256}
        counts.update(names)
        numbers |= {name: montage.number(name) or 0 for name in names if montage.net}
    common = [name for name, count in counts.items() if count > len(recordings) / 2]
    common = [name for name in common if not set(repeated.get(name, ())) & set(common)]
    rank = {name: place for place, name in enumerate(TEN_TWENTY)}
    return tuple(
        sorted(common, key=lambda n: (numbers.get(n, 0), rank.get(n, len(rank)), natural_order(n)))
    )


def _misfits(settings: Preprocess, channels: tuple[str, ...]) -> Iterator[str]:
    picked = settings.pick or channels
    if absent := [name for name in picked if name not in channels]:
        yield (
            f"preprocess.pick names {listing(absent)}, not among the selected channels "
            f"({listing(channels, 6)}). Add them to preprocess.channels, or pick others."
        )
    for step, is_used in [("reference 'csd'", settings.reference == "csd"), ("ica", settings.ica)]:
        if is_used and len(channels) < 8:
            yield f"preprocess.{step} needs 8 channels but gets {len(channels)}. Select more."


def check_settings_fit(condition: Condition, channels: tuple[str, ...], where: str) -> list[str]:
    """Why these settings cannot work on these channels."""
    if not channels:
        return [
            f"{where}: the recordings have no EEG channel in common. "
            "Give them the same names with the dataset's `rename`."
        ]
    reasons, settings, entry = [], condition.settings, condition.model
    reference = settings.preprocess.reference
    if reference != "none" and len(channels) == 1:
        reasons.append(
            f"{where}: preprocess.reference '{reference}' cannot work on one channel "
            f"({channels[0]}): nothing would be left. Set preprocess.reference to none."
        )
    elif absent := [name for name in REFERENCE_CHANNELS.get(reference, ()) if name not in channels]:
        reasons.append(
            f"{where}: preprocess.reference '{reference}' needs {listing(absent)}. "
            "Add to preprocess.channels, or set preprocess.reference to average or none."
        )
    reasons += [f"{where}: {reason}" for reason in _misfits(settings.preprocess, channels)]
    model, channels = settings.model, settings.preprocess.pick or channels
    name, representation = settings.preprocess.representation, condition.representation
    if misfit := representation.misfit(settings.preprocess, len(channels)):
        reasons.append(f"{where}: {name} {misfit}")
    if name not in (taken := entry.representations) and not (
        representation.is_general and entry.is_general
    ):
        reasons.append(
            f"{where}: the model {model.name} cannot take {name}. "
            f"Set preprocess.representation to {' or '.join(taken)}."
        )
    if entry.needs_positions and (
        lost := [c for c in channels if not has_position(c) and not net_number(c)]
    ):
        reasons.append(
            f"{where}: the model {model.name} needs each channel's position, and that of "
            f"{listing(lost)} is unknown. Use 10-20 names through the dataset's `rename`."
        )
    # How many values such a representation gives is known only once it has run.
    samples = sys.maxsize if representation.is_general else settings.preprocess.window_samples
    if misfit := entry.misfit(model, channels, samples):
        reasons.append(f"{where}: the model {model.name} {misfit}")
    return reasons


def check_repairable(surveyed: Surveyed, channels: list[Channel], marked: list[str]) -> None:
    missing = missing_channels(channels)
    if not (bound := why_not_repairable(surveyed.montage, channels, [*missing, *marked])):
        return
    faults, remedies = [], []
    if missing:
        faults.append(f"{len(missing)} are missing ({listing(missing, 6)})")
        remedies.append(
            f"Choose from its channels ({listing(surveyed.montage.eeg, 6)}) with "
            "preprocess.channels (`all` or a list), map names with the dataset's `rename` or `net`"
        )
    if marked:
        faults.append(f"{len(marked)} are marked bad in channels.tsv ({listing(marked, 6)})")
        remedies.append(f"{'set' if missing else 'Set'} the dataset's `marked_bad: keep`")
    raise UserError(
        f"{surveyed.recording.path}: of the {len(channels)} channels wanted, "
        f"{' and '.join(faults)}; {bound}. {', '.join(remedies)}, or exclude the participant."
    )
