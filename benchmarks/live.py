"""The computing for one live update of an exported model, against the time between updates.

Without an argument, `depthnet` is first trained for a moment on two of the surgical patients.
"""

import json
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from turns import python, real_data

import anesflow
from anesflow.contracts.export import Reading
from anesflow.use.recording import read_signal
from anesflow.use.tracker import Tracker


def exported(folder: Path, root: Path) -> Path:
    others = sorted(path.name for path in root.glob("sub-*"))[2:]
    dataset = {"root": str(root), "exclude": others, "targets": {"bis": {"events": "bis"}}}
    experiment = {"datasets": ["d"], "target": "bis", "cv": "none", "export": True}
    experiment |= {"model": {"name": "depthnet"}, "train": {"epochs": 1}}
    study = {"datasets": {"d": dataset}, "experiments": {"e": experiment}}
    (folder / "config.yaml").write_text(json.dumps(study))
    python(folder, "-m", "anesflow", "run")
    return folder / "results/models/e"


def main() -> None:
    root = real_data("surgery")
    with tempfile.TemporaryDirectory() as scratch:
        model = anesflow.load_model(sys.argv[1] if sys.argv[1:] else exported(Path(scratch), root))
        device = model.estimator.device
    signal = read_signal(model.manifest, next(root.glob("sub-05/eeg/*.edf")), Reading())
    tracker, times = Tracker(model, signal.feed), []
    for first in range(0, signal.data.shape[1], 25):
        started = time.perf_counter()
        if list(tracker.push(signal.data[:, first : first + 25])):
            times.append(time.perf_counter() - started)
    median, longest = np.median(times), max(times)
    print(
        f"{len(times)} live updates on the {device}: median {median * 1e3:.0f} ms, longest "
        f"{longest * 1e3:.0f} ms; {model.settings.stride / median:.0f} times as fast as real time"
    )


if __name__ == "__main__":
    main()
