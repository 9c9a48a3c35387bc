"""Opening a recording's signal through mne-bids."""

import re
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import mne
import numpy as np
from mne_bids import BIDSPath, read_epochs_bids, read_raw_bids

from anesflow.bids.signalfiles import multiplexed, refuse_truncated, signal_files, truncated
from anesflow.errors import UserError

_VALUES_PER_PIECE = 100_000


def microvolts(raw: Any, names: Sequence[str], start: int = 0, stop: int | None = None) -> Any:
    picks = [raw.ch_names.index(name) for name in names]
    data = raw.get_data(picks, start=start, stop=stop)
    data *= 1e6
    return data


def all_microvolts(raw: Any, names: Sequence[str], path: Path) -> Any:
    """The whole of these channels, from the file that `raw` was opened on.

    BrainVision stores all channels of a moment together. Turned round in pieces that fit the cache,
    it gives MNE's numbers in a fraction of MNE's time.
    """
    if not (stored := multiplexed(path, raw.n_times, len(raw.ch_names))):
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


def joined_epochs(epochs: Any) -> Any:
    """Epochs end to end as one recording, with a `boundary` annotation at each seam."""
    raw = mne.io.RawArray(np.concatenate(epochs.get_data(), axis=1), epochs.info)
    seams = np.arange(1, len(epochs)) * len(epochs.times) / raw.info["sfreq"]
    return raw.set_annotations(mne.Annotations(seams, 0.0, "boundary"))


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turn whatever a format's reader raises into a message about the file."""
    try:
        with warnings.catch_warnings(action="ignore"), mne.use_log_level("error"):
            yield
    except (UserError, MemoryError):
        raise
    except Exception as error:
        data = path.with_suffix(".fdt")
        if path.suffix.lower() == ".set" and ".fdt" in str(error) and not data.exists():
            raise UserError(f"{data}: the file is missing. Put it beside {path.name}.") from None
        if data.exists() and re.search("reshape|number of samples", str(error)):
            raise truncated(data, f"it has not the samples that {path.name} promises") from None
        cause = (str(error).strip().splitlines() or [type(error).__name__])[0]
        raise UserError(
            f"{path}: cannot be read, and may be damaged or truncated ({cause:.150}). "
            "Copy or export it again, or exclude the participant."
        ) from None


@contextmanager
def open_signal(path: Path) -> Iterator[Any]:
    """An MNE Raw, not yet loaded.

    mne-bids is shown links to the signal files in a scratch folder. There it cannot leave lock
    files in the dataset, nor trip over sidecars, which planning has read in whatever form they had.
    """
    files = signal_files(path)
    with tempfile.TemporaryDirectory() as scratch:
        view = BIDSPath(
            root=scratch,
            subject="x",
            task="x",
            datatype="eeg",
            suffix="eeg",
            extension=path.suffix.lower(),
        ).mkdir()
        links = [view.fpath.with_suffix(file.suffix.lower()) for file in files]
        for link, file in zip(links, files, strict=True):
            link.symlink_to(file.absolute())
        with explained(path):
            refuse_truncated(files)
            yield _read(view, links)


def _read(view: BIDSPath, links: list[Path]) -> Any:
    if view.extension == ".vhdr":
        names = dict(zip(["data_fname", "marker_fname"], map(str, links[1:]), strict=False))
        return read_raw_bids(view, extra_params={"overrides": names})
    if view.extension != ".set":
        # EDF+ asks for UTF-8, but Latin-1 is common and never fails. Only ASCII marks are used.
        return read_raw_bids(view, extra_params={"encoding": "latin1"})
    try:
        return read_raw_bids(view)
    except TypeError as error:
        if "trials" not in str(error):
            raise
    return joined_epochs(read_epochs_bids(view))
