"""Which of a recording's channels feed a model that takes any from the forehead."""

import re
from pathlib import Path

from anesflow.bids.advice import Advice
from anesflow.bids.channels import Montage
from anesflow.electrodes import is_forehead, pair_of, words_of
from anesflow.errors import UserError, listing

# What SedLine and VitalDB call theirs. On a cap, or beside an EEG3, such names mean nothing.
_OF_A_MONITOR = re.compile(r"(SEDLINE)?(EEG)?[LR][12]|(BIS)?EEG[12](WAV)?")
_MOST_OF_A_MONITOR = 6


def _on_the_forehead(names: list[str]) -> list[str]:
    joined = {name: "".join(words_of(name)) for name in names}
    is_monitor = len(names) <= _MOST_OF_A_MONITOR and "EEG3" not in joined.values()
    return [
        name
        for name in names
        if any(map(is_forehead, pair_of(name) or [name]))
        or (is_monitor and _OF_A_MONITOR.fullmatch(joined[name]))
    ]


def choose_channels(path: Path, montage: Montage, trained_on: tuple[str, ...]) -> dict[str, str]:
    """Names by label. A model that was trained elsewhere on the head keeps to its own channels."""
    eeg = [name for name in montage.eeg if not montage.is_reference(name)] or montage.eeg
    own = [] if _on_the_forehead([*trained_on]) else [n for n in eeg if n in trained_on]
    if not (chosen := own or _on_the_forehead(eeg) or eeg * (len(eeg) == 1)):
        present = listing((labels[0] for labels in montage.sources.values()), 8)
        raise UserError(
            f"{path}: has no {'channel known to be on the forehead' if eeg else 'channel of EEG'}. "
            f"It has {present}. Say which to use by naming it Fp1, with {Advice().rename}."
        )
    return {
        label: name
        for name in chosen
        for label in montage.sources[name]
        if label not in montage.monitor_numbers
    }


def note_on(channels: dict[str, str]) -> str:
    labels = listing(channels, len(channels))
    if len(channels) > 1:
        return f"Channels used: {labels}. A window's value is the mean of its good ones."
    return f"Channel used: {labels}."
