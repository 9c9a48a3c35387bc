"""Nothing old or incomplete in a results folder passes for current."""

import pytest
from support import plan_of, run_whole, write_dataset, write_study

import anesflow
from anesflow.runtime.outdated import retire_outdated, void_incomplete
from anesflow.store import Store

pytestmark = pytest.mark.xdist_group("outdated")


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("outdated")
    datasets = {"d": write_dataset(folder / "bids", seconds=4)}
    experiments = {"main": {"export": True}, "gone": {"export": True, "cv": "none"}}
    experiments["absent"] = experiments["gone"]
    return run_whole(write_study(folder, datasets, experiments)), datasets


@pytest.mark.parametrize(
    "name", ["states.tsv", "training.tsv", "latex/conditions.tex", "figures/people.png", "notes"]
)
def test_a_deleted_file_voids_its_experiments_stamp(study, name):
    plan, _ = study
    path = plan.store.experiment("main") / name
    stamp = Store.stamp(plan.store.experiment("main"), plan.summaries["main"].key)
    path.touch()  # The user's own notes are none of ours.
    kept = {file: file.read_bytes() for file in (path, stamp)}
    void_incomplete(plan)
    assert stamp.exists()
    path.unlink()
    void_incomplete(plan)
    assert stamp.exists() == (name == "notes")
    for file, content in kept.items():
        file.write_bytes(content)


def test_a_model_that_is_no_longer_exported_is_marked(study):
    plan, datasets = study
    experiments = {"main": {}, "absent": {"export": True, "datasets": ["elsewhere"]}}
    datasets = datasets | {"elsewhere": datasets["d"] | {"root": None}}
    plan = plan_of(write_study(plan.loaded.folder, datasets, experiments))
    for _ in range(2):
        retire_outdated(plan, plan.store)
    names = sorted(path.name for path in plan.store.model("").iterdir())
    assert names == ["absent", "gone (outdated)", "main (outdated)"]
    assert anesflow.load_model(plan.store.outdated_model("gone")).manifest.name == "gone"
