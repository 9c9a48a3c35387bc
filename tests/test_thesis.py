"""studies/thesis.yaml: its designs, a dry run of all of it, and a real run of a thin slice."""

import re

import numpy as np
import pandas as pd
import pytest
import yaml
from support import REPOSITORY, call, plan_of, run_whole, table

from anesflow.contracts.summary import ConditionSpec, Evaluated, OutcomeSpec
from anesflow.errors import UserError
from anesflow.plan.explain import describe
from anesflow.study.load import load_study
from anesflow.summarise.inference import Inference, compare_levels
from anesflow.summarise.outcome import CROSS_VALIDATION, Outcome

THESIS = REPOSITORY / "studies/thesis.yaml"
pytestmark = pytest.mark.xdist_group("thesis")


def with_all_datasets():
    names = ("liege", "cambridge", "michigan", "liege2")
    return load_study(THESIS, {"datasets": {name: {"root": name} for name in names}})


def tables_for_nine_people(name):
    loaded = with_all_datasets()
    conditions = [
        ConditionSpec.model_construct(
            levels=condition.levels,
            design=condition.design,
            settings=condition.settings,
            classes=["wake"],
            evaluations=[Evaluated.model_construct(rule="train")] * 9,
        )
        for condition in loaded.conditions[name]
    ]
    window = {"dataset": "liege", "state": "wake", "onset": 0.0, "y_true": "wake", "_grid": 0}
    scores = pd.DataFrame(
        own.levels | window | {"condition": number, "person": person, "recording": person}
        for number, own in enumerate(conditions)
        for person in range(9)
    )
    scores = scores.assign(
        accuracy=np.random.default_rng(0).random(len(scores)), held_out=CROSS_VALIDATION
    )
    statistics = loaded.study.experiments[name].statistics.model_copy(update={"metric": "accuracy"})
    spec = OutcomeSpec.model_construct(conditions=conditions, statistics=statistics, repeats=1)
    compare_levels(Outcome(spec, scores), scores, found := Inference("accuracy"))
    return found.tables


@pytest.mark.parametrize(
    ("name", "factors", "published"),
    [
        ("ch4-reference", "reference resolution", {"a": 2, "b": 1, "ab": 2}),
        ("ch4-scaling", "scaling resolution", {"a": 3, "b": 1, "ab": 3}),
        ("ch4-resolution", "scaling resolution name", {"a": 1, "b": 3, "c": 1, "ab": 3, "ac": 1, "bc": 3, "abc": 3}),
        ("ch4-artifacts", "scaling resolution cleaning name", {"a": 1, "b": 1, "c": 2, "d": 1, "ab": 1, "ac": 2, "bc": 2, "ad": 1, "bd": 1, "cd": 2, "abc": 2, "abd": 1, "acd": 2, "bcd": 2, "abcd": 2}),
    ],
    ids=["Table 4.2", "Table 4.4", "Table 4.6", "Table 4.8"],
)  # fmt: skip
def test_effects_and_degrees_of_freedom_are_the_published_ones(name, factors, published):
    letters = dict(zip(factors.split(), "abcd", strict=False))
    found = {
        "".join(letters[factor.split(".")[-1]] for factor in row.effect.split(":")): (
            row.df1,
            row.df2,
        )
        for row in tables_for_nine_people(name)["anova"].itertuples()
    }
    assert found == {effect: (df, 8 * df) for effect, df in published.items()}


def test_the_degrees_of_freedom_of_table_3_3():
    assert list(tables_for_nine_people("ch3")["anova_type2"]["df"]) == [1, 1, 2, 1, 2, 2, 2, 96]


@pytest.mark.parametrize(("name", "within"), [("thesis", 1e-4), ("thesis-demo", 0.02)])
def test_the_equal_perceptron_has_the_convolutional_networks_parameters(name, within):
    loaded = with_all_datasets() if name == "thesis" else load_study(THESIS.with_stem(name))
    model = loaded.conditions["ch3-equal"][1].settings.model
    first, second, maps, more = (round(n * model.widening) for n in (model.hidden, 128, 32, 64))
    perceptron = 2001 * first + (first + 1) * second
    convolutional = 6 * maps + (50 * maps + 1) * more + (8 * 43 * more + 1) * second
    assert name != "thesis" or convolutional + 129 * 3 == 2_921_219
    assert perceptron == pytest.approx(convolutional, rel=within)


def test_a_lab_with_only_the_public_dataset_gets_what_that_allows():
    loaded = load_study(THESIS, {"datasets": {"cambridge": {"root": "cambridge"}}})
    assert list(loaded.conditions) == ["ch5-drug", "ch5-drug-target", "ch5-drug-blood"]
    assert loaded.skipped["ch6-study"] == "no `root` is given for liege"
    with pytest.raises(UserError, match="Fill in the `root` of a dataset"):
        plan_of(THESIS)


def test_a_mistake_in_an_extended_file_is_reported_there(tmp_path):
    (tmp_path / "base.yaml").write_text("datasets:\n  d: {root: bids, agnet: x}\n")
    (tmp_path / "top.yaml").write_text("extends: base.yaml\n")
    with pytest.raises(UserError, match=r"base\.yaml, line 2: datasets\.d\.agnet"):
        load_study(tmp_path / "top.yaml")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("thesis")


def demo_study():
    study = yaml.safe_load((REPOSITORY / "studies/thesis-demo.yaml").read_text())
    return study | {"extends": str(THESIS), "results": "results"}


