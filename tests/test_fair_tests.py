"""Conditions are tested on the same time and in the same unit, or the reader is told why not."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.stats import t, ttest_rel
from support import (
    eeg,
    fold_jobs,
    plan_of,
    refusal,
    run_whole,
    table,
    write_dataset,
    write_recording,
    write_study,
    write_surgery,
)

from anesflow.stats.same_time import Windows, at_same_ends, over_same_spans
from anesflow.summarise import experiment

pytestmark = pytest.mark.xdist_group("fair_tests")
STATES = ("wake", "mild", "deep")
PLAIN = {"channels": ["Frontal"], "reference": "none", "scaling": "none", "cleaning": "none"}


def grid(length, stride, first=0, until=120):
    return Windows(np.arange(first, until - length + 1e-9, stride), length, stride)


@pytest.mark.parametrize(
    "sides, ends",
    [
        ([grid(2, 1), grid(60, 1)], range(60, 121)),
        ([grid(5, 1), grid(5, 5)], range(5, 121, 5)),
        ([grid(2, 2), grid(3, 3)], range(6, 121, 6)),
        ([grid(1, 1), grid(1, 1, first=100), grid(4, 2)], range(102, 121, 2)),
        ([grid(1, 1, until=50), grid(1, 1, first=60)], []),
    ],
)
def test_a_series_is_tested_at_the_ends_that_all_share(sides, ends):
    for side, places in zip(sides, at_same_ends(sides), strict=True):
        assert list(side.ends[places]) == list(ends)


def test_ends_that_never_coincide_are_paired_with_the_nearest():
    sides = [grid(2, 2), grid(60.5, 2)]
    first, second = (s.ends[places] for s, places in zip(sides, at_same_ends(sides), strict=True))
    assert list(first) == list(range(60, 119, 2))
    assert set(second - first) == {0.5}


@pytest.mark.parametrize(
    "sides, start, end, moments",
    [
        ([grid(1, 1), grid(1, 5)], 0, 118, 118),
        ([grid(2, 2), grid(50, 50)], 0, 100, 50),
        ([grid(1, 1), grid(60, 1)], 0, 120, 120),
        ([grid(10, 1), grid(10, 1, first=30)], 30, 120, 81),
    ],
)
def test_a_state_is_tested_over_the_span_that_all_cover(sides, start, end, moments):
    places = over_same_spans(sides)
    assert places.shape == (2, moments)
    assert (sides[0].onsets[places[0, 0]], sides[0].ends[places[0, -1]]) == (start, end)


def test_a_gap_in_one_condition_is_left_out_of_the_other():
    gapped = Windows(np.r_[0:40, 70:120].astype(float), 1, 1)
    assert list(over_same_spans([grid(1, 1), gapped])[0]) == list(gapped.onsets)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fair")
    dose = {"wake": 0, "mild": 600, "deep": 1200}
    small = {state: value / 1000 for state, value in dose.items()}
    targets = {
        "ng": {"by_state": dose, "range": [0, 2000]},
        "ug": {"by_state": small, "range": [0, 2]},
        "bare": {"by_state": small},
        "other": {"by_state": dose | {"mild": 900}, "range": [0, 2000]},
    }
    datasets = {
        "d": write_dataset(folder / "d", states=STATES, strength=2) | {"targets": targets},
        "e": write_dataset(folder / "e", states=STATES, strength=2)
        | {"targets": {"ng": targets["ug"], "bare": {"by_state": dose}}},
        "s": write_surgery(folder / "s"),
    }
    datasets["s"]["targets"]["band"] = {"cut": "bis", "bands": {"low": 0, "high": 55}}
    series = {"datasets": ["s"], "target": "bis", "preprocess": PLAIN}
    scalers = {"preprocess.scaling": ["robust", "none"]}
    experiments = {
        "windows": series
        | {"factors": {"preprocess.window": [2, 30]}, "statistics": {"type2": True}},
        "classes": series
        | {"target": "band", "repeats": 2, "factors": {"preprocess.window": [2, 30]}},
        "long": series
        | {"preprocess": PLAIN | {"window": 30}, "statistics": {"against": ["windows"]}},
        "sets": {"factors": {"states": [["wake", "deep"], list(STATES)]}},
        "random": {"cv": "random", "states": ["wake", "deep"]},
        "three": {"statistics": {"against": ["random"]}},
        "ng": {"target": "ng"},
        "two": {"target": "ng", "score_states": ["wake", "deep"]},
        "apart": {"target": "ng", "factors": {"score_states": [["wake"], ["deep"]]}},
        "ranged": {"factors": {"target": ["other", "ug"]}},
        "alike": {"factors": {"target": ["other", "ng"]}},
        "unknown": {"factors": {"target": ["other", "bare"]}},
        "free": {"factors": {"target": ["other", "bare"]}, "statistics": {"metric": "r"}},
        "bare": {"target": "bare", "statistics": {"against": ["ng"]}},
        "pooled": {"datasets": ["d", "e"], "target": "ng", "factors": scalers},
        "pooled-bare": {"datasets": ["d", "e"], "target": "bare", "factors": scalers},
    }
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(experiment, "draw_figures", lambda *_: [])
        run_whole(write_study(folder, datasets, experiments))
    return folder


def rows_of(study, name):
    rows = pd.read_parquet(study / "results/experiments" / name / "predictions.parquet")
    return rows if "p_wake" in rows or name == "classes" else rows.eval("e = abs(y_pred - y_true)")


def warnings_of(study, name):
    summary = json.loads((study / "results/experiments" / name / "summary.json").read_text())
    return " ".join(summary["warnings"])


def test_windows_of_two_lengths_are_tested_where_both_end(study):
    rows = rows_of(study, "windows")
    rows = rows[rows["onset"] + rows["preprocess.window"] >= 30]
    errors = rows.groupby(["preprocess.window", "participant"])["e"].mean()
    expected = ttest_rel(errors[2], errors[30]).statistic
    assert table(study, "pairwise", "windows")["t"][0] == pytest.approx(expected)
    assert table(study, "anova", "windows")["F"][0] == pytest.approx(expected**2)
    assert table(study, "comparisons", "long")["t"][0] == pytest.approx(-expected)
    widened = 2 * t.sf(abs(expected) * np.sqrt((1 / 3) / (1 / 3 + 1 / 2)), 2)
    for name in ("anova", "pairwise"):
        assert table(study, name, "windows")["p_shared"][0] == pytest.approx(widened)
    for name in ("anova", "pairwise", "anova_type2"):
        assert table(study, name, "windows")["left_out"][0] == pytest.approx(28 / 99)
    assert list(table(study, "scores", "windows")["n"]) == [99] * 3 + [71] * 3
    page = (study / "results/report.html").read_text()
    assert "0.0% to 28.3% of a condition" in page
    assert f"all conditions scored, mean MAE is {errors.groupby(level=0).mean().min():.2f}" in page


def test_each_person_has_as_many_moments_in_each_condition(study):
    counts = table(study, "scores_tested", "classes").groupby("participant")["n"]
    assert list(counts.nunique()) == [1, 1, 1]
    assert counts.max().between(50, 99).all()


def test_a_factor_over_states_is_tested_on_each_sets_own_classes(study):
    scores = table(study, "scores", "sets")["accuracy"].to_numpy()
    test = table(study, "pairwise", "sets")
    assert test["t"][0] == pytest.approx(ttest_rel(scores[:3], scores[3:]).statistic)
    assert "left_out" not in test
    assert not warnings_of(study, "sets")


def test_against_uses_the_states_of_both_and_marks_an_optimistic_rival(study):
    rows = rows_of(study, "three").query("state != 'mild'")
    theirs = table(study, "scores", "random")["accuracy"].mean()
    test = table(study, "comparisons", "three").iloc[0]
    assert test["difference"] == pytest.approx((rows["y_true"] == rows["y_pred"]).mean() - theirs)
    assert test["optimistic"]
    assert not table(study, "comparisons", "long")["optimistic"].any()


def test_conditions_without_shared_time_are_not_tested(study):
    assert table(study, "anova", "apart").empty
    assert "share none" in warnings_of(study, "apart")


@pytest.mark.parametrize(
    "name, metric", [("ranged", "nmae"), ("pooled", "nmae"), ("alike", "mae"), ("free", "r")]
)
def test_errors_are_tested_in_one_unit(study, name, metric):
    first, second = np.split(table(study, "scores", name)[metric].to_numpy(), 2)
    assert table(study, "pairwise", name)["difference"][0] == pytest.approx((first - second).mean())
    assert ("different units" in warnings_of(study, name)) == (metric == "nmae")


@pytest.mark.parametrize("name", ["unknown", "bare", "pooled-bare"])
def test_errors_in_unknown_units_are_not_tested(study, name):
    assert table(study, "pairwise", name).empty
    assert not (study / "results/experiments" / name / "comparisons.tsv").exists()
    assert "not known to be in the same unit" in warnings_of(study, name)


def test_one_model_of_a_target_with_two_ranges_is_warned_of(study):
    assert "The range of ng is not the same in d, e" in warnings_of(study, "pooled")


def test_a_person_too_short_for_one_condition_is_left_out_of_all(tmp_path, monkeypatch):
    monkeypatch.setattr(experiment, "draw_figures", lambda *_: [])
    dataset = write_dataset(tmp_path / "d", strength=1)
    write_recording(tmp_path / "d", "sub-04_task-wake", eeg(4, seconds=4))
    design = {"factors": {"preprocess.window": [1, 6]}, "statistics": {"metric": "loss"}}
    run_whole(write_study(tmp_path, {"d": dataset}, {"main": design}))
    assert list(table(tmp_path, "tested_time")["people"]) == [3, 3]
    assert table(tmp_path, "pairwise")["df"][0] == 2
    assert "1 of the people" in warnings_of(tmp_path, "main")


def test_score_states_narrow_the_scores_and_nothing_else(study):
    rows = rows_of(study, "two")
    pd.testing.assert_frame_equal(rows, rows_of(study, "ng"))
    errors = rows.query("state != 'mild'").groupby("participant")["e"].mean()
    assert list(table(study, "scores", "two")["mae"]) == pytest.approx(list(errors))
    assert (
        table(study, "pooled", "two")["n"][0] == table(study, "bland_altman", "two")["n"][0] == 72
    )
    plan = plan_of(study / "config.yaml")
    assert plan.experiments["two"][0].folds == plan.experiments["ng"][0].folds


@pytest.mark.parametrize(
    "design, message",
    [
        ({"score_states": ["wak"]}, "Did you mean 'wake'"),
        ({"factors": {"score_states": [["wake"], ["dep"]]}}, "Did you mean 'deep'"),
        ({"states": ["wake", "deep"], "score_states": ["mild"]}, "'mild' is not trained on"),
        ({"target": "y", "score_states": ["mild"]}, "'mild' has no value of 'y'"),
    ],
)
def test_score_states_must_be_scorable(tmp_path, design, message):
    dataset = {"root": "d", "states": {state: {"task": state} for state in STATES}}
    dataset["targets"] = {"y": {"by_state": {"wake": 0, "deep": 1}}}
    assert message in refusal(write_study(tmp_path, {"d": dataset}, {"main": design}))


def test_grangers_orders_are_recorded_and_a_deciding_cap_is_warned_of(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.setattr(experiment, "draw_figures", lambda *_: [])
    names, states = ["Fp1", "Fp2", "O1"], {state: {"task": state} for state in ("wake", "deep")}
    for name in (f"sub-{person}_task-{state}" for person in "12" for state in states):
        write_recording(tmp_path / "d", name, eeg(name, channels=3, strength=0), names)
    plain = PLAIN | {"channels": names, "representation": "pgc", "window": 2}
    bands = {"narrow": [8, 12], "wide": [0.5, 50]}
    experiments = {name: {"preprocess": plain | {"band": band}} for name, band in bands.items()}
    for one in experiments.values():
        one["model"] = {"name": "knn"}
        one["preprocess"] |= {"ica": False, "sfreq": 100, "pick": "all", "max_amplitude": None}
    config = write_study(tmp_path, {"d": {"root": "d", "states": states}}, experiments)
    plan = run_whole(config)
    assert set(table(tmp_path, "quality", "narrow")["granger_orders"]) == {"10:11"}
    assert "the cap decides" in warnings_of(tmp_path, "narrow")
    assert "at its cap of 10 in 100%" in capsys.readouterr().out
    assert table(tmp_path, "quality", "wide")["granger_at_cap"].max() < 0.5
    assert not warnings_of(tmp_path, "wide")

    for path in (tmp_path / "results/prepared").rglob("*.json"):
        record = json.loads(path.read_text())
        path.write_text(json.dumps({key: record[key] for key in record if key != "granger"}))
    assert fold_jobs(run_whole(config)) == fold_jobs(plan)
    assert "before Granger's orders were recorded" in warnings_of(tmp_path, "narrow")
