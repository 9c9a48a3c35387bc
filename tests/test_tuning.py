"""Nested selection, and training on fewer people."""

import json

import numpy as np
import pandas as pd
import pytest
from support import (
    eeg,
    fold_jobs,
    plan_of,
    real_data,
    refusal,
    run_here,
    run_whole,
    table,
    write_dataset,
    write_recording,
    write_study,
    write_surgery,
)

from anesflow import load_model
from anesflow.contracts.summary import Summary
from anesflow.plan.explain import describe
from anesflow.summarise import tables
from anesflow.summarise.outcome import gather_outcome
from anesflow.summarise.shared_time import on_shared_time, sides_of
from anesflow.summarise.spectra import Spectra
from anesflow.summarise.tuning import best_of, mean_scores, settle

BANDS = {"preprocess.band": {"fast": [25, 40], "wide": [1, 40]}}
TUNE = {"cv": {"folds": 2}, "over": BANDS}
PLAIN = {"preprocess": {"channels": ["Fp1", "Fp2"], "reference": "none", "cleaning": "none"}}
ONE_CHANNEL = {"channels": "all", "reference": "none", "cleaning": "none", "scaling": "none"}
QUICK = {"report": {"formats": ["svg"]}}


def selections(config, name="main"):
    plan = run_here(config)
    return settle(plan.store, plan.summaries[name].spec)


def trained_on(spec):
    return [member.participant for member in spec.trained]


@pytest.fixture(scope="module")
def six(tmp_path_factory):
    root = tmp_path_factory.mktemp("six") / "bids"
    return {"d": write_dataset(root, 6, seconds=8, strength=6) | {"root": str(root)}}


def test_selection_agrees_with_experiments_made_by_hand(tmp_path, six):
    """A fold's inner scores are those of a plain experiment without its held-out people."""
    common = {"statistics": {"metric": "loss"}}
    experiments = {
        "main": common | {"cv": {"folds": 3}, "tune": TUNE},
        "outer": common | {"cv": {"folds": 3}, "factors": BANDS},
        "inner": common | {"datasets": ["rest"], "cv": {"folds": 2}, "factors": BANDS},
    }
    datasets = six | {"rest": six["d"] | {"exclude": ["01", "04"]}}
    config = write_study(tmp_path, datasets, experiments, defaults=PLAIN, **QUICK)
    plan = plan_of(config)
    assert describe(plan).startswith("main: tuning takes 2 candidates × (3 outer + 6 inner folds)")
    assert len(fold_jobs(plan)) == 18
    run_here(config, plan=plan)
    run_here(config, ["summarise"], plan.summaries["main"].key, plan)

    def losses(name):
        rows = gather_outcome(plan.store, plan.summaries[name].spec).predictions
        rows["loss"] = -np.log(np.where(rows.y_true == "wake", rows.p_wake, rows.p_deep).clip(1e-7))
        return rows.pivot_table("loss", "participant", "preprocess.band")

    tuning, inner, outer = table(tmp_path, "tuning"), losses("inner").mean(), losses("outer")
    assert len(tuning) == 12
    own = tuning[tuning.participant == "04"].set_index("preprocess.band")
    assert own.inner_score.to_dict() == pytest.approx(inner.to_dict())
    assert list(own.index[own.chosen]) == [inner.idxmin()]
    chosen = tuning[tuning.chosen].set_index("participant")["preprocess.band"]
    nested = {person: outer.loc[person, band] for person, band in chosen.items()}
    scores = table(tmp_path, "scores").set_index("participant").loss
    assert scores.to_dict() == pytest.approx(nested)
    row = table(tmp_path, "tuning_optimism").iloc[0]
    assert [row.nested, row.naive] == pytest.approx([scores.mean(), outer.mean().min()])
    assert table(tmp_path, "tuning_candidates").wins.sum() == 3


