"""Which folds a change trains again, counted on real runs.

After each change, every table and the whole report must equal those made in an empty folder.
"""

import os
import re
import shutil
import tempfile
from pathlib import Path

import pandas as pd
import yaml
from support import (
    REPOSITORY,
    call,
    eeg,
    mark_bad,
    plan_of,
    run_here,
    run_whole,
    write_dataset,
    write_recording,
    write_study,
)

from anesflow.plan.explain import describe
from anesflow.plan.history import remember


def products(folder, pattern):
    """Inodes could be reused, and a copy keeps none; dates survive `copytree`."""
    return {path.parent.name: path.stat().st_mtime_ns for path in folder.glob(f"results/{pattern}")}


def published(config):
    plan = plan_of(config)
    # The graph of jobs says which of them the last run computed.
    page = re.sub('<section id="jobs">.*?</section>', "", plan.store.report.read_text(), flags=re.S)
    found = {"report": page}
    for name in plan.experiments:
        folder = plan.store.experiment(name)
        found |= {f"{name}/{path.name}": path.read_text() for path in folder.glob("*.tsv")}
        found[name] = pd.read_parquet(folder / "predictions.parquet").to_csv()
    return found


class Study:
    """`classes` has 6 folds on a, `dose` 3 on a without cleaning, and `other` 2 on b."""

    def __init__(self, folder, experiments=("classes", "dose", "other")):
        self.folder = folder
        folder.mkdir()
        datasets = {}
        for name, people in [("a", 3), ("b", 2), ("c", 1), ("d", 1)]:
            datasets[name] = write_dataset(folder / name, people, seconds=5, strength=3)
            datasets[name]["targets"] = {"y": {"by_state": {"wake": 0, "deep": 1}}}
        known = {
            "classes": {"factors": {"preprocess.reference": ["average", "cz"]}},
            "dose": {"target": "y", "preprocess": {"cleaning": "none", "window": 1}},
            "other": {"target": "y", "datasets": ["b"]},
        }
        chosen = {name: known[name] for name in experiments}
        write_study(folder, datasets, chosen, report={"formats": []})
        self.config = yaml.safe_load(self.path.read_text())
        self.expected = None

    @property
    def path(self):
        return self.folder / "config.yaml"

    def from_scratch(self):
        with tempfile.TemporaryDirectory() as scratch:
            ignored = shutil.ignore_patterns("results", ".snakemake")
            fresh = Path(shutil.copytree(self.folder, Path(scratch) / "study", ignore=ignored))
            run_whole(fresh / "config.yaml")
            return published(fresh / "config.yaml")

    def run(self, trains, why="", prepares=None, text=None, same=False, snakefile=None):
        """`same` says that the last results made from scratch are still the right ones."""
        self.path.write_text(text or yaml.safe_dump(self.config, sort_keys=False))
        forecast = describe(plan_of(self.path))
        assert f"done, {trains} to train" in forecast.splitlines()[-1]
        assert why in forecast
        patterns = ("folds/*/fold.json", "prepared/*/*/record.json")
        before = [products(self.folder, pattern) for pattern in patterns]
        call("snakemake", "-c2", "-s", snakefile or REPOSITORY / "Snakefile", cwd=self.folder)
        trained, prepared = (
            len(products(self.folder, pattern).items() - old.items())
            for pattern, old in zip(patterns, before, strict=True)
        )
        assert trained == trains
        if trains:
            page = (self.folder / "results/report.html").read_text()
            assert f"with {trains} of the folds" in page
        if prepares is not None or not trains:
            assert prepared == (prepares or 0)
        self.expected = self.expected if same else self.from_scratch()
        assert published(self.path) == self.expected


