"""From the labels of a file's channels to the names of electrodes."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from anesflow.electrodes import canonical, electrode_of, is_standard, pair_of, words_of
from anesflow.files.table import fold

_AGAINST_AN_EAR = re.compile(r".+[\s_:-][AM][12]([+/]?[AM]?2)?\W*", re.IGNORECASE)
_NUMBERED_COPY = re.compile(r"(.+)-(\d+)")


@dataclass(frozen=True)
class Named:
    """`names` and `pairs` are keyed by the file's labels."""

    names: dict[str, str]
    # What the channels were all measured against, if their labels say so.
    reference: str | None
    # The bipolar channels, which are neither of their electrodes.
    pairs: dict[str, tuple[str, str]]


def first_written(labels: Sequence[str]) -> dict[str, str]:
    """MNE numbers the channels that share a label from 0 on. This takes the numbers off."""
    written = {}
    for label in labels:
        copy = _NUMBERED_COPY.fullmatch(label)
        is_copy = copy and {f"{copy[1]}-0", f"{copy[1]}-1"} <= set(labels)
        written[label] = copy[1] if copy and is_copy else label
    return written


def name_channels(labels: Sequence[str]) -> Named:
    """`Fp1-Cz, Fp2-Cz, …` are electrodes against Cz; other pairs stay as they are."""
    written = first_written(labels)
    names = {label: electrode_of(text) for label, text in written.items()}
    pairs = {
        label: pair
        for label, text in written.items()
        if not is_standard(names[label]) and (pair := pair_of(text))
    }
    to_ear = [label for label in labels if _AGAINST_AN_EAR.fullmatch(label)]
    single = {name for label, name in names.items() if is_standard(name) and label not in to_ear}
    free = {label: pair for label, pair in pairs.items() if pair[0] not in single}
    reference = _shared_reference(list(free.values()), sum(map(is_standard, set(names.values()))))
    for label, (first, second) in free.items():
        if second == reference:
            names[label] = first
            del pairs[label]
            single.add(first)
    for label in to_ear:
        if names[label] in single:
            pairs[label] = (names[label], words_of(label)[-1])
            names[label] = "-".join(pairs[label]).upper()
    plain = {label: canonical(label) for label in labels}
    names |= {label: plain[label] for label in labels if written[label] != label and label in pairs}
    return Named(names, reference, pairs)


def _shared_reference(pairs: Sequence[tuple[str, str]], single_electrodes: int) -> str | None:
    if not pairs:
        return None
    [(second, count)] = Counter(second for _, second in pairs).most_common(1)
    against = {first for first, other in pairs if other == second}
    derived = sum({*pair} <= against for pair in pairs)
    if count <= (len(pairs) - derived) / 2:
        return None
    # A few pairs among single electrodes are extra channels, and say nothing of the reference.
    return second if not is_standard(second) or count > single_electrodes else None


def renamed(names: Mapping[str, str], rename: Mapping[str, str]) -> dict[str, str]:
    """For each label that `rename` means, the key that means it. The closest spelling decides."""
    found: dict[str, str] = {}
    spelled = {old: [label for label in names if fold(label) == fold(old)] for old in rename}
    for old, labels in spelled.items():
        found |= dict.fromkeys(labels, old)
    for old in (old for old in rename if not spelled[old]):
        plain, free = canonical(old), [label for label in names if label not in found]
        # `Fp1-1: spare` is for files with two Fp1, and must not take the only one of another file.
        is_alias = is_standard(electrode_of(rename[old])) and not _NUMBERED_COPY.fullmatch(old)
        choices = (
            [label for label in free if plain in (names[label], canonical(label))],
            [label for label in free if is_alias and electrode_of(old) == names[label]],
            [label for label in free if plain == re.split(r"\s*[(\[]", canonical(label))[0]],
            [label for label in free if pair_of(old) and pair_of(old) == pair_of(label)],
        )
        found |= dict.fromkeys(next(filter(None, choices), []), old)
    return found
