"""Classes cut from a target, bands, splits of windows, and the three papers' study files."""

import re

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy.stats import norm
from sklearn import metrics
from support import (
    REPOSITORY,
    eeg,
    fold_jobs,
    plan_of,
    predictions,
    refusal,
    run_here,
    run_whole,
    table,
    windows_of,
    write_dataset,
    write_recording,
    write_study,
    write_surgery,
)

from anesflow.config.settings import Settings
from anesflow.config.study import Design, Statistics
from anesflow.contracts.summary import ConditionSpec, OutcomeSpec
from anesflow.electrodes import TEN_TWENTY
from anesflow.summarise.accumulation import accumulated
from anesflow.summarise.outcome import Outcome
from anesflow.train.gathering import gather
from anesflow.train.parts import sides_of

BANDS = {"light": 60, "deep": 0, "ok": 40}
ONE_CHANNEL = {"channels": "forehead", "reference": "none", "scaling": "none"}


@pytest.mark.parametrize(
    ("noise", "expected"),
    [
        (None, ["deep", "ok", "light", "ok", "deep"]),
        (True, ["deep", "ok", "light", "noise", "noise", "deep"]),
        ({"quality": "sqi"}, ["deep", "noise", "light", "ok", "noise", "deep"]),
    ],
)
def test_a_window_is_in_the_class_of_its_median(tmp_path, noise, expected):
    gone = [None] * 4
    bis = [[30, 39, 39, 99], [40, 40, 10, 99], [60, 60, 60, None], [50, 50, None, 0], gone, [9] * 4]
    sqi = [[90, 90, 90, 49], [49, 49, 90, 90], [50] * 4, [90] * 4, gone, [90] * 4]
    events = {"onset": range(24), "duration": 1, "bis": np.ravel(bis), "sqi": np.ravel(sqi)}
    for person in (1, 2):
        write_recording(tmp_path / "bids", f"sub-{person}_task-x", eeg(person, 24), events=events)
    targets = {"bis": {"events": "bis", "ignore": 0}, "sqi": {"events": "sqi"}}
    targets["depth"] = {"cut": "bis", "bands": BANDS, "noise": noise}
    main = {"target": "depth", "preprocess": {"window": 4, "stride": 4}}
    config = write_study(tmp_path, {"d": {"root": "bids", "targets": targets}}, {"main": main})
    classes = sorted({*BANDS, *expected})
    assert [classes[int(y)] for y in windows_of(config)[0]["y"]] == expected


def test_values_by_state_can_be_cut_too(tmp_path):
    dataset = write_dataset(tmp_path / "bids", states=("wake", "mild", "deep"), seconds=4)
    dataset["targets"] = {
        "ramsay": {"by_state": {"wake": 2, "mild": 3, "deep": 6}},
        "wakes": {"cut": "ramsay", "bands": {"wake": 1, "deep": 4}},
    }
    run_whole(write_study(tmp_path, {"d": dataset}, {"main": {"target": "wakes"}}))
    rows = pd.read_parquet(tmp_path / "results/experiments/main/predictions.parquet")
    assert dict(rows[["state", "y_true"]].to_numpy()) == {
        "wake": "wake",
        "mild": "wake",
        "deep": "deep",
    }
    assert table(tmp_path, "scores")["accuracy"].min() > 0.9
    assert table(tmp_path, "training")["constant_score"][0] == pytest.approx(2 / 3)


def test_a_bis_gets_traces_and_errors_by_band_that_are_scikit_learns(tmp_path):
    # A factor may be named like a column of the newer tables.
    factors = {"band": {"all": {"preprocess.band": [0.5, 40]}}}
    main = {"target": "bis", "preprocess": ONE_CHANNEL, "factors": factors}
    run_whole(write_study(tmp_path, {"d": write_surgery(tmp_path / "bids")}, {"main": main}))
    rows = pd.read_parquet(tmp_path / "results/experiments/main/predictions.parquet")
    truth, chosen = (
        pd.cut(rows[c], [-999, 40, 60, 80, 999], right=False).cat.codes
        for c in ("y_true", "y_pred")
    )
    bands, pooled = table(tmp_path, "bands"), table(tmp_path, "pooled").iloc[0]
    assert list(bands["_band"]) == ["deep", "general", "light", "awake"]
    for column, score in [
        ("sensitivity", metrics.recall_score),
        ("precision", metrics.precision_score),
        ("f1", metrics.f1_score),
        ("auc", metrics.roc_auc_score),
        ("ovr_accuracy", metrics.accuracy_score),
        ("specificity", lambda a, b: metrics.recall_score(~a, ~b)),
    ]:
        expected = [score(truth == band, chosen == band) for band in range(4)]
        np.testing.assert_allclose(bands[column], expected)
        assert pooled[column] == pytest.approx(np.mean(expected))
    np.testing.assert_allclose(
        bands["mae"], (rows["y_true"] - rows["y_pred"]).abs().groupby(truth).mean()
    )
    assert pooled["band_accuracy"] == pytest.approx((truth == chosen).mean())
    assert pooled["mse"] == pytest.approx(
        metrics.mean_squared_error(rows["y_true"], rows["y_pred"])
    )
    np.testing.assert_allclose(
        table(tmp_path, "band_scores")["mse"], table(tmp_path, "scores")["rmse"] ** 2
    )
    guesses = [
        (own["y_true"] - rows["y_true"][rows["participant"] != person].median()).abs().mean()
        for person, own in rows.groupby("participant")
    ]
    assert table(tmp_path, "training")["constant_score"][0] == pytest.approx(np.mean(guesses))
    page = (tmp_path / "results/report.html").read_text()
    assert all(part in page for part in ("s trace", "Errors per band", "Bland-Altman", "pooled"))
    assert "ptimistic" not in re.sub("<script.*?</script>", "", page, flags=re.S)


