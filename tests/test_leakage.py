"""Nothing of a held-out person reaches training."""

import shutil

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import (
    RHYTHMS,
    eeg,
    fold_jobs,
    plan_of,
    predictions,
    refusal,
    write_dataset,
    write_recording,
    write_study,
)

from anesflow.config.study import CrossValidation
from anesflow.plan.splits import split


@given(st.integers(2, 40), st.integers(2, 40))
def test_each_person_is_held_out_once_and_then_not_trained_on(people, folds):
    cv = CrossValidation(folds=folds) if folds <= people else CrossValidation(scheme="lopo")
    parts = split(range(people), cv)
    assert sorted(person for _, held_out in parts for person in held_out) == list(range(people))
    assert all(sorted(trained + held_out) == list(range(people)) for trained, held_out in parts)


def test_people_are_dealt_out_in_turn():
    parts = split("abcde", CrossValidation(folds=2))
    assert [held_out for _, held_out in parts] == [list("ace"), list("bd")]


@pytest.mark.parametrize("cv", ["lopo", {"folds": 2}])
def test_all_sessions_and_runs_of_a_person_are_on_one_side(tmp_path, cv):
    dataset = write_dataset(tmp_path / "bids", people=4)
    for name in ("sub-01_ses-2_task-wake_run-1", "sub-01_ses-2_task-wake_run-2"):
        write_recording(tmp_path / "bids", name, eeg(name))
    for job in fold_jobs(plan_of(write_study(tmp_path, {"d": dataset}, {"main": {"cv": cv}}))):
        trained, held_out = (
            [recording.name for person in side for recording in person.recordings]
            for side in (job.spec.trained, job.spec.held_out)
        )
        assert len(trained + held_out) == 10
        assert not {name[:6] for name in trained} & {name[:6] for name in held_out}


@pytest.mark.parametrize("model", [{"name": "bandpower"}, {"name": "cnn2d", "size": "small"}])
def test_a_held_out_persons_other_data_and_targets_change_no_prediction(tmp_path, model):
    dataset = write_dataset(tmp_path / "bids", people=2, seconds=6)
    dataset["targets"] = {"y": {"by_state": {"wake": 1, "deep": {"participants": "dose"}}}}
    train = {"epochs": 2, "weighting": "balanced"}
    config = write_study(
        tmp_path, {"d": dataset}, {"main": {"target": "y", "model": model, "train": train}}
    )
    results = []
    for dose in (3, 900):
        (tmp_path / "bids/participants.tsv").write_text(
            f"participant_id\tdose\nsub-01\t{dose}\nsub-02\t5"
        )
        write_recording(tmp_path / "bids", "sub-01_task-deep", eeg(dose, strength=dose))
        results.append(predictions(config).query("participant == '01' and state == 'wake'"))
    np.testing.assert_array_equal(results[0]["y_pred"], results[1]["y_pred"])


@pytest.mark.parametrize("shuffled", [False, True])
def test_labels_shuffled_within_each_person_score_at_chance(tmp_path, shuffled):
    rng = np.random.default_rng(0)
    for person in range(1, 5):
        states = np.repeat(["wake", "deep"], 75)
        data = np.hstack([eeg((person, s), 75, rhythm=RHYTHMS[s]) for s in ("wake", "deep")])
        labels = rng.permutation(states) if shuffled else states
        events = {"onset": range(150), "duration": 1, "trial_type": labels}
        write_recording(tmp_path / "bids", f"sub-{person}_task-x", data, events=events)
    dataset = {"root": "bids", "states": {state: {"event": state} for state in ("wake", "deep")}}
    rows = predictions(write_study(tmp_path, {"d": dataset}))
    assert len(rows) == 600
    # Three standard errors of 600 coin tosses are 0.06.
    expected = pytest.approx(0.5, abs=0.06) if shuffled else pytest.approx(1, abs=0.01)
    assert (rows["y_true"] == rows["y_pred"]).mean() == expected


def test_one_folder_cannot_be_trained_on_and_tested(tmp_path):
    dataset = write_dataset(tmp_path / "bids")
    config = write_study(tmp_path, {"a": dataset, "b": dict(dataset)}, {"main": {"test_on": ["b"]}})
    assert "both trained on and tested" in refusal(config)


def test_a_recording_copied_to_another_person_is_called_a_leak(tmp_path):
    dataset = write_dataset(tmp_path / "bids")
    shutil.copytree(tmp_path / "bids", tmp_path / "copy")
    datasets = {"a": dataset, "b": dataset | {"root": "copy"}}
    plan = plan_of(write_study(tmp_path, datasets, {"main": {"test_on": ["b"]}}))
    assert plan.report.spec.warnings[0].startswith("LEAK: sub-01 of a and sub-01 of b")
