"""Contrasts, tests by state, MDAPE, confusion counts, smoothing and times, against references."""

import json

import numpy as np
import pandas as pd
import pingouin
import pytest
from scipy.ndimage import uniform_filter1d
from scipy.stats import t, ttest_rel
from sklearn.metrics import confusion_matrix
from support import (
    eeg,
    fold_jobs,
    plan_of,
    refusal,
    run_here,
    run_whole,
    table,
    write_dataset,
    write_recording,
    write_study,
    write_table,
)

from anesflow.summarise.outcome import gather_outcome
from anesflow.summarise.smoothing import smoothed_predictions
from anesflow.summarise.tables import scores_by_seed
from anesflow.train.gathering import gather
from anesflow.train.parts import sides_of

pytestmark = pytest.mark.xdist_group("analyses")
STATES = ["wake", "mild", "deep"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("analyses")
    dataset = write_dataset(folder / "bids", people=6, states=STATES, seconds=8, strength=2.5)
    people = {"participant_id": [f"0{n}" for n in range(1, 7)], "agent": ["<b>x", "y"] * 3}
    write_table(folder / "bids/participants.tsv", people)
    ramsay = {"by_state": {"wake": 2, "mild": 3, "deep": 5.5}, "range": [1, 6]}
    dataset["group"] = "agent"
    dataset["targets"] = {
        "ramsay": ramsay | {"bands": {"light": 1, "deep": 3.5}},
        "br": {"rescale": "ramsay", "range": [1, 0]},
    }
    two = {"states": ["wake", "deep"], "cv": {"folds": 2}}
    asked = {"contrasts": ["wake", "mild"], "smooth": 5, "timing": True}
    experiments = {
        "main": {"target": "br", "cv": {"folds": 2}, "statistics": asked | {"against": "ramsay"}},
        "ramsay": two | {"target": "ramsay"},
        "classes": two | {"repeats": 2, "statistics": {"contrasts": [["mild", "deep"]]}},
    }
    run_whole(write_study(folder, {"d": dataset}, experiments, report={"formats": []}))
    return folder


def predicted(folder, name):
    return pd.read_parquet(folder / "results/experiments" / name / "predictions.parquet")


def means(rows, column):
    return rows.pivot_table(column, "participant", "state")


def test_a_contrast_is_the_paired_test_of_peoples_means(folder):
    rows, found = predicted(folder, "main"), table(folder, "contrasts")
    assert list(found["group"].fillna("")) == ["", "<b>x", "y"]
    for row in found.itertuples():
        own = means(rows if pd.isna(row.group) else rows[rows["group"] == row.group], "y_pred")
        test = ttest_rel(own["wake"], own["mild"])
        assert (row.t, row.p, row.people) == pytest.approx((*test, len(own)))
        assert (row.mean_a, row.mean_b) == pytest.approx(own[["wake", "mild"]].mean().tolist())
    np.testing.assert_allclose(found["p_holm"], pingouin.multicomp(found["p"], method="holm")[1])
    widened = 2 * t.sf(found["t"].abs() / np.sqrt(3), found["df"])
    np.testing.assert_allclose(found["p_shared"], pingouin.multicomp(widened, method="holm")[1])


def test_a_classifier_is_contrasted_in_a_state_that_it_never_saw(folder):
    own = means(predicted(folder, "classes"), "p_deep")
    row = table(folder, "contrasts", "classes").query("of == 'p_deep'").iloc[0]
    assert row["t"] == pytest.approx(ttest_rel(own["mild"], own["deep"]).statistic)


def test_experiments_are_compared_in_one_group_and_state_on_one_scale(folder):
    ours, theirs = (predicted(folder, n).query("group == 'y'") for n in ("main", "ramsay"))
    theirs = theirs.assign(**{c: 1 - (theirs[c] - 1) / 5 for c in ("y_true", "y_pred")})
    found = table(folder, "comparisons_by_state").query("group == 'y' and state == 'deep'")
    assert list(found["metric"]) == ["nmae", "mean_pred"]
    for row, column in zip(found.itertuples(), ["error", "y_pred"], strict=True):
        a, b = (
            means(rows.assign(error=(rows["y_pred"] - rows["y_true"]).abs()), column)["deep"]
            for rows in (ours, theirs)
        )
        assert (row.t, row.p, row.mean_b) == pytest.approx((*ttest_rel(a, b), b.mean()))


def test_the_overall_mdape_takes_varvels_two_stages(folder):
    rows = predicted(folder, "ramsay")
    measured, guessed = means(rows, "y_true"), means(rows, "y_pred")
    errors = (measured - guessed).abs() / guessed
    people = errors.median(axis=1).sort_values()
    row = table(folder, "mdape", "ramsay").iloc[0]
    assert list(row[["people", "n", "mdape", "q1", "q3", "pooled"]]) == pytest.approx(
        [6, 18, people.median(), people.iloc[1], people.iloc[4], np.median(errors)]
    )


def test_confusion_counts_are_scikit_learns(folder):
    rows, found = predicted(folder, "classes"), table(folder, "confusion", "classes")
    counts = confusion_matrix(rows["state"], rows["y_pred"], labels=STATES)[:, [0, 2]]
    assert list(found["true"]) == list(np.repeat(STATES, 2))
    np.testing.assert_allclose(found["n"], counts.ravel() / 2)
    rows, found = predicted(folder, "ramsay"), table(folder, "confusion", "ramsay")
    sides = rows["y_true"] >= 3.5, rows["y_pred"] >= 3.5
    assert list(found["n"]) == list(confusion_matrix(*sides).ravel())
    np.testing.assert_allclose(found["share"], confusion_matrix(*sides, normalize="true").ravel())
    assert (folder / "results/experiments/ramsay/figures/confusion.svg").exists()


def test_times_are_the_stored_folds_and_only_where_asked_for(folder):
    plan = plan_of(folder / "config.yaml")
    folds = plan.summaries["main"].spec.conditions[0].folds
    records = [json.loads(plan.store.files("fit", key)[0].read_text()) for key in folds]
    [row] = table(folder, "timing").itertuples()
    assert row.seconds == pytest.approx(np.mean([one["training_seconds"] for one in records]))
    assert (row.device, row.folds, row.relative) == (records[0]["device"], 2, 1)
    assert not (folder / "results/experiments/ramsay/timing.tsv").exists()


def test_the_report_shows_them_and_smoothing_changes_no_score(folder):
    page = (folder / "results/report.html").read_text()
    for part in ("Contrasts between", "by group and state", "Training times", "Overall perf"):
        assert part in page
    assert "moving average of 5" in page
    assert "<b>x" not in page
    rows = predicted(folder, "main")
    errors = (rows["y_pred"] - rows["y_true"]).abs().groupby(rows["participant"]).mean()
    np.testing.assert_allclose(table(folder, "scores")["mae"], errors)


def test_smoothing_stops_at_seams_gaps_and_recordings(tmp_path):
    dataset = write_dataset(tmp_path / "bids", people=2, seconds=40, strength=2)
    holed = eeg("holed", 40, strength=2)
    holed[:, 1900:2100] = np.nan
    write_recording(tmp_path / "bids", "sub-01_task-wake", holed)
    main = {"statistics": {"smooth": 5}}
    plan = run_here(write_study(tmp_path, {"d": dataset | {"epoch_length": 20}}, {"main": main}))
    outcome = gather_outcome(plan.store, plan.summaries["main"].spec)
    before = scores_by_seed(outcome, outcome.scored)
    rows, smoothed = outcome.predictions, smoothed_predictions(plan.store, outcome)
    is_after_gap = (rows["recording"] == "sub-01_task-wake") & (rows["onset"] > 10)
    runs = rows.groupby(["recording", rows["onset"] >= 20, is_after_gap])["p_wake"]
    assert len(runs) == 9
    for _, run in runs:
        total, count = (uniform_filter1d(v, 5, mode="constant") for v in (run, np.ones(len(run))))
        np.testing.assert_allclose(smoothed["p_wake"][run.index], total / count, atol=1e-12)
    assert before.equals(scores_by_seed(outcome, outcome.predictions))


def test_whole_recordings_are_predicted_once_by_the_models_of_a_random_split(tmp_path):
    dataset = write_dataset(tmp_path / "bids", people=3, seconds=9)
    main = {"cv": {"scheme": "whole-random", "folds": 3}}
    plan = run_here(write_study(tmp_path, {"d": dataset}, {"main": main}))
    for number, job in enumerate(fold_jobs(plan)):
        trained = gather(plan.store, job.spec, job.spec.trained, training=True)
        held_out = gather(plan.store, job.spec, job.spec.held_out, training=False)
        [(trained, held_out)] = sides_of(trained, held_out, job.spec)
        assert list(held_out.index["person"]) == [number] * 18
        assert len(trained.index.merge(held_out.index, on=["recording", "onset"])) == 12
    outcome = gather_outcome(plan.store, plan.summaries["main"].spec)
    assert outcome.is_optimistic
    assert len(outcome.predictions.drop_duplicates(["recording", "onset"])) == 54
    assert len(outcome.predictions) == 54


@pytest.mark.parametrize(
    ("main", "message"),
    [
        ({"statistics": {"contrasts": ["wake", "depe"]}}, "no state 'depe'"),
        ({"statistics": {"contrasts": "wake"}}, "pairs of two different states"),
        ({"statistics": {"contrasts": [["wake", "wake"]]}}, "pairs of two different states"),
        ({"statistics": {"contrasts": [["wake", "deep"], ["deep", "wake"]]}}, "listed twice"),
        ({"statistics": {"smooth": 4}}, "odd number"),
        ({"cv": "whole-random"}, "needs 5 participants"),
    ],
)
def test_what_cannot_be_analysed_is_refused(tmp_path, main, message):
    dataset = write_dataset(tmp_path / "bids", people=2, seconds=4)
    assert message in refusal(write_study(tmp_path, {"d": dataset}, {"main": main}))
