"""Which channels a condition uses, and where each comes from in a recording."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from anesflow.bids.channels import Montage
from anesflow.bids.layout import natural_order
from anesflow.bids.survey import Surveyed
from anesflow.catalogue import MODELS
from anesflow.config.settings import Preprocess, Settings
from anesflow.electrodes import HD_OF_256, REFERENCE_CHANNELS, TEN_TWENTY, is_standard, net_number
from anesflow.errors import UserError, listing

MAX_INTERPOLATED_SHARE = 0.25


def select_channels(choice: str | tuple[str, ...], recordings: list[Surveyed]) -> tuple[str, ...]:
    """`all` and `hd` are the EEG channels that most of the recordings have."""
    if not isinstance(choice, str):
        return choice
    if choice == "10-20":
        return TEN_TWENTY
    if choice == "forehead":
        every = select_channels("all", recordings)
        return every if len(every) <= 2 else ("Fp1", "Fp2")
    counts: Counter[str] = Counter()
    numbers: dict[str, int] = {}
    for surveyed in recordings:
        montage = surveyed.montage
        names = {*montage.eeg, *(["Cz"] if montage.net else [])}
        if choice == "hd" and montage.net in ("256", "256-thesis"):
            names = {name for name in names if montage.number(name) in HD_OF_256}
        counts.update(names)
        numbers |= {name: montage.number(name) or 0 for name in names if montage.net}
    common = [name for name, count in counts.items() if count > len(recordings) / 2]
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
        lost := [c for c in channels if not is_standard(c) and not net_number(c)]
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
    path: Path, montage: Montage, channels: tuple[str, ...]
) -> list[dict[str, Any]]:
    """Per channel: its name in the file (None if absent), and its place on the head."""
    for name in channels:
        if len(montage.sources.get(name, [])) > 1:
            raise UserError(
                f"{path}: {listing(montage.sources[name])} all mean {name}. "
                "Give all but one another name with the dataset's `rename`."
            )
    return [
        {
            "name": name,
            "source": montage.sources.get(name, [None])[0],
            "site": montage.site(name),
            "is_reference": name == montage.reference,
        }
        for name in channels
    ]


def check_repairable(surveyed: Surveyed, channels: list[dict[str, Any]], marked: list[str]) -> None:
    missing = [c["name"] for c in channels if c["source"] is None and not c["is_reference"]]
    unusable = {*missing, *marked}
    located = {channel["name"] for channel in channels if channel["site"]}
    limit = int(MAX_INTERPOLATED_SHARE * len(located))
    if len(unusable) <= limit and unusable <= located:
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
    bound = (
        f"at most {limit} can be interpolated"
        if unusable <= located
        else "a channel without a known position cannot be interpolated"
    )
    raise UserError(
        f"{surveyed.recording.path}: of the {len(channels)} channels wanted, "
        f"{' and '.join(faults)}; {bound}. {', '.join(remedies)}, or exclude the participant."
    )
