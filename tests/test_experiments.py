"""Kinds of design, from recordings to tables and the report."""

import numpy as np
import pandas as pd
import pytest
from support import (
    eeg,
    predictions,
    real_data,
    refusal,
    run_whole,
    table,
    write_dataset,
    write_recording,
    write_study,
    write_table,
)


def test_untrained_states_are_predicted_but_not_scored(tmp_path):
    dataset = write_dataset(tmp_path / "bids", states=("wake", "mild", "deep"))
    run_whole(write_study(tmp_path, {"d": dataset}, {"main": {"states": ["deep", "wake"]}}))
    rows = pd.read_parquet(tmp_path / "results/experiments/main/predictions.parquet")
    assert rows.groupby("state")["y_true"].count().to_dict() == {"deep": 36, "mild": 0, "wake": 36}
    assert rows["y_pred"].isin(["wake", "deep"]).all()
    assert (rows.query("state == 'wake'")["p_wake"] > 0.5).all()
    assert table(tmp_path, "scores")[["n", "accuracy"]].values.tolist() == [[24, 1]] * 3
    assert table(tmp_path, "anova").empty
    assert "There is one condition" in (tmp_path / "results/report.html").read_text()


def test_regression_scores_all_states_with_a_value_and_tests_on_other_datasets(tmp_path):
    datasets = {
        name: write_dataset(tmp_path / name, states=("wake", "mild", "deep")) for name in "abc"
    }
    datasets["a"]["targets"] = {"y": {"by_state": {"wake": 0, "mild": 5, "deep": 10}}}
    datasets["b"]["targets"] = {"y": {"by_state": {"wake": 0, "deep": 10}}}
    experiment = {"target": "y", "states": ["wake", "deep"], "test_on": ["b", "c"]}
    run_whole(write_study(tmp_path, datasets, {"main": experiment}))
    scores, by_state = table(tmp_path, "scores"), table(tmp_path, "scores_by_state")
    assert scores[["dataset", "n"]].values.tolist() == [["a", 36]] * 3 + [["b", 24]] * 3
    assert (scores.query("dataset == 'b'")["mae"] < 1).all()
    assert not by_state.query("state == 'mild'")["trained"].any()
    unlabelled = by_state.query("dataset == 'c'").groupby("state")["mean_pred"].mean()
    assert unlabelled["wake"] < 1 < 9 < unlabelled["deep"]


def test_a_target_from_scans(tmp_path):
    dataset = write_dataset(tmp_path / "bids", people=2) | {"targets": {"y": {"scans": "dose"}}}
    for person, doses in [("sub-01", [1.5, 7]), ("sub-02", [None, 9])]:
        files = [f"eeg/{person}_task-{task}_eeg.vhdr" for task in ("wake", "deep")]
        write_table(
            tmp_path / f"bids/{person}/{person}_scans.tsv", {"filename": files, "dose": doses}
        )
    rows = predictions(write_study(tmp_path, {"d": dataset}, {"main": {"target": "y"}}))
    np.testing.assert_equal(rows.groupby("recording")["y_true"].mean().values, [7, 1.5, 9, np.nan])


def test_a_window_takes_the_event_that_holds_its_last_sample(tmp_path):
    events = {"onset": [0, 2, 4, 6, 9], "duration": 2, "bis": [90, 80, None, 60, 50]}
    for person in "12":
        write_recording(tmp_path / "bids", f"sub-{person}_task-x", eeg(person), events=events)
    dataset = {"root": "bids", "targets": {"bis": {"events": "bis"}}}
    experiment = {"target": "bis", "preprocess": {"window": 2}}
    rows = predictions(write_study(tmp_path, {"d": dataset}, {"main": experiment}))
    values = rows.query("participant == '1'").set_index("onset")["y_true"].to_dict()
    assert values == {0: 90, 1: 80, 2: 80, 5: 60, 6: 60, 8: 50, 9: 50}


@pytest.mark.xdist_group("tensorflow")
def test_repeats_are_the_mean_over_seeds_and_share_folds_with_a_seed_factor(tmp_path):
    dataset = write_dataset(tmp_path / "bids", people=2, seconds=4)
    shared = {"model": {"name": "cnn2d", "size": "small"}, "train": {"epochs": 1}}
    shared |= {"statistics": {"metric": "loss"}, "preprocess": {"window": 0.2}}
    experiments = {"main": {"repeats": 2}, "seeds": {"factors": {"train.seed": [0, 1]}}}
    plan = run_whole(
        write_study(tmp_path, {"d": dataset}, {n: e | shared for n, e in experiments.items()})
    )
    assert plan.report.spec.graph.jobs["train"] == 4
    by_seed = table(tmp_path, "scores", "seeds").groupby("participant")["loss"]
    scores = table(tmp_path, "scores")
    np.testing.assert_allclose(scores[["loss", "seed_sd"]], by_seed.agg(["mean", "std"]))
    assert (scores["seed_sd"] > 0).all()
    page = (tmp_path / "results/report.html").read_text()
    assert all(text in page for text in ("SD over seeds", "Learning curves", "Too few people"))


def surgery_study(tmp_path, **preprocess):
    dataset = {"root": str(real_data("surgery")), "targets": {"bis": {"events": "bis"}}}
    settings = {"channels": "all", "scaling": "none", "window": 10, "stride": 5} | preprocess
    experiment = {"target": "bis", "cv": {"folds": 6}, "preprocess": settings}
    return write_study(tmp_path, {"surgery": dataset}, {"main": experiment})


def test_band_power_tracks_the_bis_of_real_patients(tmp_path):
    run_whole(surgery_study(tmp_path, reference="none"))
    scores = table(tmp_path, "scores")
    assert len(scores) == 18
    assert scores["mae"].mean() < 11.5


def test_an_average_reference_on_one_real_channel_is_refused(tmp_path):
    assert "Set preprocess.reference to none" in refusal(surgery_study(tmp_path))