def test_a_held_out_persons_labels_do_not_move_their_inner_scores(tmp_path):
    datasets = {"d": write_dataset(tmp_path / "bids", 4, seconds=6, strength=6)}
    experiments = {"main": {"tune": TUNE, "statistics": {"metric": "loss"}}}
    config = write_study(tmp_path, datasets, experiments, defaults=PLAIN)
    before = selections(config)[1][0].choices
    for state, other, rhythm in [("wake", "deep", 2), ("deep", "wake", 10)]:
        data = eeg(f"bidssub-01_task-{other}", 6, rhythm=rhythm, strength=6)
        write_recording(tmp_path / "bids", f"sub-01_task-{state}", data)
    after = selections(config)[1][0].choices
    moved = [not np.array_equal(a.inner, b.inner) for a, b in zip(before, after, strict=True)]
    assert moved == [False, True, True, True]


GUESSER = """
import zlib
import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin

class Guesser(ClassifierMixin, BaseEstimator):
    def __init__(self, salt=0):
        self.salt = salt
    def fit(self, x, y):
        self.classes_ = np.unique(y)
        return self
    def predict_proba(self, x):
        seeds = ([self.salt, zlib.crc32(row.tobytes())] for row in x)
        p = np.array([np.random.default_rng(seed).random() for seed in seeds])
        return np.c_[p, 1 - p]
    def predict(self, x):
        return self.predict_proba(x).argmax(axis=1)
"""


def test_on_noise_the_nested_score_is_chance_and_the_naive_best_is_not(tmp_path):
    (tmp_path / "own.py").write_text(GUESSER)
    models = {f"m{n}": {"estimator": "own.py:Guesser", "options": {"salt": n}} for n in range(20)}
    datasets = {"d": write_dataset(tmp_path / "bids", 4, seconds=20, strength=0)}
    tune = {"cv": {"folds": 2}, "over": {"model.name": list(models)}}
    experiments = {"main": {"cv": {"folds": 2}, "tune": tune}}
    config = write_study(tmp_path, datasets, experiments, models=models, defaults=PLAIN, **QUICK)
    run_whole(config)
    row, error = table(tmp_path, "tuning_optimism").iloc[0], 0.5 / np.sqrt(160)
    assert abs(row.nested - 0.5) < 1.645 * error < row.naive - 0.5
    assert row.optimism == pytest.approx(row.naive - row.nested)


def test_real_eyes_prefer_a_band_with_alpha(tmp_path):
    root = real_data("eyes")
    states = {"open": {"task": "eyesopen"}, "closed": {"task": "eyesclosed"}}
    over = {"preprocess.band": {"without": [20, 40], "alpha": [7, 14]}}
    experiments = {"main": {"cv": {"folds": 3}, "tune": {"cv": {"folds": 2}, "over": over}}}
    defaults = {"preprocess": PLAIN["preprocess"] | {"channels": ["O1", "O2"], "window": 2}}
    datasets = {"eyes": {"root": str(root), "states": states}}
    choices = selections(write_study(tmp_path, datasets, experiments, defaults=defaults))[1][
        0
    ].choices
    assert [choice.chosen.candidate for choice in choices] == [1, 1, 1]


def test_direction_ties_and_missing_scores():
    scores = np.array([np.nan, 0.3, 0.1 + 0.2, 0.9, 0.9 + 1e-15])
    assert [best_of(scores, metric) for metric in ("mae", "accuracy")] == [1, 3]
    assert best_of(np.full(2, np.nan), "r") == 0
    # The second would win by having no score of the hard person.
    people = pd.DataFrame([[0.9, 0.8, np.nan], [0.1, np.nan, np.nan]])
    np.testing.assert_array_equal(mean_scores(people), [0.9, 0.8, np.nan])


def test_candidates_are_judged_on_the_same_time(tmp_path):
    """Only the first half of a recording is hard, and skipping it must bring no gain."""
    for person in range(1, 5):
        for state, rhythm in [("wake", 10), ("deep", 2)]:
            name = f"sub-0{person}_task-{state}"
            data = eeg(name, 12, rhythm=rhythm, strength=np.repeat([0, 60], 1200))
            write_recording(tmp_path / "bids", name, data)
    datasets = {"d": {"root": "bids", "states": {s: {"task": s} for s in ("wake", "deep")}}}
    tune = {"cv": {"folds": 2}, "over": {"preprocess.skip": [0, 7]}}
    experiments = {"main": {"cv": {"folds": 2}, "tune": tune}}
    for choice in selections(write_study(tmp_path, datasets, experiments, defaults=PLAIN))[1][
        0
    ].choices:
        assert list(choice.inner) == [1, 1]