def test_large_amplitudes_are_left_out_of_training_only(tmp_path):
    dataset = write_dataset(tmp_path / "bids", people=2, seconds=6)
    for person in ("01", "02"):
        data = eeg(person, 6)
        data[3, 490:510] -= 400
        write_recording(tmp_path / "bids", f"sub-{person}_task-wake", data)
    config = write_study(tmp_path, {"d": dataset}, {"main": {"preprocess": {"max_amplitude": 200}}})
    assert list(windows_of(config, "trained")[0].query("state == 'wake'")["onset"]) == [
        0,
        1,
        3,
        4,
        5,
    ]
    assert len(windows_of(config)[0]) == 12


def parts_of(config):
    plan = run_here(config, ("filter", "clean", "scale"))
    for job in fold_jobs(plan):
        trained = gather(plan.store, job.spec, job.spec.trained, training=True)
        held_out = gather(plan.store, job.spec, job.spec.held_out, training=False)
        yield from ((a.index, b.index) for a, b in sides_of(trained, held_out, job.spec))


@pytest.mark.parametrize("scheme", ["within", "within-random", "random"])
def test_a_split_of_windows_holds_each_out_once_and_blocks_keep_a_gap(tmp_path, scheme):
    dataset = write_dataset(tmp_path / "bids", people=2, seconds=31)
    main = {"cv": {"scheme": scheme, "folds": 3}, "preprocess": {"window": 2}}
    parts = list(parts_of(write_study(tmp_path, {"d": dataset}, {"main": main})))
    held = pd.concat([held for _, held in parts])
    assert len(held) == len(held.drop_duplicates(["recording", "onset"])) == 4 * 30
    for trained, held in parts:
        assert set(held["recording"].value_counts()) == {10}
        assert set(trained["recording"]) == set(held["recording"])
        assert held["recording"].nunique() == (4 if scheme == "random" else 2)
        pairs = trained.merge(held, on="recording")
        assert (pairs["onset_x"] - pairs["onset_y"]).abs().min() == (4 if scheme == "within" else 1)


def test_a_random_split_flatters_noise_and_is_called_optimistic(tmp_path):
    dataset = write_dataset(tmp_path / "bids", people=3, seconds=60, strength=0)
    main = {
        "preprocess": {"window": 4, "stride": 0.5},
        "factors": {"cv": ["within", "within-random"]},
        "statistics": {"metric": "auc", "accumulate": 3},
    }
    run_whole(write_study(tmp_path, {"d": dataset}, {"main": main}, report={"formats": []}))
    means = table(tmp_path, "scores").groupby("optimistic")["auc"].mean()
    assert means[False] == pytest.approx(0.5, abs=0.15)
    assert means[True] > 0.9
    assert list(table(tmp_path, "accumulated")["seconds"]) == [4, 8, 12] * 2
    assert "<b>Optimistic.</b>" in (tmp_path / "results/report.html").read_text()


def test_accumulated_decisions_gain_as_the_normal_distribution_says():
    truth = np.repeat(["a", "b"], 20_000)
    # Windows overlap by half, and each pair is one draw: only every second one is news.
    odds = np.repeat(np.random.default_rng(0).normal(size=20_000), 2) + np.where(
        truth == "b", 0.4, -0.4
    )
    rows = pd.DataFrame(
        {"y_true": truth, "recording": truth, "onset": np.tile(np.arange(20_000), 2)}
    )
    rows = rows.assign(p_a=1 / (1 + np.exp(odds)), p_b=1 / (1 + np.exp(-odds)))
    condition = ConditionSpec.model_construct(
        classes=["a", "b"],
        design=Design.model_construct(),
        settings=Settings(preprocess={"window": 2}),
    )
    spec = OutcomeSpec.model_construct(statistics=Statistics(accumulate=4), conditions=[condition])
    rows = rows.assign(condition=0, held_out="x", person="p", seed=0, _grid=0)
    found = accumulated(Outcome(spec, rows))
    gain = 0.4 * np.sqrt([1, 2, 3, 4])
    np.testing.assert_allclose(found["accumulated"]["accuracy"], norm.cdf(gain), atol=0.012)
    np.testing.assert_allclose(found["accumulated"]["auc"], norm.cdf(gain * np.sqrt(2)), atol=0.012)


