"""Real runs through Snakemake, started as a user starts them."""

import os
import re
import tomllib
import zipfile

import pandas as pd
import pytest
import yaml
from support import REPOSITORY, call, table, write_dataset, write_study

SNAKEFILE = REPOSITORY / "Snakefile"


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """A short form of the demo, in a folder whose name needs quoting."""
    folder = tmp_path_factory.mktemp("workflow") / "a study's $(folder)"
    folder.mkdir()
    config = yaml.safe_load((REPOSITORY / "config.yaml").read_text())
    config["datasets"]["demo"]["simulate"] = {"participants": 3, "seconds": 8}
    config["experiments"]["states"] |= {"train": {"epochs": 2}, "cv": {"folds": 2}}
    (folder / "config.yaml").write_text(yaml.safe_dump(config, sort_keys=False))
    return folder, call("anesflow", "run", "--config", folder / "config.yaml", cwd=folder.parent)


@pytest.mark.xdist_group("workflow")
class TestARun:
    def test_ends_with_the_reports_path(self, study):
        folder, output = study
        assert output.strip().splitlines()[-1] == f"Report: {folder}/results/report.html"
        again = call("anesflow", "run", cwd=folder)
        assert again.strip().splitlines()[-1] == f"Report: {folder}/results/report.html"

    def test_prints_little_and_leaves_the_rest_to_snakemakes_log(self, study):
        folder, output = study
        assert len(output.splitlines()) <= 40 and "\x1b" not in output
        assert re.search(r"Training folds: 4 of 4, took \d+", output)
        assert re.search(r"^states \(simulated data\): Over 3 held-out people", output, re.M)
        log = min(folder.parent.glob(".snakemake/log/*")).read_text()
        assert log.count("(Rule: train)") == 4 and "Job stats" in log
        assert "jobid" not in output and "Job stats" not in output

    def test_writes_the_promised_tables(self, study):
        folder = study[0]
        factors = ["model.name", "preprocess.reference"]
        scores, anova = (table(folder, name, "states") for name in ("scores", "anova"))
        assert list(scores[:0].columns[:4]) == ["dataset", "participant", *factors]
        assert list(anova["effect"]) == [*factors, ":".join(factors)]
        assert list(anova)[1:8] == ["df1", "df2", "F", "p", "eps_gg", "p_gg", "eta2_partial"]
        rows = pd.read_parquet(folder / "results/experiments/states/predictions.parquet")
        assert {"recording", "state", "onset", "p_wake", "p_unconscious"} < set(rows)
        hits = (rows["y_true"] == rows["y_pred"]).groupby(
            [rows[c] for c in (*factors, "participant")]
        )
        assert list(scores["accuracy"]) == pytest.approx(list(hits.mean()))
        assert set(scores["n"]) == {24}
        assert scores["simulated"].all()
        assert table(folder, "scores", "concentration")["mae"].notna().all()

    def test_writes_a_report_that_needs_no_other_file(self, study):
        page = (study[0] / "results/report.html").read_text()
        assert all(
            link.startswith(("#", "data:")) for link in re.findall('(?:src|href)="(.*?)"', page)
        )
        for part in ("Simulated data", "Factor plot", "Confusion", "Learning curves", "Job graph"):
            assert part in page
        assert (study[0] / "results/experiments/states/figures/timecourse.png").exists()

    def test_logs_each_folds_device(self, study):
        logs = list((study[0] / "results/logs/train").iterdir())
        assert len(logs) == 4
        assert all("Device: CPU" in log.read_text() for log in logs)

    def test_snakemakes_own_report_has_our_results(self, study):
        folder = study[0]
        arguments = [
            "-s",
            SNAKEFILE,
            "--configfile",
            folder / "config.yaml",
            "--report",
            "dag.html",
        ]
        call("snakemake", *arguments, cwd=folder.parent)
        page = (folder.parent / "dag.html").read_text()
        assert all(text in page for text in ("anova.tsv", "factors.svg", "Greenhouse-Geisser"))

    def test_misses_a_deleted_fold_although_its_tables_stand(self, study, tmp_path):
        fold = max((study[0] / "results/folds").iterdir())
        fold.rename(tmp_path / "fold")
        try:
            output = call("anesflow", "run", "--dry-run", cwd=study[0])
        finally:
            (tmp_path / "fold").rename(fold)
        assert re.search(r"^train +1$", output, re.M) and re.search(r"^report +1$", output, re.M)

    def test_the_workflow_is_free_of_lints(self, study):
        assert "Congratulations" in call("snakemake", "-s", SNAKEFILE, "--lint", cwd=study[0])


