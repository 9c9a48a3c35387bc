"""A results folder and exports that the released code wrote, opened by today's."""

import json
import os
import shutil
import subprocess
import sys

import pandas as pd
import pytest
import yaml
from support import (
    REPOSITORY,
    assert_loads_as_written,
    plan_of,
    run_whole,
    table,
    write_dataset,
    write_study,
)

import anesflow
from anesflow.plan.explain import describe, outlook
from anesflow.plan.unused import unused_paths

pytestmark = pytest.mark.xdist_group("upgrade")

RELEASE = "fcadeb2"
RECORDING = "bids/sub-01/eeg/sub-01_task-wake_eeg.vhdr"
EVERYONE = {"cv": "none", "export": True}
MLP = {"model": {"name": "mlp", "width": 0.01}}
UNAFFECTED = {
    "plain": {"export": True, "test_on": ["other"], "explain": True},
    "unread": {"train": {"epochs": 3, "optimizer": "adam"}, "test_on": ["other"]},
    "own-values": {"target": "dose", "train": {"weighting": "balanced"}},
    "links": {"model": {"name": "lda"}, "preprocess": {"window": 2, "ica": False}} | EVERYONE,
    "network": MLP | {"train": {"epochs": 1, "loss": "mae", "patience": 9}} | EVERYONE,
}
CORRECTED = {
    "weighted": {"train": {"weighting": "balanced"}},
    "penalised": {"target": "y", "model": {"name": "inception", "width": 0.125}}
    | {"preprocess": {"window": 1}, "train": {"epochs": 1, "validation": 0}}
    | EVERYONE,
}
AS_RELEASED = f"""
import pathlib, anesflow, support
from anesflow.plan.explain import remember
assert anesflow.__version__ == "0.2.0"
config = pathlib.Path("config.yaml")
remember(support.run_here(config, set(support.STAGES) - {{"report"}}), set())
for model in pathlib.Path("results/models").iterdir():
    anesflow.predict(model, {RECORDING!r}).to_parquet(f"{{model.name}}.parquet")
"""


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    code, folder = tmp_path_factory.mktemp("code"), tmp_path_factory.mktemp("study")
    archive = subprocess.run(["git", "archive", RELEASE], cwd=REPOSITORY, capture_output=True)
    if archive.returncode:
        assert not os.environ.get("CI"), archive.stderr
        pytest.skip(f"needs the commit {RELEASE} in the clone's history")
    subprocess.run(["tar", "-x"], input=archive.stdout, cwd=code, check=True)
    datasets = {"d": write_dataset(folder / "bids", seconds=6, strength=4)}
    datasets["other"] = write_dataset(folder / "other", 1, seconds=4)
    (folder / "bids/participants.tsv").write_text("participant_id\tdose\n01\t1\n02\t5\n03\t2\n")
    datasets["d"]["targets"] = {"y": {"by_state": {"wake": 90, "deep": 40}}}
    datasets["d"]["targets"]["dose"] = {"participants": "dose"}
    write_study(folder, datasets, UNAFFECTED | CORRECTED, report={"formats": []})
    paths = {"PYTHONPATH": f"{code / 'src'}{os.pathsep}{code / 'tests'}"}
    subprocess.run(
        [sys.executable, "-c", AS_RELEASED], cwd=folder, env=os.environ | paths, check=True
    )
    return folder


@pytest.fixture
def config(released, tmp_path):
    return shutil.copytree(released, tmp_path / "moved") / "config.yaml"


def edit(config, experiment, **train):
    study = yaml.safe_load(config.read_text())
    study["experiments"][experiment]["train"] |= train
    config.write_text(yaml.safe_dump(study, sort_keys=False))


def pending(config):
    return {view.name: view.reasons for view in outlook(plan_of(config)) if view.reasons}


def test_only_corrected_folds_train_again_and_the_plan_says_why(config):
    reasons = pending(config)
    assert {name: own.total() for name, own in reasons.items()} == {"weighted": 3, "penalised": 1}
    assert "'balanced' is corrected" in str(reasons["weighted"])
    assert "L2 penalty" in str(reasons["penalised"])
    assert "jobs done, 0 to run" in describe(plan_of(config))


def test_the_thesis_weights_and_unread_settings_find_the_stored_folds(config):
    edit(config, "weighted", weighting="thesis")
    edit(config, "unread", epochs=7)
    edit(config, "network", loss="mse", patience=2)
    assert list(pending(config)) == ["penalised"]


def test_stored_folds_give_the_same_tables(config, released):
    study = yaml.safe_load(config.read_text())
    study["experiments"] = {name: study["experiments"][name] for name in UNAFFECTED}
    config.write_text(yaml.safe_dump(study, sort_keys=False))
    plan = run_whole(config)
    folds = [{path.name for path in f.glob("results/folds/*")} for f in (config.parent, released)]
    assert folds[0] == folds[1]
    needed = {key for planned, *_ in plan.experiments.values() for key in planned.folds}
    assert not needed & {path.name for path in unused_paths(plan)}
    for name in ("plain", "unread", "own-values"):
        for path in (released / "results/experiments" / name).glob("*.tsv"):
            old, new = (table(folder, path.stem, name) for folder in (released, config.parent))
            pd.testing.assert_frame_equal(new[old.columns], old, obj=f"{name}/{path.name}")


@pytest.mark.parametrize("name", ["plain", "links", "network", "penalised"])
def test_exports_predict_as_they_did(released, name):
    model = released / "results/models" / name
    assert json.loads((model / "model.json").read_text())["format"] == 1
    before = pd.read_parquet(released / f"{name}.parquet")
    now = anesflow.predict(model, released / RECORDING)
    pd.testing.assert_frame_equal(now[before.columns], before, rtol=1e-6)


def test_released_results_load_as_data_frames(released):
    assert_loads_as_written(released / "results")
    plain = anesflow.load_results(released / "results")["plain"]
    assert set(plain.scores["participant"]) == {"01", "02", "03"}
    assert plain.design[0].settings["model.name"] == "bandpower"
