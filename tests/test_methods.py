"""The methods text is true of each design, and its references are whole."""

import re
from typing import get_args

import pytest
from support import run_whole, write_dataset, write_study

from anesflow.catalogue import references
from anesflow.catalogue.models import MODELS
from anesflow.config.settings import Preprocess, Settings, Train
from anesflow.contracts.summary import Summary
from anesflow.summarise.methods import learning, signal
from anesflow.summarise.methods.citing import as_bibtex, as_text
from anesflow.summarise.methods.text import methods_of

pytestmark = pytest.mark.xdist_group("methods")

EXPERIMENTS = {
    "tuned": {
        "cv": {"folds": 2},
        "train": {"optimizer": "adam", "augment": "device", "ensemble": 2},
        "factors": {"preprocess.window": [1, 2]},
        "tune": {
            "cv": {"folds": 2},
            "over": {"preprocess.band": {"<i>": [1, 30], "low": [0, 8]}},
        },
    },
    "own": {
        "model": {"name": "tree"},
        "cv": {"scheme": "random", "folds": 2},
    },
}
TREE = {"estimator": "sklearn.tree:DecisionTreeClassifier", "options": {"max_depth": 2}}


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    folder = tmp_path_factory.mktemp("methods")
    datasets = {"d": write_dataset(folder / "bids", people=4, seconds=8, strength=2)}
    top = {"models": {"tree": TREE}, "report": {"formats": []}}
    return run_whole(write_study(folder, datasets, EXPERIMENTS, **top))


def text_of(plan, name):
    return (plan.store.experiment(name) / "methods.txt").read_text(encoding="utf-8")


def rewritten(plan, model, classes=("wake", "deep"), simulated=(), test_on=(), **changes):
    """The text of an experiment, had it run this model with its recipe."""
    sections = {"model": {"name": model}, "preprocess": {}, "train": changes}
    for dotted, value in MODELS[model].recipe.items():
        section, key = dotted.split(".")
        sections[section].setdefault(key, value)
    update = {"settings": Settings(**sections), "model_code": None, "classes": list(classes)}
    condition = plan.summaries["own"].spec.conditions[0]
    update["design"] = condition.design.model_copy(update={"test_on": test_on})
    condition = condition.model_copy(update=update)
    summary = Summary.read(plan.store, "own").model_copy(update={"simulated": list(simulated)})
    return methods_of(summary, [condition])


def test_each_sentence_says_for_which_levels_and_candidates_it_holds(plan):
    text = text_of(plan, "tuned")
    for said in [
        "the dataset d (4 participants, 8 recordings)",
        "2 conditions, varied over window length (1; 2)",
        "Where window length was 2, windows of 2 s",
        "Where pass band was <i>, recordings were band-passed to 1–30 Hz",
        "Where pass band was low, recordings were low-passed at 8 Hz",
        "one of 2 candidates with the best mean accuracy in a 2-fold cross-validation",
        "2-fold cross-validation over participants",
        "repeated-measures ANOVA over 4 participants",
        "only the time that all conditions scored",
    ]:
        assert said in text
    assert not re.search("Adam|epoch|amplifier|averaged over 2|simulated|optimistic|sub-", text)


def test_own_parts_and_optimistic_splits_are_said(plan):
    text = text_of(plan, "own")
    assert 'DecisionTreeClassifier (not part of anesflow; options {"max_depth": 2}' in text
    assert "do not estimate performance on new people" in text
    assert "ANOVA" not in text and "Holm" not in text


def test_only_what_a_network_reads_is_said(plan):
    def said(*args, **changes):
        return " ".join(rewritten(plan, *args, **changes).paragraphs)

    regression, classifier = said("depthnet2", classes=(), people=3), said("depthnet2")
    for words in ["mean absolute error", "clipped", "at most 3 of its training participants"]:
        assert words in regression and words not in classifier
    for words in ["for 12 epochs", "3 networks", "amplifiers", "128 Hz and then band-passed"]:
        assert words in regression and words in classifier
    assert "training on such a draw" in said("bandpower", test_on=("d",), people=2)
    assert "up to 28 epochs" in said("inception") and "stopped" not in classifier
    assert said("bandpower", simulated=["d"]).startswith("The data of d were simulated")


@pytest.mark.parametrize("model", MODELS)
def test_references_are_numbered_as_first_cited_and_all_are_in_the_bibtex(plan, model):
    methods = rewritten(plan, model)
    marks = re.findall(r"\[([\d, ]+)\]", " ".join(methods.paragraphs))
    cited = list(dict.fromkeys(int(number) for mark in marks for number in mark.split(",")))
    assert cited == list(range(1, len(methods.references) + 1))
    assert len(set(re.findall(r"@\w+\{(\w+),", methods.bibtex))) == len(cited)
    assert all(work.title in methods.bibtex for work in MODELS[model].references)


def test_a_reference_in_both_forms():
    assert as_text(references.SNAKEMAKE).startswith("Mölder F. et al. (2021). Sustainable")
    entry = as_bibtex(references.SNAKEMAKE)
    assert entry.startswith('@article{molder2021,\n  author = {M{\\"o}lder, F. and others},')
    assert "school = {University of Kent}" in as_bibtex(references.PATLATZOGLOU)


@pytest.mark.parametrize(
    ("section", "key", "words"),
    [
        (Preprocess, "filter", signal.FILTERS),
        (Preprocess, "cleaning", signal.CLEANING),
        (Preprocess, "reference", signal.REFERENCES),
        (Train, "schedule", learning.SCHEDULES),
        (Train, "loss", learning.LOSSES),
        (Train, "weighting", learning.WEIGHTINGS),
        (Train, "augment", learning.AUGMENTATIONS),
    ],
)
def test_every_choice_has_its_words(section, key, words):
    assert set(get_args(section.model_fields[key].annotation)) == set(words)


def test_the_report_has_the_text_and_markup_stays_text(plan):
    page = plan.store.report.read_text(encoding="utf-8")
    assert "was &lt;i&gt;, recordings were" in page and "@article{holm1979" in page
    assert "@article{holm1979" in (plan.store.experiment("tuned") / "references.bib").read_text()
