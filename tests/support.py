"""Small BIDS datasets with planted effects, and two ways to run a study on them."""

import json
import os
import subprocess
import sys
import zlib
from pathlib import Path
from pkgutil import resolve_name

import numpy as np
import pandas as pd
import pybv
import pytest
import yaml

from anesflow import load_results
from anesflow.electrodes import TEN_TWENTY
from anesflow.errors import UserError
from anesflow.plan.build import build_plan
from anesflow.runtime.job import execute
from anesflow.store import PRODUCTS
from anesflow.study.load import load_study
from anesflow.summarise.outcome import gather_outcome
from anesflow.train.gathering import gather

REPOSITORY = Path(__file__).parents[1]
STAGES = {
    "filter": "anesflow.prepare.filtering:filter_recording",
    "clean": "anesflow.prepare.cleaning:clean_recording",
    "scale": "anesflow.prepare.scaling:scale_recording",
    "fit": "anesflow.train.fold:train_fold",
    "train": "anesflow.train.fold:train_fold",
    "predict": "anesflow.train.fold:predict_dataset",
    "summarise": "anesflow.summarise.experiment:summarise_experiment",
    "export": "anesflow.export.model:export_model",
    "report": "anesflow.report.page:write_report",
}
RHYTHMS = {"wake": 10, "deep": 2, "mild": 20}


def real_data(name):
    path = REPOSITORY.parent / "shared" / "data" / name
    if not path.exists():
        assert not os.environ.get("ANESFLOW_TEST_REAL_DATA"), f"{path} is missing"
        pytest.skip(f"needs the real recordings in ../shared/data/{name}")
    return path


def eeg(seed, seconds=12, sfreq=200, channels=20, rhythm=10, strength=12):
    """Noise in µV, with a rhythm of random phase per channel."""
    rng = np.random.default_rng(zlib.crc32(str(seed).encode()))
    times = np.arange(round(seconds * sfreq)) / sfreq
    waves = np.sin(2 * np.pi * rhythm * times + rng.uniform(0, 7, (channels, 1)))
    return rng.normal(0, 15, waves.shape) + strength * waves


def write_table(path, rows):
    path.parent.mkdir(parents=True, exist_ok=True)
    pd.DataFrame(rows).to_csv(path, sep="\t", index=False, na_rep="n/a")


def stem_of(root, name):
    """`sub-01_ses-1_task-x` to its place in the dataset, without the suffix."""
    folders = [part for part in name.split("_") if part.startswith(("sub-", "ses-"))]
    folder = root.joinpath(*folders, "eeg")
    folder.mkdir(parents=True, exist_ok=True)
    return folder / name


def write_recording(root, name, data, names=TEN_TWENTY, sfreq=200, events=None, **sidecar):
    stem = stem_of(root, name)
    pybv.write_brainvision(
        data=data * 1e-6,
        sfreq=sfreq,
        ch_names=list(names),
        fname_base=f"{name}_eeg",
        folder_out=stem.parent,
        overwrite=True,
    )
    fields = {"SamplingFrequency": sfreq, "PowerLineFrequency": 50, "EEGReference": "n/a"}
    Path(f"{stem}_eeg.json").write_text(json.dumps(fields | sidecar))
    if events is not None:
        write_table(Path(f"{stem}_events.tsv"), events)
    return Path(f"{stem}_eeg.vhdr")


def mark_bad(root, name, bad, names=TEN_TWENTY):
    statuses = ["bad" if channel in bad else "good" for channel in names]
    rows = {"name": list(names), "type": "EEG", "units": "µV", "status": statuses}
    write_table(Path(f"{stem_of(root, name)}_channels.tsv"), rows)


def write_dataset(root, people=3, states=("wake", "deep"), **signal):
    """A recording per person and state; returns the dataset's section of a study file."""
    for person in range(1, people + 1):
        for state in states:
            name = f"sub-{person:02}_task-{state}"
            write_recording(root, name, eeg(root.name + name, rhythm=RHYTHMS[state], **signal))
    return {"root": root.name, "states": {state: {"task": state} for state in states}}


