"""What the importers of published datasets share."""

from fnmatch import fnmatch
from pathlib import Path

import mne
import numpy as np
from numpy.typing import ArrayLike
from pymatreader import read_mat

from anesflow.bids.formats.opened import explained
from anesflow.errors import UserError, listing
from anesflow.files.text import require_content


def from_microvolts(
    data: np.ndarray, names: list[str], sfreq: float, line_freq: float
) -> mne.io.RawArray:
    info = mne.create_info(names, sfreq, "eeg")
    info["line_freq"] = line_freq
    return mne.io.RawArray(data * 1e-6, info, verbose="error")


def read_matlab(path: Path, *variables: str) -> list[ArrayLike]:
    require_content(path)
    with explained(path):
        content = read_mat(str(path))
    if absent := [name for name in variables if name not in content]:
        raise UserError(f"{path}: has no variable {listing(absent)}. Use the file as published.")
    return [content[name] for name in variables]


def files_in(source: Path, pattern: str) -> list[Path]:
    """The source itself if it is such a file, or else those anywhere below it."""
    found = source.rglob("*") if source.is_dir() else iter([source])
    found = (path for path in found if fnmatch(path.name.lower(), pattern))
    files = sorted(path for path in found if not path.name.startswith("."))
    if not files:
        raise UserError(f"{source}: holds no {pattern}. Name the folder that you unpacked.")
    return files
