"""Which channels a condition uses, and where each comes from in a recording."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from anesflow.bids.advice import Advice
from anesflow.bids.channels import Montage
from anesflow.bids.layout import natural_order
from anesflow.bids.survey import Surveyed
from anesflow.caps import has_position
from anesflow.catalogue import MODELS
from anesflow.config.settings import Preprocess, Settings
from anesflow.electrodes import HD_OF_256, REFERENCE_CHANNELS, TEN_TWENTY, electrode_of, net_number
from anesflow.errors import UserError, listing

MAX_INTERPOLATED_SHARE = 0.25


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
    if settings.representation == "pgc":
        if not 3 <= len(picked) <= 32:
            yield f"pgc needs 3 to 32 channels but gets {len(picked)}. Set preprocess.pick."
        elif settings.window_samples < (least := 4 * len(picked)):
            yield f"pgc needs {least} samples per window here. Lengthen preprocess.window."
    if settings.representation == "multiscale" and (settings.window < 2 or settings.sfreq < 96):
        yield "multiscale needs 2 s at 96 Hz or more. Raise preprocess.window or sfreq."


def check_settings_fit(settings: Settings, channels: tuple[str, ...], where: str) -> list[str]:
    """Why these settings cannot work on these channels."""
    if not channels:
        return [
            f"{where}: the recordings have no EEG channel in common. "
            "Give them the same names with the dataset's `rename`."
        ]
    reasons = []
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
    if settings.preprocess.representation not in (taken := MODELS[model.name].representations):
        reasons.append(
            f"{where}: the model {model.name} cannot take {settings.preprocess.representation}. "
            f"Set preprocess.representation to {' or '.join(taken)}."
        )
    if MODELS[model.name].needs_positions and (
        lost := [c for c in channels if not has_position(c) and not net_number(c)]
    ):
        reasons.append(
            f"{where}: the model {model.name} needs each channel's position, and that of "
            f"{listing(lost)} is unknown. Use 10-20 names through the dataset's `rename`."
        )
    samples = settings.preprocess.window_samples
    if misfit := MODELS[model.name].misfit(model.options(), channels, samples):
        reasons.append(f"{where}: the model {model.name} {misfit}")
    return reasons


def channel_sources(
    path: Path, montage: Montage, channels: tuple[str, ...], advice: Advice
) -> list[dict[str, Any]]:
    """Per channel: its label in the file (None if absent), and its place on the head."""
    sources, taken = [], dict[str, str]()
    found = zip(channels, montage.labels(channels), montage.sites(channels), strict=True)
    for name, labels, site in found:
        if len(labels) > 1:
            raise UserError(
                f"{path}: {listing(labels)} all mean {name}, as its label is repeated. "
                f"Say which is {name}, and give the others another name, with {advice.rename}."
            )
        if labels and taken.setdefault(labels[0], name) != name:
            raise UserError(
                f"{path}: {taken[labels[0]]} and {name} are both its channel {labels[0]}. "
                "Keep one of them in preprocess.channels."
            )
        sources.append(
            {
                "name": name,
                "source": labels[0] if labels else None,
                "site": site,
                "is_reference": montage.is_reference(name),
            }
        )
    return sources


def refuse_monitor_numbers(
    path: Path, montage: Montage, channels: list[dict[str, Any]], remedy: str
) -> None:
    causes = montage.monitor_numbers
    if found := [
        f"{c['source']} ({causes[c['source']]})" for c in channels if c["source"] in causes
    ]:
        raise UserError(
            f"{path}: a monitor's numbers are not EEG, and would leak the label into the input: "
            f"{listing(found)}. {remedy}"
        )


def missing_channels(channels: list[dict[str, Any]]) -> list[str]:
    return [c["name"] for c in channels if c["source"] is None and not c["is_reference"]]


def why_not_repairable(
    montage: Montage, channels: list[dict[str, Any]], unusable: Sequence[str]
) -> str | None:
    """Why these of the channels cannot all be interpolated."""
    located = {channel["name"] for channel in channels if channel["site"]}
    limit = int(MAX_INTERPOLATED_SHARE * len(located))
    if not located.issuperset(unusable):
        reason = "a channel without a known position cannot be interpolated"
    elif len(set(unusable)) > limit:
        reason = f"at most {limit} can be interpolated"
    else:
        return None
    if pairs := [label for label, pair in montage.bipolar.items() if {*pair} & {*unusable}]:
        reason += f", and a bipolar channel ({listing(pairs, 3)}) is not its two electrodes"
    if montage.placed.pins:
        reason += ", and names such as C3 are BioSemi's pins here, not sites"
    return reason


def check_repairable(surveyed: Surveyed, channels: list[dict[str, Any]], marked: list[str]) -> None:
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
