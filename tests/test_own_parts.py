"""Users' own networks, estimators and representations."""

import json
import re
import shutil
import sys
import zipfile
from importlib import invalidate_caches

import numpy as np
import pandas as pd
import pytest
import yaml
from sklearn.ensemble import RandomForestRegressor
from support import (
    REPOSITORY,
    fold_jobs,
    plan_of,
    predictions,
    refusal,
    run_here,
    run_whole,
    table,
    windows_of,
    write_dataset,
    write_study,
)

import anesflow
from anesflow.commands.check import check
from anesflow.plan.explain import describe
from anesflow.plan.history import remember
from anesflow.study.load import load_study

pytestmark = pytest.mark.xdist_group("tensorflow")

FILES = {
    "nets.py": "import sizes\nfrom keras import layers\n\ndef tiny(x):\n    return layers.Dense(sizes.UNITS)(layers.Flatten()(x))\n",
    "sizes.py": "UNITS = 4\n",
    "features.py": "def alpha(windows, sfreq, low):\n    from lab.spectra import power\n    return power(windows)[..., low:13]\n",
    "lab/__init__.py": "",
    "lab/spectra.py": "import numpy as np\nfrom .floor import FLOOR\n\ndef power(x):\n    return np.log(abs(np.fft.rfft(x)) + FLOOR)\n",
    "lab/floor.py": "FLOOR = 1e-9\n",
    "learners.py": "from sklearn.linear_model import LogisticRegression\n\nclass Mine(LogisticRegression):\n    pass\n",
}
MODELS = {
    "tiny": {"network": "nets.py:tiny", "recipe": {"train": {"epochs": 1}}},
    "mine": {"estimator": "learners.py:Mine"},
    "trees": {
        "estimator": "sklearn.ensemble:RandomForestRegressor",
        "options": {"n_estimators": 5},
    },
}
ALPHA = {"preprocess": {"representation": "alpha"}}
EXPERIMENTS = {
    "network": {"model": {"name": "tiny"}},
    "estimator": {"model": {"name": "mine"}} | ALPHA,
    "forest": {"model": {"name": "trees"}, "target": "y"},
    "ours": {"model": {"name": "lda"}, "preprocess": {"representation": "alpha", "ica": False}},
}
RECORDING = "bids/sub-01/eeg/sub-01_task-wake_eeg.vhdr"


def study(folder, experiments=EXPERIMENTS, files=None, **models):
    for name, text in (FILES | (files or {})).items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    dataset = write_dataset(folder / "bids", people=2, seconds=6)
    dataset["targets"] = {"y": {"by_state": {"wake": 1, "deep": 4}}}
    if not (folder / "copy").exists():
        shutil.copytree(folder / "bids", folder / "copy")
    return write_study(
        folder,
        {"d": dataset, "copy": dataset | {"root": "copy"}},
        experiments,
        models=MODELS | models,
        representations={"alpha": {"function": "features.py:alpha", "options": {"low": 1}}},
        report={"formats": []},
    )


def folds(config):
    return {name: set(one.folds) for name, [one] in plan_of(config).experiments.items()}


def test_the_manuals_example_runs_and_learns(tmp_path):
    page = (REPOSITORY / "docs/own-models.md").read_text(encoding="utf-8")
    for name, text in re.findall(r"^`([\w.]+)`:\n\n```\w+\n(.*?)```", page, re.S | re.M):
        (tmp_path / name).write_text(text)
    check(load_study(tmp_path / "config.yaml"))
    run_whole(tmp_path / "config.yaml")
    assert table(tmp_path, "scores", "mine").groupby("model.name")["accuracy"].mean().min() > 0.75
    assert "nets.py:tiny" in (tmp_path / "results/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("file", "old", "new", "affected"),
    [
        ("nets.py", "def tiny(x):", '# Why\n\ndef tiny( x ):  # How\n    """What."""', []),
        ("lab/floor.py", "1e-9", "0.000000001  # small", []),
        ("nets.py", "Dense", "Dense(3)(layers.Flatten()(x)) and layers.Dense", ["network"]),
        ("sizes.py", "4", "5", ["network"]),
        ("lab/floor.py", "1e-9", "1e-6", ["estimator", "ours"]),
        ("lab/__init__.py", "", "X = 1", ["estimator", "ours"]),
        ("learners.py", "pass", "x = 1", ["estimator"]),
        ("config.yaml", "n_estimators: 5", "n_estimators: 6", ["forest"]),
        ("config.yaml", "low: 1", "low: 2", ["estimator", "ours"]),
        ("config.yaml", "trees", "Woods", []),
        ("config.yaml", "representation: alpha", "representation: ALPHA", []),
    ],
)
def test_an_edit_changes_the_folds_that_use_it(tmp_path, file, old, new, affected):
    config = study(tmp_path)
    before, path = folds(config), tmp_path / file
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))
    assert [name for name, keys in folds(config).items() if keys != before[name]] == affected


