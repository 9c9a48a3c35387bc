import json
from pathlib import Path

import numpy as np
import pandas as pd
import pingouin
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn import metrics
from statsmodels.formula.api import mixedlm
from statsmodels.stats.anova import AnovaRM

from anesflow.stats.agreement import limits_of_agreement, mdape
from anesflow.stats.anova import COLUMNS, Untestable, rm_anova
from anesflow.stats.between import mixed_anova, simple_effects, type2_anova
from anesflow.stats.pairwise import pairwise_tests
from anesflow.stats.scores import classification_scores, prediction_probability, regression_scores

FROM_R = json.loads((Path(__file__).parent / "reference" / "afex.json").read_text())
AFEX = FROM_R["designs"]


def long_form(cube):
    axes = ["person", *"abcd"[: cube.ndim - 1]]
    index = pd.MultiIndex.from_product([list(map(str, range(n))) for n in cube.shape], names=axes)
    return pd.DataFrame({"score": cube.ravel()}, index).reset_index(), axes[1:]


def anova_of(cube):
    scores, factors = long_form(cube)
    return rm_anova(scores, "score", "person", factors).set_index("effect")


@pytest.mark.parametrize("design", AFEX, ids=lambda design: str(design["shape"]))
def test_anova_agrees_with_afex(design):
    scores, factors = long_form(np.reshape(design["scores"], design["shape"]))
    ours = rm_anova(scores.sample(frac=1, random_state=0), "score", "person", factors)
    assert set(ours["effect"]) == set(design["effects"])
    expected = [design["effects"][effect] for effect in ours["effect"]]
    np.testing.assert_allclose(ours[COLUMNS[1:]].to_numpy(float), expected, rtol=1e-6)


def test_pairwise_tests_agree_with_pingouin():
    scores, factors = long_form(np.reshape(AFEX[3]["scores"], AFEX[3]["shape"]))
    ours = pairwise_tests(scores, "score", "person", factors)
    theirs = pingouin.pairwise_tests(
        scores, "score", within=factors, subject="person", padjust="holm", interaction=False
    )
    np.testing.assert_allclose(ours[["t", "p", "p_holm"]], theirs[["T", "p_unc", "p_corr"]])
    np.testing.assert_allclose(ours["cohen_dz"], theirs["T"] / 3)


@pytest.mark.parametrize(
    ("cube", "reason"),
    [
        (np.arange(5.0), "one condition"),
        (np.array([[1.0, 2], [2, 5]]), "Too few people"),
        (np.array([[1.0, 2], [2, 5], [3, np.nan]]), "Cells are missing: 2"),
        (np.ones((4, 2, 2)), "no variance"),
        (np.array([0.1, 0.2, 0.7])[:, None] + [0, 0.1], "no variance"),
    ],
)
def test_an_untestable_design_says_why(cube, reason):
    with pytest.raises(Untestable, match=reason):
        anova_of(cube)


@pytest.mark.parametrize("idle", [(2,), (2, 2)])
def test_a_factor_without_any_effect_leaves_the_others_testable(idle):
    base = np.random.default_rng(0).random((5, 3))
    result = anova_of(np.broadcast_to(base.reshape(5, 3, *[1] * len(idle)), (5, 3, *idle)))
    assert result["F"]["a"] == pytest.approx(anova_of(base)["F"]["a"])
    assert result["F"].drop("a").isna().all()


def test_classification_scores_agree_with_scikit_learn():
    rng = np.random.default_rng(0)
    truth, probabilities = rng.choice(3, 200, p=[0.6, 0.3, 0.1]), rng.dirichlet([1] * 3, 200)
    predicted = probabilities.argmax(axis=1)
    assert classification_scores(truth, probabilities) == pytest.approx(
        {
            "accuracy": metrics.accuracy_score(truth, predicted),
            "balanced_accuracy": metrics.balanced_accuracy_score(truth, predicted),
            "f1": metrics.f1_score(truth, predicted, average="macro"),
            "auc": metrics.roc_auc_score(truth, probabilities, multi_class="ovr"),
            "loss": metrics.log_loss(truth, probabilities),
        }
    )


def test_a_person_in_one_state_has_no_auc():
    scores = classification_scores(np.zeros(4, int), np.array([[0.9, 0.1]] * 3 + [[0.2, 0.8]]))
    assert scores["accuracy"] == scores["balanced_accuracy"] == 0.75
    assert np.isnan(scores["auc"])


