"""Targets and events that cannot be right, and what a draft makes of a dataset's columns."""

import json

import numpy as np
import pytest
import yaml
from support import eeg, plan_of, refusal, write_recording, write_study, write_table

from anesflow.bids import bookkeeping
from anesflow.bids.cache import SignalCache
from anesflow.bids.event_checks import misfit
from anesflow.bids.target_checks import missing_value_codes
from anesflow.commands.discover import draft_study
from anesflow.errors import Problems
from anesflow.plan.datasets import survey_datasets
from anesflow.study.load import load_study

BIS = [float(value) for value in range(20, 100)]


def write_people(folder, events, people=2, name="task-x"):
    for person in range(1, people + 1):
        data = eeg(person, 10, 100, 1)
        write_recording(folder / "bids", f"sub-{person}_{name}", data, ["Fz"], 100, events)


def surveyed(folder, **dataset):
    config = write_study(folder, {"d": {"root": "bids", **dataset}}, {"main": {"target": "y"}})
    problems = Problems()
    survey = survey_datasets(load_study(config), ["d"], SignalCache(None), problems)["d"]
    problems.raise_errors()
    return survey.recordings, "\n".join(problems.warnings)


def test_values_outside_a_range_are_missing_wherever_they_are_used(tmp_path):
    bis, sqi = [0, 100, -3276.8, 101, 50, -1], [90, 255, 90, 90, 90, 90]
    write_people(tmp_path, {"onset": range(6), "duration": 1, "bis": bis, "sqi": sqi, "raw": bis})
    root = tmp_path / "bids"
    write_table(root / "participants.tsv", {"participant_id": ["sub-1", "sub-2"], "age": [999, 40]})
    for person, dose in [(1, 2), (2, -9)]:
        row = {"filename": [f"eeg/sub-{person}_task-x_eeg.vhdr"], "dose": [dose]}
        write_table(root / f"sub-{person}/sub-{person}_scans.tsv", row)
    targets = {
        "y": {"events": "bis", "range": [100, 0], "ignore": -1},
        "sqi": {"events": "sqi", "range": [0, 100]},
        "unit": {"rescale": "y", "range": [1, 0]},
        "level": {"cut": "y", "bands": {"low": 0, "high": 60}, "noise": {"quality": "sqi"}},
        "age": {"participants": "age", "range": [18, 99]},
        "dose": {"scans": "dose", "range": [0, 9]},
        "raw": {"events": "raw"},
    }
    (first, second), said = surveyed(tmp_path, targets=targets)
    kept = {
        name: [row[2] for row in json.loads(v.series.read())]
        for name, v in first.targets.items()
        if v.series
    }
    assert kept["y"] == kept["level"] == [0, 100, 50]
    assert (kept["unit"], kept["sqi"], kept["raw"]) == ([0, 1, 0.5], [90] * 5, bis)
    assert [r.targets["age"].by_state for r in (first, second)] == [{}, {"all": 40}]
    assert [r.targets["dose"].by_state for r in (first, second)] == [{"all": 2}, {}]
    for count in ["4 of 10 values of 'y'", "2 of 12 values of 'sqi'", "1 of 2 values of 'age'"]:
        assert count in said
    assert "'raw' holds -3276.8, -1, which looks like a code" in said
    assert len(said.splitlines()) == 5


@pytest.mark.parametrize(
    "code", [-3276.8, -327.7, -327.68, -32768, 32767, 6553.5, -1, -99, 255, 999, 999.9, 9999, 3e38]
)
def test_a_missing_value_code_is_noticed(code):
    assert missing_value_codes([*BIS, code]) == missing_value_codes([1, 2, 5, code]) == [code]


@pytest.mark.parametrize(
    "values",
    [
        BIS,
        range(-5, 5),
        [-1, 0, 1],
        [-1, 1],
        [35, 42, 99],
        [0, 255, 600, 999, 1200],
        [420, 610, 999],
        [-1, -0.4, 0.3, 2],
        [0.2, 0.5, 1, 4000],
        [0, 99],
    ],
)
def test_an_ordinary_target_has_no_code(values):
    assert missing_value_codes(values) == []


