"""Which files make one case of a monitor's export. Nothing here imports MNE or NumPy."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

BIS_EEG = (".r4a", ".r2a")
BIS_ENDINGS = (*BIS_EEG, ".spa", ".h_a", ".t_a", ".o_a", ".f_a", ".e_a", ".m_a", ".ara")
SEDLINE_NAME = re.compile(r"EEG_(\d{6}_\d{6})", re.IGNORECASE)
_SEDLINE_LABEL = re.compile(rb"EEG [LR][12] ?\(F", re.IGNORECASE)


def files_below(folder: Path) -> Iterator[Path]:
    """Without hidden ones, such as the copies in a memory stick's bin. Links are followed once."""
    waiting, seen = [folder], set[Path]()
    while waiting:
        if (place := waiting.pop()).resolve() not in seen:
            seen.add(place.resolve())
            for path in sorted(place.glob("[!.$]*")):
                if path.is_dir():
                    waiting.append(path)
                else:
                    yield path


def bis_cases(files: Iterable[Path]) -> list[Path]:
    """One file of each set that has EEG or values."""
    cases = {
        (path.parent, path.stem.casefold()): path
        for path in files
        if path.suffix.lower() in (*BIS_EEG, ".spa")
    }
    return [cases[key] for key in sorted(cases)]


def is_sedline(path: Path) -> bool:
    """By its name or its labels, so that a folder of other EDF files is never joined."""
    if path.suffix.lower() != ".edf":
        return False
    if SEDLINE_NAME.match(path.name):
        return True
    with suppress(OSError), path.open("rb") as file:
        return bool(_SEDLINE_LABEL.search(file.read(512), 256))
    return False


def sedline_cases(files: Iterable[Path]) -> dict[Path, tuple[Path, ...]]:
    """Each case's folder, and its EDF files."""
    cases: dict[Path, tuple[Path, ...]] = {}
    for path in sorted(filter(is_sedline, files)):
        cases[path.parent] = (*cases.get(path.parent, ()), path)
    return cases