def test_a_tuned_regression_is_tested_elsewhere_compared_exported_and_reported(tmp_path):
    datasets = {
        "d": write_surgery(tmp_path / "bids", 4, 60),
        "other": write_surgery(tmp_path / "other", 1, 50),
    }
    slow = {"preprocess.band": [1, 12]}
    over = {"setup": {"slow": slow, "<b>fast": {"preprocess.window": 2, "preprocess.stride": 2}}}
    common = {"target": "bis", "cv": {"folds": 2}}
    main = {"tune": {"cv": "lopo", "over": over}, "export": True, "test_on": ["other"]}
    main |= {"repeats": 2, "explain": True, "statistics": {"against": "fixed"}}
    fixed = {"preprocess": {"window": 2, "stride": 2}, "export": True, "test_on": ["other"]}
    experiments = {"main": common | main, "fixed": common | fixed}
    defaults = {"preprocess": ONE_CHANNEL}
    plan = run_whole(write_study(tmp_path, datasets, experiments, defaults=defaults, **QUICK))
    tuning = table(tmp_path, "tuning")
    assert len(tuning) == 5 * 2 * 2
    assert set(tuning.setup[tuning.chosen]) == {"<b>fast"}
    assert table(tmp_path, "comparisons").difference.abs().max() < 1e-9
    tuned, fixed = (
        json.loads((plan.store.model(name) / "model.json").read_text()) for name in experiments
    )
    for key in ("preprocess", "task", "weights_sha256", "familiar"):
        assert tuned[key] == fixed[key]
    assert tuned["interval"]["median_width"] == pytest.approx(
        fixed["interval"]["median_width"], 0.1
    )
    load_model(plan.store.model("main"))
    assert (
        "Of 2 candidates, this one (setup: <b>fast)"
        in (plan.store.model("main") / "card.txt").read_text()
    )
    summary = Summary.read(plan.store, "main")
    assert summary.tuning.over == {"setup": ["slow", "<b>fast"]}
    assert {variant.preprocess.window for variant in summary.variants} == {1, 2}
    outcome = gather_outcome(plan.store, settle(plan.store, plan.summaries["main"].spec)[0])
    assert Spectra(plan.store, outcome).of(outcome.predictions[:1])[0][-1] == 40
    page = plan.store.report.read_text()
    assert "How often each candidate won" in page
    assert "<b>fast" not in page


def test_seeds_that_chose_other_windows_are_each_matched_in_time(tmp_path, six):
    tune = {"cv": {"folds": 2}, "over": {"preprocess.skip": [0, 3]}}
    experiments = {"main": {"cv": {"folds": 2}, "repeats": 2, "tune": tune}}
    plan = run_here(write_study(tmp_path, six, experiments, defaults=PLAIN))
    spec = plan.summaries["main"].spec
    [condition] = spec.conditions
    by_seed = [
        one.model_copy(update={"candidate": seed})
        for seed, candidate in enumerate(condition.candidates)
        for one in candidate.evaluations
        if one.seed == seed
    ]
    conditions = [condition.model_copy(update={"evaluations": by_seed}), condition.candidates[0]]
    outcome = gather_outcome(plan.store, spec.model_copy(update={"conditions": conditions}))
    scores = tables.scores_over_seeds(outcome, tables.scores_by_seed(outcome, outcome.scored))
    tested = on_shared_time(sides_of(outcome, scores), classes_may_differ=False)
    assert [set(one.scores.n) for one in tested] == [{10}, {10}]