@pytest.mark.parametrize(
    ("main", "message"),
    [
        ({"model": {"name": "lda"}, "target": "y"}, "only classifies"),
        ({"model": {"name": "alexnet"}, "preprocess": {"representation": "raw"}}, "cwt or stft"),
        ({"preprocess": {"representation": "cwt"}}, "cannot take cwt"),
        ({"preprocess": {"pick": ["Fz", "FC1"]}}, "pick names FC1"),
        ({"preprocess": {"channels": ["Fz", "Cz"], "reference": "csd"}}, "needs 8 channels"),
        ({"model": {"name": "inception"}}, "set train.validation to 0"),
        ({"target": "y", "statistics": {"accumulate": 2}}, "only decisions between classes"),
        ({"cv": {"scheme": "within"}}, "{scheme: within, folds: 5}"),
    ],
)
def test_what_cannot_work_is_refused_with_the_remedy(tmp_path, main, message):
    dataset = write_dataset(tmp_path / "bids", people=2)
    dataset["targets"] = {"y": {"by_state": {"wake": 0, "deep": 1}}}
    assert message in refusal(write_study(tmp_path, {"d": dataset}, {"main": main}))


def extending(folder, name, **changes):
    path = folder / "config.yaml"
    path.write_text(yaml.safe_dump({"extends": str(REPOSITORY / "studies" / name), **changes}))
    return path


@pytest.mark.parametrize(
    ("name", "dataset", "folds"),
    [
        ("huang.yaml", "vitaldb", 30 + 6),
        ("afshar.yaml", "vitaldb", 45),
        ("comparison.yaml", "surgery", 7 + 24 + 12 + 6),
    ],
)
def test_the_study_files_of_forehead_eeg_plan(tmp_path, name, dataset, folds):
    write_surgery(tmp_path / "bids", people=6, seconds=130, name="Frontal1")
    plan = plan_of(extending(tmp_path, name, datasets={dataset: {"root": "bids"}}))
    assert len(fold_jobs(plan)) == folds


@pytest.mark.parametrize(("name", "folds"), [("huang", 6 + 6 + 6), ("afshar", 14 + 4)])
def test_the_demos_of_forehead_eeg_plan(tmp_path, name, folds):
    study = yaml.safe_load((REPOSITORY / f"studies/{name}-demo.yaml").read_text())
    del study["extends"]
    assert len(fold_jobs(plan_of(extending(tmp_path, f"{name}.yaml", **study)))) == folds


def test_a_simulated_surgery_has_every_band_and_an_index_that_its_eeg_tells(tmp_path):
    dataset = {"simulate": {"study": "surgery", "participants": 4, "seconds": 180}}
    dataset["targets"] = {"bis": {"events": "bis"}}
    main = {"target": "bis", "preprocess": ONE_CHANNEL | {"window": 4}}
    rows = predictions(write_study(tmp_path, {"d": dataset}, {"main": main}))
    assert set(np.digitize(rows["y_true"], [40, 60, 80])) == {0, 1, 2, 3}
    assert rows["y_true"].corr(rows["y_pred"]) > 0.7


def test_rathees_study_plans_on_the_simulated_cambridge_set(tmp_path):
    simulated = {"root": None, "simulate": {"study": "cambridge", "participants": 1, "seconds": 10}}
    plan = plan_of(extending(tmp_path, "rathee.yaml", datasets={"cambridge": simulated}))
    assert len(fold_jobs(plan)) == 2 * 6 * 6


def test_rathees_method_tells_the_direction_of_a_planted_link(tmp_path):
    front, back = TEN_TWENTY.index("F3"), TEN_TWENTY.index("O2")
    for state, (source, sink) in {"forward": (back, front), "backward": (front, back)}.items():
        data = eeg(state, 120, strength=0)
        data[source] *= 4
        data[sink] += np.roll(data[source], 6)
        write_recording(tmp_path / "bids", f"sub-1_task-{state}", data)
    dataset = {
        "root": "bids",
        "states": {state: {"task": state} for state in ("forward", "backward")},
    }
    config = write_study(
        tmp_path, {"d": dataset}, {"main": {"model": {"name": "blda"}, "cv": "within"}}
    )
    assert windows_of(config)[1].shape == (2 * 117, 8, 7)
    rows = predictions(config)
    assert metrics.roc_auc_score(rows["y_true"] == "forward", rows["p_forward"]) > 0.9