def test_a_package_enters_by_its_version_or_if_editable_by_its_source(tmp_path, monkeypatch):
    site, info = tmp_path / "site", tmp_path / "site/lab_tools-1.dist-info"
    info.mkdir(parents=True)
    monkeypatch.syspath_prepend(site)
    config = study(tmp_path, {"e": {"model": {"name": "m"}}}, m={"estimator": "lab_tools:make"})

    def key(version, text, editable=False):
        (info / "METADATA").write_text(f"Name: lab-tools\nVersion: {version}\n")
        (info / "direct_url.json").write_text(json.dumps({"dir_info": {"editable": editable}}))
        (site / "lab_tools.py").write_text(f"raise SystemExit({text})")
        invalidate_caches()
        return folds(config)

    assert key(1, 1) == key(1, 2) != key(2, 2)
    assert key(1, 1, True) != key(1, 2, True)
    assert "lab_tools" not in sys.modules


def test_a_job_runs_the_code_as_it_was_planned_and_the_plan_names_the_edit(tmp_path):
    config = study(tmp_path, {"main": EXPERIMENTS["estimator"]})
    plan = plan_of(config)
    (tmp_path / "lab/floor.py").write_text("raise SystemExit")
    (tmp_path / "learners.py").write_text("Mine = None")
    run_here(config, plan=plan)
    assert all(plan.store.has("fit", job.key) for job in fold_jobs(plan))
    remember(plan, set())
    assert "the estimator's code, options or packages changed" in describe(plan_of(config))


def test_a_forest_is_scikit_learns_with_the_folds_seed(tmp_path):
    config = study(tmp_path, {"main": EXPERIMENTS["forest"] | {"train": {"seed": 3}}})
    (index, trained), (_, held_out) = windows_of(config, "trained"), windows_of(config)
    forest = RandomForestRegressor(5, random_state=3).fit(trained.reshape(12, -1), index["y"])
    found = predictions(config).query("participant == '01'")["y_pred"]
    np.testing.assert_allclose(found, forest.predict(held_out.reshape(12, -1)))


def test_options_are_typed_as_yaml_has_them(tmp_path):
    config = study(tmp_path, {"main": EXPERIMENTS["forest"]})
    written = "{a: 1e-3, b: '7', c: [1, true, null], d: sqrt, e: 007.5}"
    config.write_text(
        re.sub(r"options:\s+n_estimators: 5", f"options: {written}", config.read_text())
    )
    [condition] = load_study(config).conditions["main"]
    assert condition.model_code.options == {
        "a": 0.001,
        "b": "7",
        "c": [1, True, None],
        "d": "sqrt",
        "e": 7.5,
    }


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    folder = tmp_path_factory.mktemp("own")
    more = {"export": True, "test_on": ["copy"], "explain": True}
    experiments = {name: own | more for name, own in EXPERIMENTS.items()}
    marking = f"open({str(folder / 'ran')!r}, 'w')\n"
    run_whole(study(folder, experiments, {"sizes.py": marking + FILES["sizes.py"]}))
    for name in FILES:
        (folder / name).unlink()
    return folder


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_an_export_needs_trust_holds_no_pickle_and_predicts_as_the_workflow(exported, name):
    model = exported / "results/models" / name
    (exported / "ran").unlink(missing_ok=True)
    with pytest.raises(anesflow.UserError, match="--trust-code"):
        anesflow.predict(model, exported / RECORDING)
    assert not (exported / "ran").exists()
    with np.load(model / "weights.npz", allow_pickle=False) as stored:
        assert all(stored[key].dtype != object for key in stored)
    assert zipfile.is_zipfile(model / "weights.npz")
    assert str(exported) not in (model / "model.json").read_text()
    found = anesflow.predict(model, exported / RECORDING, trust_code=True)
    scored = pd.read_parquet(exported / "results/experiments" / name / "predictions.parquet")
    scored = scored.query("dataset == 'copy' and participant == '01' and state == 'wake'")
    column = "y_pred" if name == "forest" else "p_wake"
    np.testing.assert_allclose(found[column], scored[column], atol=1e-5)
    assert "O1" in set(table(exported, "reliance", name)["name"])


