"""EEGLAB: a MAT file that holds its samples or names an .fdt, continuous or in epochs."""

import re
from pathlib import Path

import mne
import numpy as np
import scipy.io
from mne.io import BaseRaw

from anesflow.bids.formats.opened import Opened, Stated, joined_epochs, linked
from anesflow.bids.header import Mark
from anesflow.bids.signalfiles import FileSet, truncated
from anesflow.errors import UserError


def _continuous(path: Path) -> BaseRaw:
    try:
        return mne.io.read_raw_eeglab(path)
    except TypeError as error:
        if "trials" not in str(error):
            raise
    # Latencies count through the epochs as if they were joined.
    events = mne.read_annotations(path)
    marks = map(Mark, events.onset, np.nan_to_num(events.duration), events.description)
    return joined_epochs(mne.read_epochs_eeglab(path), marks)


def _naming(data: Path, main: Path, scratch: Path) -> Path:
    """A copy of the .set that names this data file."""
    content = {k: v for k, v in scipy.io.loadmat(main).items() if not k.startswith("__")}
    (content["EEG"][0, 0] if "EEG" in content else content)["data"] = data.name
    scipy.io.savemat(copy := scratch / "renamed.set", content, long_field_names=True)
    return copy


def read(files: FileSet, scratch: Path) -> Opened:
    main, data = files.main, files.data
    link = data and linked(data, scratch, ".fdt")
    try:
        try:
            raw = _continuous(linked(main, scratch, ".set"))
        except ValueError as error:
            if not link or "file extension" not in str(error):  # MNE refuses .FDT.
                raise
            raw = _continuous(_naming(link, main, scratch))
    except (OSError, ValueError) as error:
        if not data and ".fdt" in str(error):
            lost = main.with_suffix(".fdt")
            raise UserError(f"{lost}: the file is missing. Put it beside {main.name}.") from None
        if data and re.search("reshape|number of samples", str(error)):
            raise truncated(data, f"it has not the samples that {main.name} promises") from None
        raise

    stated = Stated(samples=lambda place: raw.get_data([place])[0] * 1e6)
    if data and raw.filenames[0] and raw.filenames[0].resolve() == data.resolve():
        surplus = data.stat().st_size - 4 * len(raw.ch_names) * raw.n_times
        if surplus < 0:
            raise truncated(data, f"it has not the samples that {main.name} promises")
        if surplus:
            stated.warnings.append(
                f"{data.name} holds more samples than {main.name} describes, and may belong to "
                "another recording."
            )
    return raw, stated