def test_a_bad_config_is_refused_before_any_job(tmp_path):
    config = write_study(tmp_path, {"d": {"root": "bids"}}, {"main": {"train": {"epoch": 1}}})
    output = call("snakemake", "-c1", "--configfile", config, cwd=REPOSITORY, ok=False)
    assert "Did you mean 'epochs'?" in output
    assert not (tmp_path / "results").exists()


def test_a_users_study_has_nothing_of_the_demo_and_needs_no_tensorflow(tmp_path):
    config = write_study(tmp_path, {"d": write_dataset(tmp_path / "bids", people=2)})
    before = sorted((tmp_path / "bids").rglob("*"))
    (tmp_path / "blocked").mkdir()
    (tmp_path / "blocked/tensorflow.py").write_text("raise SystemExit('imported TensorFlow')")
    environment = os.environ | {
        "PYTHONPATH": str(tmp_path / "blocked"),
        "ANESFLOW_WARM_START": "off",
    }
    call(
        "snakemake", "-c2", "--configfile", config, "--", "trained", cwd=REPOSITORY, env=environment
    )
    assert len(list(tmp_path.glob("results/folds/*/fold.json"))) == 2
    assert not (tmp_path / "results/simulated").exists()
    assert not (tmp_path / "results/experiments").exists()
    assert sorted((tmp_path / "bids").rglob("*")) == before


def test_planning_imports_neither_tensorflow_nor_mne(tmp_path):
    write_study(tmp_path, {"d": write_dataset(tmp_path / "bids")}, {"main": {"model": {}}})
    code = (
        "import sys, anesflow.runtime.run, anesflow.locate as l, anesflow.plan.build as b;"
        "b.build_plan(l.open_study(None));"
        "print({'tensorflow', 'keras', 'mne', 'numpy', 'pandas'} & set(sys.modules))"
    )
    assert call("python", "-c", code, cwd=tmp_path).strip().endswith("set()")


def test_init_writes_a_study_that_checks_and_never_overwrites(tmp_path):
    call("anesflow", "init", "new", cwd=tmp_path)
    output = call("anesflow", "check", cwd=tmp_path / "new")
    assert re.search(r"sub-06 +1\.0 +1\.0 +1\.0", output)
    assert "already exists" in call("anesflow", "init", "new", cwd=tmp_path, ok=False)


def test_the_wheel_carries_the_workflow(tmp_path):
    call("python", "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path, cwd=REPOSITORY)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    (tmp_path / "empty").mkdir()
    output = call("anesflow", "run", "--dry-run", cwd=tmp_path / "empty", env=environment)
    assert f"{tmp_path}/site/anesflow/bundle/profiles/default" in output
    assert re.search(r"^train +12$", output, re.MULTILINE)
    assert (tmp_path / "site/anesflow/report/page.html").exists()


def test_the_conda_environments_are_in_step_with_the_package():
    wanted = tomllib.loads((REPOSITORY / "pyproject.toml").read_text())["project"]["dependencies"]
    for name in ("cpu", "gpu"):
        listed = yaml.safe_load((REPOSITORY / f"envs/{name}.yaml").read_text())["dependencies"][-1]
        assert [entry.replace("[and-cuda]", "") for entry in listed["pip"]] == wanted
