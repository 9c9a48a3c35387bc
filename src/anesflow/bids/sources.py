"""Where each of the channels that are wanted comes from in a recording."""

from collections.abc import Sequence
from pathlib import Path

from anesflow.bids.advice import Advice
from anesflow.bids.channels import Montage
from anesflow.contracts.prepare import MAX_INTERPOLATED_SHARE, Channel
from anesflow.errors import UserError, listing


def channel_sources(
    path: Path, montage: Montage, channels: tuple[str, ...], advice: Advice
) -> list[Channel]:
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
        source, is_reference = next(iter(labels), None), montage.is_reference(name)
        sources.append(Channel(name=name, source=source, site=site, is_reference=is_reference))
    return sources


def refuse_monitor_numbers(
    path: Path, montage: Montage, channels: list[Channel], remedy: str
) -> None:
    causes = montage.monitor_numbers
    if found := [f"{c.source} ({causes[c.source]})" for c in channels if c.source in causes]:
        raise UserError(
            f"{path}: a monitor's numbers are not EEG, and would leak the label into the input: "
            f"{listing(found)}. {remedy}"
        )


def missing_channels(channels: list[Channel]) -> list[str]:
    return [c.name for c in channels if c.source is None and not c.is_reference]


def why_not_repairable(
    montage: Montage, channels: list[Channel], unusable: Sequence[str]
) -> str | None:
    """Why these of the channels cannot all be interpolated."""
    located = {channel.name for channel in channels if channel.site}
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