def write_surgery(root, people=3, seconds=100, name="Frontal"):
    """One channel at 125 Hz, whose 30 Hz rhythm grows with a BIS that is given every 5 s."""
    for person in range(1, people + 1):
        bis = np.round(55 + 40 * np.sin(np.arange(seconds // 5) / 3 + person))
        data = eeg(person, seconds, 125, 1, rhythm=30, strength=np.repeat(bis, 625) / 3)
        events = {"onset": range(0, seconds, 5), "duration": 5, "bis": bis, "sqi": 90}
        write_recording(root, f"sub-{person:02}_task-surgery", data, [name], 125, events)
    return {"root": root.name, "targets": {"bis": {"events": "bis"}}}


def write_study(folder, datasets, experiments=None, **top):
    """Experiments use `bandpower` and the first dataset unless they say otherwise."""
    usual = {"datasets": [next(iter(datasets))], "model": {"name": "bandpower"}}
    experiments = {name: usual | own for name, own in (experiments or {"main": {}}).items()}
    path = folder / "config.yaml"
    study = {"datasets": datasets, "experiments": experiments, **top}
    path.write_text(yaml.safe_dump(study, sort_keys=False, allow_unicode=True), encoding="utf-8")
    return path


def plan_of(config):
    return build_plan(load_study(config))


def refusal(config):
    with pytest.raises(UserError) as caught:
        plan_of(config)
    return str(caught.value)


def run_here(config, rules=tuple(PRODUCTS), only=None, plan=None):
    """Run the jobs of these rules in this process, which is quicker than through Snakemake."""
    plan = plan or plan_of(config)
    plan.work.store_series(plan.store)
    for job in [plan.work.jobs[only]] if only else plan.work.jobs.values():
        if job.rule in rules and not (job.rule in PRODUCTS and plan.store.has(job.rule, job.key)):
            execute(resolve_name(STAGES[job.rule]), job.order, plan.store)
    return plan


def run_whole(config):
    return run_here(config, tuple(STAGES))


def predictions(config, experiment="main"):
    plan = run_here(config)
    return gather_outcome(plan.store, plan.summaries[experiment].spec).predictions


def fold_jobs(plan):
    return [job for job in plan.work.jobs.values() if job.rule in ("fit", "train")]


def windows_of(config, side="held_out", fold=0):
    """The examples on one side of a fold, and their windows."""
    plan = run_here(config, ("filter", "clean", "scale"))
    spec = fold_jobs(plan)[fold].spec
    examples = gather(plan.store, spec, getattr(spec, side), side == "trained")
    return examples.index, examples.batch(np.arange(len(examples)))


def table(folder, name, experiment="main"):
    path = folder / "results" / "experiments" / experiment / f"{name}.tsv"
    return pd.read_csv(path, sep="\t", dtype={"participant": str})


def command(*arguments):
    """A console script of this environment, as a user would call it."""
    return [str(Path(sys.executable).with_name(arguments[0])), *map(str, arguments[1:])]


def call(*arguments, cwd, ok=True, **options):
    done = subprocess.run(
        command(*arguments),
        cwd=cwd,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=900,
        **options,
    )
    assert (done.returncode == 0) == ok, done.stdout[-4000:]
    assert "Traceback" not in done.stdout, done.stdout[-4000:]
    return done.stdout


def assert_loads_as_written(results):
    """`load_results` gives every table of a results folder, with its columns and numbers."""
    for experiment in load_results(results).values():
        files = {path.stem: path for path in experiment.folder.glob("*.tsv")}
        assert {*files, "predictions"} == set(experiment.tables)
        assert len(experiment.predictions)
        for name, path in files.items():
            loaded, written = getattr(experiment, name), pd.read_csv(path, sep="\t")
            assert list(loaded) == list(written) and len(loaded) == len(written)
            for column in loaded.select_dtypes(["number", "bool"]):
                np.testing.assert_allclose(loaded[column], written[column].astype(float), 1e-6)
            for column in set(written.select_dtypes("number")) - set(experiment.design[0].levels):
                is_name = (
                    column in ("participant", "state", "true", "predicted", "a", "b")
                    or written[column].isna().all()
                )
                assert is_name or pd.api.types.is_numeric_dtype(loaded[column]), (name, column)