@pytest.mark.parametrize(
    ("onsets", "cause"),
    [
        (np.arange(0, 3600, 5), None),
        (np.arange(-300, 4000, 5), None),
        ([10], None),
        ([5, 12], None),
        (np.arange(0, 3600, 5) * 1e3, "in milliseconds"),
        (np.arange(0, 3600, 5) * 1e6, "in microseconds"),
        (np.arange(0, 3600, 5) * 250, "in samples"),
        ([300e3, 2000e3], "in milliseconds"),
        ([75_000, 500_000], "in milliseconds or samples"),
        (np.arange(0, 3600, 5) + 9 * 3600, "in clock time"),
        (np.arange(0, 3600, 5) + 1.7e9, "in clock time"),
        (np.arange(0, 3600, 5) * 1e3 + 1.7e12, "in clock time"),
        (np.arange(0, 3600, 5) / 60, "in minutes"),
        ([8, 52], "in minutes"),
        (np.arange(0, 36000, 5), "a longer one"),
        ([-9000, -8000], "a longer one"),
        ([3700, 3900], "another start"),
    ],
)
def test_the_likely_unit_of_an_hours_events(onsets, cause):
    rows = [(float(onset), 0.0) for onset in onsets]
    found = misfit(rows, rows, 3600, 250)
    assert found.endswith(cause) if cause else found is None


def test_durations_in_another_unit_are_noticed():
    assert "`duration`" in misfit([(10, 60_000)], [(10, 60_000)], 3600, 250)


def test_states_in_milliseconds_are_named_in_one_line(tmp_path):
    events = {"onset": [2000, 6000], "duration": 3000, "trial_type": ["a", "b"]}
    write_people(tmp_path, events, people=5)
    dataset = {"root": "bids", "states": {"a": {"event": "a"}, "b": {"event": "b"}}}
    said = refusal(write_study(tmp_path, {"d": dataset}))
    assert "sub-1_task-x_events.tsv" in said and "and 2 more" in said and "milliseconds" in said


@pytest.mark.parametrize("entity", ["desc", "recording"])
def test_an_entity_selects_a_state_and_is_drafted(tmp_path, entity):
    for label in ("a", "b"):
        write_people(tmp_path, None, name=f"task-x_{entity}-{label}")
    (config := tmp_path / "config.yaml").write_text(draft_study(tmp_path / "bids", tmp_path))
    person = plan_of(config).experiments["baseline"][0].people[0]
    assert [(r.recording.name, r.spans[0].state) for r, _ in person.recordings] == [
        (f"sub-1_task-x_{entity}-{label}", f"{entity}-{label}") for label in "ab"
    ]


def test_a_draft_takes_markers_from_value_and_no_bookkeeping_as_a_target(tmp_path):
    onsets = np.array([0, 1, 2, 3.5, 5, 6, 7, 9])
    events = {
        "onset": onsets,
        "duration": 0.5,
        "value": [None, "LOC", None, None, None, None, "ROC", None],
        "trial": [1, 1, 2, 2, 3, 3, 4, 4],
        "event_sample": onsets * 100,
        "zeile": range(8),
        "uhr": onsets + 1.7e9,
        "gain": 1,
        "bis": [90, 80, 60, 40, 45, 41, 70, 85],
    }
    write_people(tmp_path, events)
    draft = draft_study(tmp_path / "bids", tmp_path)
    assert "markers in `column: value`: LOC (2), ROC (2)" in draft
    dataset = yaml.safe_load(draft)["datasets"]["study"]
    assert dataset["targets"] == {"bis": {"events": "bis"}}
    assert dataset["states"]["unconscious"] == {"between": ["loc", "roc"], "column": "value"}


def test_bookkeeping_is_told_from_measures_by_name():
    books = ["TrialNo", "trial_index", "begsample", "Unnamed: 0", "lsl_timestamp", "stim_id"]
    measures = ["sample_entropy", "reaction_time", "bispectral_index", "trial_score", "MAC", "SR"]
    assert list(filter(bookkeeping.is_named_so, books + measures)) == books
