"""The `filter` stage: select channels, band-pass, notch and resample."""

from pathlib import Path

import numpy as np

from anesflow.bids.cache import content_digest, signature
from anesflow.bids.signal import open_signal, selected
from anesflow.bids.signalfiles import signal_files
from anesflow.contracts.prepare import FilterRecord, FilterSpec
from anesflow.errors import UserError
from anesflow.signals.filtering import filter_signal
from anesflow.store import Store


def filter_recording(spec: FilterSpec, store: Store, out: Path) -> FilterRecord:
    path = Path(spec.path)
    with open_signal(path) as raw:
        native = float(raw.info["sfreq"])
        data = selected(raw, spec.channels)
    files = signal_files(path)
    if signature(files) != spec.signature and content_digest(files) != spec.content:
        raise UserError(f"{path}: the file changed after this run was planned. Run again.")
    signal, record = filter_signal(data, native, spec, path)
    np.save(out / "signal.npy", signal)
    return record
