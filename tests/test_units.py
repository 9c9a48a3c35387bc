import json
from pathlib import Path

import pytest
from support import fold_jobs, plan_of, refusal, run_whole, write_study, write_surgery, write_table

from anesflow import terms, wording
from anesflow.config.settings import SETTING_KEYS
from anesflow.config.study import Design
from anesflow.use.manifest import read_manifest

ODD = "<b>$μg_%$"
REGRESSION = {
    "target": "bis",
    "preprocess": {"channels": "all", "reference": "none", "window": 5, "stride": 5},
}


def state_units(path, **units):
    path.write_text(json.dumps({column: {"Units": unit} for column, unit in units.items()}))


def conditions(config):
    return plan_of(config).summaries["main"].spec.conditions


@pytest.fixture
def surgery(tmp_path):
    return write_surgery(tmp_path / "bids", seconds=30)


def test_every_key_has_words_of_its_own():
    assert set(terms.KEY_WORDS) == {*SETTING_KEYS, *Design.model_fields}
    assert len(set(map(terms.factor_name, terms.KEY_WORDS))) == len(terms.KEY_WORDS)


def test_a_users_factor_stays_and_named_levels_have_no_unit():
    assert terms.factor_label("my_window (a)", ["1", "2"]) == "my_window (a)"
    assert terms.factor_label("preprocess.window", ["0.5", "2"]) == "Window length (s)"
    assert terms.factor_label("preprocess.window", ["1min", "2min"]) == "Window length"
    assert terms.effect_name("model.name:montage") == "Model × montage"


def test_a_unit_is_the_studys_else_the_sidecars_and_trains_nothing(tmp_path, surgery):
    def seen():
        plan = plan_of(write_study(tmp_path, {"d": surgery}, {"main": REGRESSION}))
        own = plan.summaries["main"].spec.conditions
        assert wording.metric_label("r2", own) == "R²"
        return wording.metric_label("mae", own), [job.key for job in fold_jobs(plan)]

    label, keys = seen()
    assert label == "MAE (bis units)"
    state_units(tmp_path / "bids/task-surgery_events.json", bis="points", sqi="%")
    assert seen() == ("MAE (points)", keys)
    surgery["targets"]["bis"]["unit"] = "a.u."
    assert seen() == ("MAE (a.u.)", keys)


@pytest.mark.parametrize("text", ['{"bis": {"Units": "mg/l"}}', '{"bis": {"Units": 3}}', "{"])
def test_sidecars_that_disagree_or_are_broken_give_a_warning_and_no_unit(tmp_path, surgery, text):
    state_units(tmp_path / "bids/task-surgery_events.json", bis="ng/ml")
    (tmp_path / "bids/sub-02/eeg/sub-02_task-surgery_events.json").write_text(text)
    plan = plan_of(write_study(tmp_path, {"d": surgery}, {"main": REGRESSION}))
    assert plan.summaries["main"].spec.conditions[0].units == {}
    assert any("without a unit" in warning for warning in plan.warnings)


def test_each_target_has_its_own_unit_and_a_rescaled_one_inherits_none(tmp_path, surgery):
    rows = {"participant_id": ["sub-01", "sub-02", "sub-03"], "age": [20, 30, 40]}
    write_table(tmp_path / "bids/participants.tsv", rows)
    state_units(tmp_path / "bids/participants.json", age="years")
    surgery["targets"] = {
        "bis": {"events": "bis", "range": [0, 100], "unit": "points"},
        "depth": {"rescale": "bis", "range": [1, 0]},
        "age": {"participants": "age"},
    }
    experiment = REGRESSION | {"factors": {"target": ["bis", "depth", "age"]}}
    own = conditions(write_study(tmp_path, {"d": surgery}, {"main": experiment}))
    assert [terms.target_label([c]) for c in own] == ["bis (points)", "depth", "age (years)"]
    assert wording.metric_label("rmse", own) == "RMSE (points or depth units or years)"


def test_classes_have_no_unit(tmp_path, surgery):
    surgery["targets"]["cut"] = {"cut": "bis", "bands": {"a": 0, "b": 50}, "unit": "points"}
    assert "classes have no `unit`" in refusal(write_study(tmp_path, {"d": surgery}))


def test_units_and_words_reach_every_output_as_text(tmp_path, surgery):
    surgery["targets"]["bis"]["unit"] = ODD
    surgery["targets"]["other"] = {"events": "bis", "unit": "mg/l"}
    experiments = {
        "main": REGRESSION | {"factors": {"preprocess.sfreq": [80, 100]}},
        "one": REGRESSION | {"export": True},
        "two": REGRESSION | {"factors": {"target": ["bis", "other"]}},
    }
    study = write_study(tmp_path, {"d": surgery}, experiments, report={"formats": ["svg"]})
    run_whole(study)
    results = Path(tmp_path, "results")
    main, escaped = results / "experiments/main", "&lt;b&gt;$μg_%$"
    for text in ((main / "figures/factors.svg").read_text(), (results / "report.html").read_text()):
        assert f"MAE ({escaped})" in text
        assert "Sampling rate (Hz)" in text
        assert ODD not in text
    assert "are in different units (" in text
    latex = (main / "latex/conditions.tex").read_text()
    assert r"is in \textless{}b\textgreater{}\$\textmu{}g\_\%\$." in latex
    assert "Sampling rate (Hz)" in latex
    assert "preprocess.sfreq" in (main / "conditions.tsv").read_text()
    assert read_manifest(results / "models/one").unit == ODD
    [card] = (results / "models/one").glob("*.txt")
    assert f"It predicts bis ({ODD})" in card.read_text()