def test_changes_that_train_nothing(tmp_path, subtests):
    study = Study(tmp_path / "study", ["classes"])
    study.run(6, "new experiment")
    classes = study.config["experiments"]["classes"]

    with subtests.test("no change"):
        study.run(0, same=True)
    with subtests.test("comments, 1 as 1.0, defaults spelled out, threads and memory"):
        classes["preprocess"] = {"window": 1.0, "band": [0.5, 40], "channels": "10-20"}
        classes["train"] = {"learning_rate": 1, "epochs": 10.0}
        classes["cv"] = "lopo"
        study.config["resources"] = {"threads": 2, "mem_mb": 9000}
        study.run(
            0, text="# A comment\n" + yaml.safe_dump(study.config, sort_keys=False), same=True
        )
        del study.config["resources"]
    with subtests.test("a table and a figure deleted"):
        paths = [
            study.folder / "results/experiments/classes" / name
            for name in ("states.tsv", "figures/people.svg")
        ]
        for path in paths:
            path.unlink()
        study.run(0, same=True)
        assert all(path.exists() for path in paths)
    with subtests.test("recordings touched"):
        for path in (study.folder / "a").rglob("*"):
            path.touch()
        study.run(0, same=True)
    with subtests.test("the folder copied, without Snakemake's records"):
        ignored = shutil.ignore_patterns(".snakemake")
        study.folder = Path(shutil.copytree(study.folder, tmp_path / "a copy", ignore=ignored))
        study.run(0, same=True)
    with subtests.test("the folder moved, and the package reinstalled"):
        study.folder = study.folder.rename(tmp_path / "moved")
        for name in ("src", "workflow", "profiles", "envs"):
            shutil.copytree(REPOSITORY / name, tmp_path / "new" / name, copy_function=shutil.copy)
        study.run(0, same=True, snakefile=shutil.copy(REPOSITORY / "Snakefile", tmp_path / "new"))
    with subtests.test("A to B to A"):
        first = study.expected
        classes["preprocess"]["band"] = [1, 30]
        study.run(6, "preprocess.band changed")
        assert study.expected != first
        classes["preprocess"]["band"], study.expected = [0.5, 40], first
        study.run(0, same=True)
    with subtests.test("key order, the states' included"):
        study.run(0, text=yaml.safe_dump(study.config, sort_keys=True))
    with subtests.test("a statistics and a figure setting"):
        classes["statistics"] = {"metric": "auc", "alpha": 0.01}
        study.config["report"] = {"formats": ["pdf"], "title": "Another"}
        study.run(0)
    with subtests.test("an experiment renamed, and copied"):
        study.config["experiments"] = {"renamed": classes, "copied": dict(classes)}
        study.config["report"]["formats"] = []
        study.run(0)


def test_changes_that_train_only_what_they_affect(tmp_path, subtests):
    study = Study(tmp_path / "study")
    run_whole(study.path)
    remember(plan_of(study.path), set())
    datasets, experiments = study.config["datasets"], study.config["experiments"]

    with subtests.test("one experiment's windows, and epochs that its model does not read"):
        experiments["dose"]["train"] = {"epochs": 3, "max_windows": 12}
        study.run(3, "3: train.max_windows changed\n", prepares=0)
    with subtests.test("one dataset's target values"):
        datasets["b"]["targets"]["y"]["by_state"]["deep"] = 7
        study.run(2, "target values of sub-01 of b, sub-02 of b changed", prepares=0)
    with subtests.test("a recording's content, with the same size and an older date"):
        name = "sub-03_task-deep"
        path = write_recording(study.folder / "a", name, eeg(9, 5, rhythm=2, strength=3))
        for file in path.parent.iterdir():
            os.utime(file, (1e9, 1e9))
        study.run(9, "sub-03 of a changed", prepares=6)
    with subtests.test("a channel marked bad, where it is cleaned and trained on"):
        mark_bad(study.folder / "a", "sub-02_task-wake", ["F3"])
        study.run(4, "4: sub-02 of a changed", prepares=3)
    with subtests.test("a participant excluded"):
        datasets["a"]["exclude"] = ["01"]
        study.run(6, "sub-01 of a removed", prepares=0)


def test_forcing_trains_again_in_order_and_to_the_same_result(tmp_path):
    study = Study(tmp_path / "study", ["other"])
    run_here(study.path)
    before = products(study.folder, "folds/*/fold.json")
    tables = [path.read_bytes() for path in study.folder.glob("results/folds/*/*.parquet")]
    call("anesflow", "run", "trained", "--forceall", cwd=study.folder)
    assert len(products(study.folder, "folds/*/fold.json").items() - before.items()) == 2
    assert {path.read_bytes() for path in study.folder.glob("results/folds/*/*.parquet")} == set(
        tables
    )


def test_additions_train_only_what_is_new(tmp_path, subtests):
    study = Study(tmp_path / "study", ["classes"])
    run_whole(study.path)
    remember(plan_of(study.path), set())
    classes = study.config["experiments"]["classes"]

    with subtests.test("a factor level, with the prepared files deleted to save room"):
        shutil.rmtree(study.folder / "results/prepared")
        classes["factors"]["preprocess.reference"].append("frontal")
        study.run(3, "3: new condition")
    with subtests.test("a first test dataset needs a model of everyone"):
        classes["test_on"] = ["c"]
        study.run(3)
    with subtests.test("a second one needs none"):
        classes["test_on"] = ["c", "d"]
        study.run(0, prepares=10)
    with subtests.test("clean lists, then deletes, what is no longer needed"):
        classes["factors"]["preprocess.reference"].remove("cz")
        study.config["experiments"] = {"renamed": classes}
        study.run(0)
        notes = study.folder / "results/experiments/classes/notes.txt"
        notes.write_text("mine")
        listed = call("anesflow", "clean", cwd=study.folder)
        assert listed.count("/folds/") == 4
        assert len(products(study.folder, "folds/*/fold.json")) == 12
        call("anesflow", "clean", "--delete", cwd=study.folder)
        assert len(products(study.folder, "folds/*/fold.json")) == 8
        assert list(notes.parent.iterdir()) == [notes]
        study.run(0, same=True)
