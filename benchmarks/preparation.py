"""From a file to scaled windows, against a plain MNE script that stops at the resampled signal.

If mne-bids-pipeline is on the PATH, it is timed too, against `anesflow run prepared`.
"""

import shutil
import subprocess
import tempfile
from functools import partial
from pathlib import Path
from pkgutil import resolve_name

import mne
import mne_bids
import numpy as np
from scipy.signal import lfilter
from threadpoolctl import threadpool_limits
from turns import in_turns, python

from anesflow.plan.build import build_plan
from anesflow.runtime.job import execute
from anesflow.study.load import load_study

STAGES = {
    "filter": "anesflow.prepare.filtering:filter_recording",
    "clean": "anesflow.prepare.cleaning:clean_recording",
    "scale": "anesflow.prepare.scaling:scale_recording",
}
STUDY = """\
datasets: {d: {root: bids, targets: {y: {by_state: {all: 1}}}}}
experiments:
  e: {datasets: [d], target: y, cv: none, export: true, model: {name: bandpower},
      preprocess: {channels: %s}}
"""
PIPELINE = """\
bids_root, deriv_root, task, task_is_rest, ch_types = "bids", "pipeline", "baseline", True, ["eeg"]
l_freq, h_freq, notch_freq, raw_resample_sfreq = 0.5, 40, 50, 100
epochs_tmin, rest_epochs_duration, rest_epochs_overlap, baseline = 0, 1, 0, None
"""


def write_recording(folder: Path, names: list[str], sfreq: int) -> Path:
    """Five minutes of simulated EEG: red noise, with offsets and line noise."""
    rng, times = np.random.default_rng(0), np.arange(300 * sfreq) / sfreq
    data = lfilter([1], [1, -np.exp(-20 / sfreq)], rng.normal(size=(len(names), len(times))))
    data = data * 20 / data.std() + 10 * np.sin(100 * np.pi * times)
    data += rng.normal(0, 500, (len(names), 1))
    raw = mne.io.RawArray(data * 1e-6, mne.create_info(names, sfreq, "eeg"))
    raw.info["line_freq"] = 50
    path = mne_bids.BIDSPath("01", task="baseline", root=folder / "bids")
    return mne_bids.write_raw_bids(raw, path, format="BrainVision", allow_preload=True).fpath


def plain(path: Path, picks: list[str]) -> np.ndarray:
    raw = mne.io.read_raw(path).pick(picks).load_data()
    raw.filter(0.5, 40).notch_filter(50).resample(100, method="polyphase")
    return raw.get_data(units="uV").T


def compare(folder: Path, path: Path, channels: str) -> None:
    (folder / "config.yaml").write_text(STUDY % channels)
    plan = build_plan(load_study(folder / "config.yaml"))
    jobs = [job for job in plan.work.jobs.values() if job.rule in STAGES]
    picks = [channel.source for channel in jobs[0].spec.channels]

    def ours() -> None:
        for job in jobs:
            execute(resolve_name(STAGES[job.rule]), job.order, plan.store)

    def on_one_thread() -> None:
        with threadpool_limits(1):  # As a job is.
            ours()

    outputs = []
    own, theirs = in_turns(on_one_thread, lambda: outputs.append(plain(path, picks)))
    found = np.load(plan.store.product("filter", jobs[0].key) / "signal.npy")[1000:-1000]
    expected = outputs[0][1000:-1000]
    difference = np.abs(found - expected).max() / expected.std()
    print(
        f"  {len(picks)} channels kept: {own:.2f} s against {theirs:.2f} s, "
        f"{theirs / own:.1f} times as fast; largest difference {difference:.3%} of the SD"
    )


def compare_commands(folder: Path, pipeline: str) -> None:
    (folder / "pipeline.py").write_text(PIPELINE)
    shutil.rmtree(folder / "results")
    steps = "--steps=preprocessing/data_quality,preprocessing/frequency_filter"
    arguments = [pipeline, "--config=pipeline.py", steps]
    own, theirs = in_turns(
        partial(python, folder, "-m", "anesflow", "run", "prepared"),
        partial(subprocess.run, arguments, cwd=folder, check=True, capture_output=True),
        rounds=1,
    )
    print(f"  as whole commands: {own:.1f} s against mne-bids-pipeline's {theirs:.1f} s")


def main() -> None:
    mne.set_log_level("error")
    cap = [*mne.channels.make_standard_montage("biosemi64").ch_names, "PO9"]
    for names, sfreq in [(cap, 5000), ([f"E{n}" for n in range(1, 258)], 1000)]:
        print(f"Preparing 5 min of {len(names)} channels at {sfreq} Hz", flush=True)
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            path = write_recording(folder, names, sfreq)
            for channels in ("10-20", "all"):
                compare(folder, path, channels)
            if pipeline := shutil.which("mne_bids_pipeline"):
                compare_commands(folder, pipeline)


if __name__ == "__main__":
    main()
