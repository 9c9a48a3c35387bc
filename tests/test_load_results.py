"""`load_results`, against the files as a careful reader would parse them."""

import json
import re
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from support import (
    REPOSITORY,
    assert_loads_as_written,
    eeg,
    run_whole,
    write_recording,
    write_study,
)

import anesflow
from anesflow import UserError

pytestmark = [
    pytest.mark.xdist_group("load_results"),
    pytest.mark.filterwarnings("error:.*outdated"),
]

PEOPLE = ["001", "1e3", "NA", "true"]
LEVELS = ["0.10", "1e3"]
CANDIDATES = ["n/a", "=x", "'=x"]


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("odd")
    for person in PEOPLE:
        for task, rhythm in [("a", 10), ("b", 3)]:
            name = f"sub-{person}_task-{task}"
            write_recording(folder / "bids", name, eeg(name, seconds=6, rhythm=rhythm, strength=2))
    datasets = {"d": {"root": "bids", "states": {"None": {"task": "a"}, "01": {"task": "b"}}}}
    weights = zip(CANDIDATES, ["none", "balanced", "thesis"], strict=True)
    main = {
        "cv": {"folds": 2},
        "factors": {"preprocess.scaling": dict(zip(LEVELS, ["none", "robust"], strict=True))},
        "tune": {"cv": {"folds": 2}, "over": {"train.weighting": dict(weights)}},
    }
    experiments = {"main": main, "random": {"cv": {"scheme": "random", "folds": 2}}}
    run_whole(write_study(folder, datasets, experiments, report={"formats": []}))
    return folder / "results"


@pytest.fixture
def copy(original, tmp_path):
    bulk = shutil.ignore_patterns("prepared", "folds", "figures")
    return shutil.copytree(original, tmp_path / "results", ignore=bulk)


def test_every_table_has_the_files_columns_and_numbers(original):
    assert_loads_as_written(original)


def test_names_stay_text_and_tables_join(original):
    main = anesflow.load_results(original)["main"]
    for table in (main.scores, main.predictions, main.tuning):
        assert sorted(set(table["participant"])) == PEOPLE
        assert sorted(set(table["preprocess.scaling"])) == LEVELS
    assert list(main.training["preprocess.scaling"]) == LEVELS
    assert main.pairwise[["a", "b"]].to_numpy().tolist() == [LEVELS]
    assert list(main.tuning["train.weighting"][:3]) == CANDIDATES
    assert set(main.scores_by_state["state"]) == set(main.predictions["y_true"]) == {"None", "01"}
    assert main.tuning["chosen"].dtype == main.scores["simulated"].dtype == bool
    assert main.training["epochs"].dtype == float and main.training["epochs"].isna().all()
    keys = ["participant", "preprocess.scaling"]
    windows = main.predictions.merge(main.scores, on=keys)
    hits = windows.assign(hit=windows["y_true"] == windows["y_pred"]).groupby(keys)
    assert len(windows) == len(main.predictions)
    np.testing.assert_allclose(hits["hit"].mean(), hits["accuracy"].first())


def test_a_tuned_condition_does_not_pass_for_its_first_candidate(original):
    first = anesflow.load_results(original)["main"].design[0]
    assert "train.weighting" not in first.settings
    assert first.settings["preprocess.scaling"] == "none"
    assert first.candidates[1].settings["train.weighting"] == "balanced"


def test_it_says_what_there_is(original):
    results = anesflow.load_results(original)
    assert list(results) == ["main", "random"] and "main, random" in repr(results)
    assert "tuning" in dir(results["main"]) and not hasattr(results["random"], "tuning")
    assert "optimistic" in repr(results["random"]) and results.get("other") is None
    with pytest.raises(UserError, match="Did you mean 'main'"):
        results["mian"]
    with pytest.raises(UserError, match="Did you mean 'scores'"):
        _ = results["main"].score
    with pytest.raises(UserError, match=r"makes none\. It has anova"):
        _ = results["random"].tuning
    with pytest.raises(UserError, match="no results are here"):
        anesflow.load_results(original.parent)


def test_a_bare_copy_that_a_spreadsheet_has_touched_gives_the_same(original, tmp_path):
    hidden = shutil.ignore_patterns(".*")
    bare = shutil.copytree(original / "experiments", tmp_path / "experiments", ignore=hidden)
    scores = bare / "main/scores.tsv"
    scores.write_text(scores.read_text().replace("\t001\t", "\t1\t"), encoding="utf-16")
    before = {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*")}
    tables = [anesflow.load_results(folder)["main"].scores for folder in (original, tmp_path)]
    pd.testing.assert_frame_equal(*tables)
    assert before == {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*")}


def test_nothing_outdated_is_given_silently(copy):
    results, folder = anesflow.load_results(copy), copy / "experiments"
    shutil.copytree(folder / "random", folder / "dropped")
    with pytest.warns(UserWarning, match="left it out"):
        assert "left it out" in results["dropped"].warnings[0]
    next(folder.glob("random/.made-for-*")).unlink()
    with pytest.warns(UserWarning, match="not marked as finished"):
        results["random"]
    (copy / "report.html").rename(copy / "report.outdated.html")
    with pytest.warns(UserWarning, match="has not run to its end"):
        main = results["main"]
    (folder / "main/summary.json").unlink()
    with pytest.raises(UserError, match="changed since it was opened"):
        _ = main.scores
    with pytest.raises(UserError, match="removed as outdated"):
        results["main"]


@pytest.mark.parametrize("file", [".anesflow/format.json", "experiments/main/summary.json"])
def test_a_newer_format_is_refused(copy, file):
    (copy / file).parent.mkdir(exist_ok=True)
    (copy / file).write_text(json.dumps({"format": 2}))
    with pytest.raises(UserError, match=r"format 2.*Upgrade"):
        anesflow.load_results(copy)["main"]


@pytest.mark.parametrize("file", ["summary.json", "scores.tsv", "predictions.parquet"])
def test_a_damaged_file_is_named(copy, file):
    (copy / "experiments/main" / file).write_text("{}")
    with pytest.raises(UserError, match=file):
        main = anesflow.load_results(copy)["main"]
        _ = main.scores, main.predictions


def test_the_manuals_example_runs_without_a_heavy_library(original):
    manual = (REPOSITORY / "docs/results.md").read_text(encoding="utf-8")
    code = re.search(r"## In Python\s+```python\n(.*?)```", manual, re.S)[1]
    code += """
import sys
assert not {"tensorflow", "keras", "mne", "snakemake", "matplotlib", "scipy"} & set(sys.modules)
assert band == [0.5, 40] and len(by_state) == 2 and len(windows) == len(main.predictions)
"""
    subprocess.run([sys.executable, "-c", code], cwd=original.parent, check=True)