def test_regression_scores_of_a_shifted_prediction():
    truth = np.array([1.0, 2, 3, 4])
    # The variance is 1.25 and the bias 1, so Lin's coefficient is 2.5 / 3.5.
    expected = {"mae": 1, "rmse": 1, "r2": 1 - 1 / 1.25, "r": 1, "ccc": 2.5 / 3.5, "pk": 1}
    assert regression_scores(truth, truth + 1) == pytest.approx(expected)


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 6)), max_size=25))
def test_pk_is_somers_d_rescaled(pairs):
    truth, predicted = np.array([(0, 2), (1, 1), *pairs], float).T
    somers = stats.somersd(truth, predicted).statistic
    assert prediction_probability(truth, predicted) == pytest.approx((1 + somers) / 2)


def two_groups():
    rows = long_form(np.reshape(FROM_R["mixed"]["scores"], (11, 4)))[0].rename(
        columns={"a": "state"}
    )
    return rows.assign(group=np.where(rows["person"].astype(int) < 7, "many", "few"))


def test_the_mixed_anova_agrees_with_afex():
    ours = mixed_anova(two_groups(), "score", "person", "group", "state")
    expected = [FROM_R["mixed"]["effects"][effect] for effect in ours["effect"]]
    np.testing.assert_allclose(ours[COLUMNS[1:]].to_numpy(float), expected, rtol=1e-6)


def test_the_type_two_anova_agrees_with_car():
    ours = type2_anova(two_groups(), "score", ["group", "state"]).set_index("effect")
    assert list(ours.index) == ["group", "state", "group:state", "Residual"]
    np.testing.assert_allclose(ours[:3].to_numpy().ravel(), FROM_R["mixed"]["type2"], rtol=1e-6)


def test_simple_effects_are_t_tests_and_one_way_anovas():
    rows = two_groups()
    ours = simple_effects(rows, "score", "person", "group", "state").set_index("at")
    third = rows.query("state == '2'").groupby("group")["score"]
    test = stats.ttest_ind(*(values for _, values in third))
    assert list(ours.loc["2", ["F", "p"]]) == pytest.approx([test.statistic**2, test.pvalue])
    within = AnovaRM(rows.query("group == 'few'"), "score", "person", ["state"]).fit().anova_table
    assert ours.loc["few", "F"] == pytest.approx(within["F Value"].iloc[0])


def test_limits_of_agreement_are_those_of_a_random_effects_model():
    rng = np.random.default_rng(0)
    people = pd.Series(np.repeat(range(8), 6))
    differences = pd.Series(1 + rng.normal(0, 2, 8)[people] + rng.normal(size=48))
    # With equal counts, restricted maximum likelihood gives the ANOVA's estimates.
    model = mixedlm("d ~ 1", pd.DataFrame({"d": differences}), groups=people).fit()
    sd, bias = np.sqrt(model.cov_re.iloc[0, 0] + model.scale), model.params["Intercept"]
    expected = {"bias": bias, "sd": sd, "lower": bias - 1.96 * sd, "upper": bias + 1.96 * sd}
    assert limits_of_agreement(differences, people) == pytest.approx(expected, rel=1e-3)


def test_limits_of_agreement_with_unequal_counts_recover_a_planted_spread():
    rng = np.random.default_rng(0)
    people = pd.Series(np.repeat(range(3000), rng.integers(1, 9, 3000)))
    differences = pd.Series(rng.normal(0, 3, 3000)[people] + rng.normal(0, 4, len(people)))
    assert limits_of_agreement(differences, people)["sd"] == pytest.approx(5, rel=0.02)


def test_mdape_is_relative_to_the_prediction():
    assert mdape(np.array([0.0, 110, 50, 300]), np.array([5.0, 100, 100, 100])) == 0.5


@pytest.mark.parametrize(
    "predicted, expected", [([-5, 100, 200], 0.5), ([0, -1, 100], np.inf), ([0, 100], np.inf)]
)
def test_mdape_counts_predictions_at_or_below_zero_as_the_worst(predicted, expected):
    assert mdape(np.full(len(predicted), 100.0), np.array(predicted, float)) == expected