def test_the_whole_study_plans_with_shared_folds(folder):
    (folder / "config.yaml").write_text(yaml.safe_dump(demo_study()))
    output = call("anesflow", "run", "--dry-run", "--quiet", "rules", cwd=folder)
    plan = plan_of(folder / "config.yaml")
    shared, unshared = map(int, re.search(r"(\d+) folds \((\d+) without", describe(plan)).groups())
    assert re.search(rf"^train +{shared}$", output, re.MULTILINE)
    assert "only counts them" in output and "This was a dry-run" not in output
    assert shared < unshared
    assert len({"-".join(name.split("-")[:2]) for name in plan.experiments}) == 14
    assert (
        plan.experiments["ch6-pooled-liege"][0].folds
        == plan.experiments["ch5-behaviour-ramsay"][1].folds
    )
    assert plan.experiments["ch6-study"][0].folds == plan.experiments["ch6-drug"][0].folds
    assert [len(c.channels) for c in plan.experiments["ch4-resolution"][:8:2]] == [
        20,
        173,
        173,
        257,
    ]


@pytest.fixture(scope="module")
def sliced(folder):
    """One experiment of each kind of design; but for chapter 3, with the quick model."""
    study = yaml.safe_load(THESIS.read_text()) | {"results": "results", "report": {"formats": []}}
    for name, simulation in demo_study()["datasets"].items():
        study["datasets"][name] |= simulation
    kept = [
        "ch3",
        "ch5-drug-blood",
        "ch5-psychometric-scores",
        "ch6-study",
        "ch6-drug",
        "ch6-pooled",
        "ch6-pooled-liege",
    ]
    experiments = study["experiments"] = {name: study["experiments"][name] for name in kept}
    study["defaults"] = {"model": {"name": "bandpower", "width": 0.05}, "train": {"epochs": 1}}
    experiments["ch3"] |= {
        "factors": {"preprocess.representation": ["raw", "psd"]},
        "published": [],
    }
    experiments["ch3"] |= {"model": {"name": "mlp"}, "cv": {"folds": 2}}
    experiments["ch3"]["statistics"] |= {"metric": "loss"}
    experiments["ch6-pooled"]["statistics"]["against"] = ["ch6-pooled-liege", "ch6-drug"]
    (folder / "config.yaml").write_text(yaml.safe_dump(study, sort_keys=False))
    run_whole(folder / "config.yaml")
    return folder


def test_the_slice_reports_each_kind_of_table_and_figure(sliced):
    page = (sliced / "results/report.html").read_text()
    for heading in ("Type II ANOVA", "Mixed ANOVA", "against other experiments", "Limits of agreement", "Spectra per state", "spectrogram", "MDAPE", "Published, on the authors", "This run, on simulated data"):  # fmt: skip
        assert heading in page
    latex = (sliced / "results/experiments/ch3/latex/anova_type2.tex").read_text()
    assert r"\caption{ch3: anova type2 (simulated data)}" in latex
    assert r"sum\_sq" in latex


def test_the_drowsy_groups_planted_interaction_is_found(sliced):
    mixed = table(sliced, "anova_mixed", "ch6-study").set_index("effect")
    assert mixed.loc["group:state", "p_gg"] < 0.05
    groups = table(sliced, "simple_effects", "ch6-study").query("effect == 'group'").set_index("at")
    assert groups["p"].idxmin() == "moderate"


def test_a_propofol_model_errs_more_on_ketamine(sliced):
    errors = table(sliced, "states", "ch6-drug").set_index(["group", "state"])["mae"]
    assert errors["ketamine", "loc"] > 1.5 * errors["xenon", "loc"]
    ours = table(sliced, "published", "ch6-drug").set_index("of")["ours"]
    assert ours["liege2, ketamine"] > ours["liege2, xenon"]


def test_responsiveness_is_ramsay_rescaled_and_errors_are_compared_by_range(sliced):
    rows = pd.read_parquet(sliced / "results/experiments/ch6-pooled/predictions.parquet")
    values = rows.groupby(["dataset", "state"])["y_true"].mean()
    assert list(values["liege"][["wake", "sedation", "loc"]]) == pytest.approx([0.8, 0.6, 0.1])
    assert values["michigan", "sedation"] == pytest.approx(0.7)
    assert np.isnan(values["liege", "sl"])
    pooled = table(sliced, "scores", "ch6-pooled").query("dataset == 'liege'")["mae"].to_numpy()
    alone = table(sliced, "scores", "ch6-pooled-liege")["mae"].to_numpy() / 5
    test = table(sliced, "comparisons", "ch6-pooled").iloc[0]
    differences = pooled - alone
    assert test["t"] == pytest.approx(differences.mean() / differences.std(ddof=1) * np.sqrt(3))


def test_the_pooled_model_is_tested_on_xenon_and_between_ketamines_states(sliced):
    tests = table(sliced, "comparisons_by_state", "ch6-pooled")
    xenon = tests.query("b == 'ch6-drug' and group == 'xenon' and state == 'loc'")
    alone = table(sliced, "states", "ch6-drug").query("group == 'xenon' and state == 'loc'").iloc[0]
    assert list(xenon["mean_b"]) == pytest.approx(
        [alone["mae"] / 5, 1 - (alone["mean_pred"] - 1) / 5]
    )
    contrasts = table(sliced, "contrasts", "ch6-pooled").set_index("dataset")
    assert list(contrasts.index) == ["liege", "michigan"]
    assert (contrasts["difference"] > 0).all()


def test_r_squared_per_state_compares_peoples_means(sliced):
    people = table(sliced, "scores_by_state", "ch5-psychometric-scores").query(
        "target == 'study' and state == 'sedation'"
    )
    residual = ((people["mean_true"] - people["mean_pred"]) ** 2).mean()
    states = table(sliced, "states", "ch5-psychometric-scores").set_index(["target", "state"])
    assert states["r2"]["study", "sedation"] == pytest.approx(
        1 - residual / people["mean_true"].var(ddof=0)
    )
    assert np.isnan(states["r2"]["study", "wake"])
