"""Opening a recording in any format: for a study, an import, a prediction or a replay."""

import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from mne.io import BaseRaw

from anesflow.bids.formats import bis, brainvision, edf, eeglab, others, sedline
from anesflow.bids.formats.opened import Opened, Stated, explained
from anesflow.bids.signalfiles import FileSet, Format, file_set
from anesflow.contracts.prepare import Channel

_VALUES_PER_PIECE = 200_000
_READERS: dict[Format, Callable[[FileSet, Path], Opened]] = {
    Format.EDF: edf.read,
    Format.BDF: edf.read,
    Format.BRAINVISION: brainvision.read,
    Format.EEGLAB: eeglab.read,
    Format.FIF: others.read_fif,
    Format.EGI: others.read_egi,
    Format.MFF: others.read_mff,
    Format.NEXSTIM: others.read_nexstim,
    Format.BIS: bis.read,
    Format.SEDLINE: sedline.read,
}


@contextmanager
def open_signal(source: Path | FileSet) -> Iterator[BaseRaw]:
    """An MNE Raw, loaded only where the format demands it, with its marks in stored time.

    MNE goes by names, so it is shown links or repaired copies in a scratch folder.
    """
    files = source if isinstance(source, FileSet) else file_set(source)
    with tempfile.TemporaryDirectory() as scratch, explained(files.main):
        raw, stated = _READERS[files.format](files, Path(scratch))
        stated.files, stated.warnings = files, [*files.warnings, *stated.warnings]
        raw.info["temp"] = stated
        yield raw


def stated_by(raw: BaseRaw) -> Stated:
    """What else the file said, if `open_signal` opened it."""
    stated = raw.info.get("temp")
    return stated if isinstance(stated, Stated) else Stated()


def microvolts(
    raw: BaseRaw, names: Sequence[str], start: int = 0, stop: int | None = None
) -> np.ndarray:
    picks = [raw.ch_names.index(name) for name in names]
    data = raw.get_data(picks, start=start, stop=stop)
    data *= 1e6
    return data


def all_microvolts(raw: BaseRaw, names: Sequence[str]) -> np.ndarray:
    """The whole of these channels.

    BrainVision stores all channels of a moment together. Turned round in pieces that fit the cache,
    it gives MNE's numbers in a fraction of MNE's time.
    """
    files, stored = stated_by(raw).files, None
    if files and files.format is Format.BRAINVISION:
        stored = brainvision.multiplexed(files, raw.n_times, len(raw.ch_names))
    if not stored:
        return microvolts(raw, names)
    picks = [raw.ch_names.index(name) for name in names]
    units = np.array([[channel["range"] * channel["cal"]] for channel in raw.info["chs"]])[picks]
    data, step = np.empty((len(picks), raw.n_times)), _VALUES_PER_PIECE // len(raw.ch_names) + 1
    with stored[0].open("rb") as file:
        for start in range(0, raw.n_times, step):
            frames = np.fromfile(file, stored[1], step * len(raw.ch_names))
            piece = data[:, start : start + step]
            np.multiply(frames.reshape(-1, len(raw.ch_names))[:, picks].T, units, out=piece)
            piece *= 1e6
    return data


def selected(raw: BaseRaw, channels: list[Channel]) -> np.ndarray:
    """With zeros for those that the file lacks."""
    sources = [channel.source for channel in channels]
    present = all_microvolts(raw, [source for source in sources if source])
    if all(sources):
        return present
    data = np.zeros((len(channels), raw.n_times))
    data[[source is not None for source in sources]] = present
    return data