@pytest.mark.parametrize(
    ("experiment", "said"),
    [
        ({"tune": TUNE, "factors": BANDS}, "also in `factors`"),
        ({"tune": TUNE, "factors": {"a": {"b": {"preprocess.band": [1, 9]}}}}, "both 'a' and"),
        ({"tune": {"over": {"states": [["wake"], ["deep"]]}}}, "changes the question"),
        ({"tune": {"over": {"train.seed": [1, 2]}}}, "lucky seed"),
        ({"tune": {"over": {"train.epochs": [1]}}}, "one candidate"),
        ({"tune": {"over": {"train.epoch": [1, 2]}}}, "train.epochs"),
        ({"tune": {"over": {"chosen": {"a": None, "b": None}}}}, "clash"),
        ({"tune": {"over": {"preprocess.band": [[1, 9], [1, 90]]}}}, "above half"),
        ({"tune": TUNE | {"cv": "random"}}, "whole people"),
        ({"tune": TUNE | {"cv": {"folds": 6}}}, "needs 6 training people"),
        ({"tune": TUNE, "cv": "within"}, "scored people are trained on"),
        ({"tune": TUNE, "cv": "none", "export": True}, "nobody is left"),
        ({"tune": TUNE | {"cv": "lopo"}, "repeats": 1000}, "the limit is 50,000"),
        ({"train": {"people": 0}}, "whole number of people"),
        ({"train": {"people": 2}, "cv": "random"}, "nobody to draw"),
    ],
)
def test_what_cannot_be_fair_is_refused(tmp_path, six, experiment, said):
    assert said in refusal(write_study(tmp_path, six, {"main": experiment}))


def test_candidates_must_score_the_same_people(tmp_path):
    datasets = {"d": write_dataset(tmp_path / "bids", 4, seconds=6)}
    for state in ("wake", "deep"):
        write_recording(tmp_path / "bids", f"sub-05_task-{state}", eeg(state, 3))
    tune = {"cv": {"folds": 2}, "over": {"preprocess.window": [1, 4]}}
    assert "window of sub-05" in refusal(write_study(tmp_path, datasets, {"main": {"tune": tune}}))


def test_fewer_people_lie_within_more_and_all_are_the_usual_fold(tmp_path, six):
    experiments = {"main": {"factors": {"train.people": [1, 3, 5, 9]}, "repeats": 2}, "usual": {}}
    plan = plan_of(write_study(tmp_path, six, experiments))
    one, three, five, nine = (planned.evaluations for planned in plan.experiments["main"])
    for folds in zip(one, three, five, strict=True):
        small, middle, large = (set(trained_on(e.fold.spec)) for e in folds)
        assert (len(small), len(middle)) == (1, 3)
        assert small < middle < large
        assert folds[0].people[0].participant not in large
    draws = [trained_on(e.fold.spec) for e in three]
    assert draws[:6] != draws[6:]
    usual = list(plan.experiments["usual"][0].folds)
    assert [e.fold.key for e in five[:6]] == [e.fold.key for e in nine[:6]] == usual
    assert any("train.people is 9, and a fold has only 5" in text for text in plan.warnings)


def test_a_draw_keeps_each_class_and_each_datasets_share(tmp_path, six):
    for person, state in enumerate(["deep", "wake", "wake", "wake", "wake", "deep"]):
        write_recording(tmp_path / "lone", f"sub-1{person}_task-{state}", eeg(person, 3))
    datasets = six | {"lone": six["d"] | {"root": "lone"}}
    experiments = {
        "classes": {"datasets": ["lone"], "train": {"people": 2}, "repeats": 5},
        "shares": {"datasets": ["d", "lone"], "train": {"people": 4}, "repeats": 5},
    }
    plan = plan_of(write_study(tmp_path, datasets, experiments))
    for spec in plan.experiments["classes"][0].folds.values():
        assert len({"10", "15"} & set(trained_on(spec))) == 1
    for spec in plan.experiments["shares"][0].folds.values():
        assert sorted(name[0] for name in trained_on(spec)) == list("0011")
    experiments["classes"]["train"] = {"people": 1}
    assert "with train.people at 1" in refusal(write_study(tmp_path, datasets, experiments))


def test_fewer_people_are_drawn_as_a_figure_and_named_on_the_card(tmp_path, six):
    experiments = {
        "main": {"cv": {"folds": 2}, "factors": {"train.people": [1, "all"]}},
        "few": {"cv": "none", "export": True, "train": {"people": 2}},
    }
    plan = run_whole(write_study(tmp_path, six, experiments, defaults=PLAIN, **QUICK))
    assert "training_people" in [one.name for one in Summary.read(plan.store, "main").figures]
    assert list(table(tmp_path, "training").windows) == [16, 48]
    assert "d: 2 people" in (plan.store.model("few") / "card.txt").read_text()