def test_an_export_whose_code_was_changed_is_refused(exported, tmp_path):
    model = shutil.copytree(exported / "results/models/estimator", tmp_path / "model")
    (model / "code/function/lab/floor.py").write_text("FLOOR = 1")
    with pytest.raises(anesflow.UserError, match=r"floor\.py.*not the code that was exported"):
        anesflow.load_model(model, trust_code=True)


@pytest.mark.parametrize(
    ("experiment", "file", "old", "new", "said"),
    [
        ("network", "nets.py", "layers.Dense", "layers.Dens", r"nets\.py, line 5: .*Dens"),
        ("network", "nets.py", "layers.Flatten()(x)", "x", r"nets\.py, line 4: .*\(None, 20, 4\)"),
        ("network", "nets.py", "return ", "", r"nets\.py, line 4: .*NoneType"),
        ("network", "nets.py", "def tiny", "def tinny", "Did you mean 'tinny'"),
        ("network", "sizes.py", "4", "four", r"sizes\.py, line 1: .*NameError"),
        ("network", "nets.py", "import sizes", "import sises", r"nets\.py, line 1: .*sises"),
        ("ours", "features.py", "low:13]", "low]", r"features\.py, line 1: .*shape \(1, 8\)"),
        (
            "ours",
            "features.py",
            "low:13]",
            "low:13] / windows.std()",
            "Treat each window by itself",
        ),
        ("ours", "features.py", "low:13]", "low:13] * float('nan')", "NaN"),
        ("ours", "features.py", ", low)", ", high)", r"features\.py, line 1: .*'low'"),
        ("ours", "lab/spectra.py", "np.log", "np.lg", r"spectra\.py, line 5"),
        ("forest", "config.yaml", "n_estimators", "n_estimator", "n_estimator"),
        ("forest", "config.yaml", "ForestRegressor", "ForestClassifier", "is no regressor"),
    ],
)
def test_check_names_the_file_and_line_of_a_fault(tmp_path, experiment, file, old, new, said):
    config = study(tmp_path, {"main": EXPERIMENTS[experiment]})
    assert old in (tmp_path / file).read_text()
    (tmp_path / file).write_text((tmp_path / file).read_text().replace(old, new))
    plan_of(config)
    with pytest.raises(anesflow.UserError, match=said):
        check(load_study(config))


@pytest.mark.parametrize(
    ("models", "files", "said"),
    [
        ({"tiny": {"network": "gone.py:tiny"}}, {}, r"gone\.py: the file is missing"),
        ({"tiny": {"network": "nets.py"}}, {}, "FILE.py:NAME"),
        ({"tiny": {"network": "no.such:thing"}}, {}, "no module 'no.such'"),
        ({"tiny": {}}, {}, "exactly one of network, estimator"),
        ({"tiny": MODELS["tiny"] | {"recipe": {"train.epoch": 1}}}, {}, "'train.epochs'"),
        ({"mesh3d": MODELS["tiny"]}, {}, "already is a model"),
        ({}, {"sizes.py": "A = 1\nB = (\n"}, r"sizes\.py, line 2: not valid Python"),
    ],
)
def test_a_wrong_declaration_is_refused_at_planning(tmp_path, models, files, said):
    assert re.search(said, refusal(study(tmp_path, files=files, **models)))


def test_a_study_that_extends_another_finds_its_files(tmp_path):
    config, other = study(tmp_path), tmp_path / "elsewhere/config.yaml"
    other.parent.mkdir()
    other.write_text(yaml.safe_dump({"extends": "../config.yaml"}))
    assert folds(other) == folds(config)
