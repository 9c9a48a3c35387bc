"""An export says when its input is unfamiliar, and how far off a value may be."""

import io
import json
import shutil

import mne
import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats
from support import REPOSITORY, plan_of, run_whole, write_recording, write_study

import anesflow
from anesflow.commands.monitor import Monitor
from anesflow.contracts.export import Reading
from anesflow.export.familiar import Sample, fit_familiar
from anesflow.export.interval import calibrate_interval
from anesflow.export.residuals import held_out_residuals
from anesflow.signals.descriptors import KURTOSIS, SLOPE_KURTOSIS, describe
from anesflow.signals.familiarity import Familiarity
from anesflow.stats.interval import bounds
from anesflow.use.sources import Piece
from anesflow.use.tracker import Tracker

pytestmark = pytest.mark.xdist_group("limits")

MODELS = REPOSITORY / "tests/reference/models"
RATE, SECONDS = 125, 200
TIMES = np.arange(RATE * SECONDS) / RATE
HEARTBEAT = 200 * np.exp(-(((TIMES % 0.83 - 0.4) / 0.015) ** 2))
NOISE = np.random.default_rng(0).normal(size=len(TIMES))
NOT_EEG = {
    "sine": 20 * np.sin(2 * np.pi * 10.3 * TIMES),
    "square": 20 * signal.square(2 * np.pi * 2.1 * TIMES),
    "chirp": 20 * signal.chirp(TIMES % 20, 1, 20, 40),
    "heartbeat": HEARTBEAT + 2 * NOISE,
    "white noise": 15 * NOISE,
    "silence": NOISE,
    "mains": 20 * np.sin(2 * np.pi * 60 * TIMES) + NOISE / 2,
}


def patient(seed):
    """Slow noise, with faster noise that grows with a BIS that is given every 5 s."""
    rng = np.random.default_rng(seed)
    bis = 55 + 40 * np.sin(np.arange(SECONDS // 5) / 3 + seed)
    slow, fast = rng.normal(size=(2, len(TIMES)))
    data = 5 * signal.lfilter([1], [1, -0.95], slow) + fast * np.repeat(bis, 5 * RATE) / 15
    return data, (bis + rng.normal(0, 2, len(bis))).clip(0, 100)


def raw_of(data):
    return mne.io.RawArray(data[None] * 1e-6, mne.create_info(["Frontal"], RATE, "eeg"), verbose=0)


def write_patients(folder, **experiments):
    for person in range(6):
        data, bis = patient(person)
        events = {"onset": range(0, SECONDS, 5), "duration": 5, "bis": bis}
        name = f"sub-p{person}x_task-surgery"
        write_recording(folder / "bids", name, data[None], ["Frontal"], RATE, events)
    dataset = {"root": "bids", "targets": {"bis": {"events": "bis", "range": [0, 100]}}}
    preprocess = {"channels": "forehead", "reference": "none", "scaling": "none", "window": 5}
    usual = {"target": "bis", "export": True, "preprocess": preprocess | {"filter": "causal"}}
    experiments = {name: usual | own for name, own in experiments.items()}
    return write_study(folder, {"d": dataset}, experiments, report={"formats": []})


@pytest.fixture(scope="module")
def models(tmp_path_factory):
    folder = tmp_path_factory.mktemp("limits")
    run_whole(write_patients(folder, main={"cv": {"folds": 2}}, unscored={"cv": "none"}))
    return folder / "results/models"


@pytest.mark.parametrize("kind", NOT_EEG)
def test_what_is_not_eeg_is_flagged(models, kind):
    assert (
        anesflow.predict(models / "main", raw_of(NOT_EEG[kind]))["quality"] != "ok"
    ).mean() > 0.9


def test_new_people_are_familiar_and_mostly_within_their_intervals(models):
    model, tables = anesflow.load_model(models / "main"), []
    for data, bis in map(patient, range(10, 16)):
        found = model.predict(raw_of(data))
        tables.append(found.assign(bis=bis[((found["onset"] + 4.99) // 5).astype(int)]))
    found = pd.concat(tables)
    assert list(found)[-4:-1] == ["simulated", "low", "high"]
    assert (found["quality"] != "ok").mean() < 0.05
    assert 0.85 < found["bis"].between(found["low"], found["high"]).mean() < 0.95
    assert f"held {model.manifest.interval.coverage:.1%}" in (models / "main/card.txt").read_text()
    assert "p0x" not in (models / "main/model.json").read_text()


def test_without_held_out_people_there_is_no_interval(models):
    found = anesflow.predict(models / "unscored", raw_of(patient(9)[0]))
    assert found[["low", "high"]].isna().all(axis=None)
    assert "no person was held out" in found.attrs["notes"][-1]
    assert "no person was held out" in (models / "unscored/card.txt").read_text()


def test_a_split_of_windows_gives_no_residuals(models, tmp_path):
    plan = plan_of(write_patients(tmp_path, main={"cv": "random"}))
    shutil.copytree(models.parent / "experiments", tmp_path / "results/experiments")
    assert held_out_residuals(plan.exports["main"].spec, plan.store).empty


def test_the_monitor_shows_and_logs_what_predict_gives(models, capsys):
    model, log = anesflow.load_model(models / "main"), io.StringIO()
    raw = raw_of(np.r_[patient(9)[0][: 15 * RATE], NOT_EEG["sine"][: 10 * RATE]])
    read, offline = model.read(raw, Reading()), model.predict(raw)
    Monitor(Tracker(model, read.feed), log).run([Piece(read.data)])
    logged = pd.read_csv(io.StringIO(log.getvalue()), sep="\t")
    assert list(logged)[-4:] == ["simulated", "time", "low", "high"]
    pd.testing.assert_frame_equal(logged[list(offline)], offline, atol=0.1, check_dtype=False)
    shown, first = capsys.readouterr().out, offline.iloc[0]
    assert f"({first['low']:.1f} to {first['high']:.1f})  signal ok" in shown
    assert "signal unfamiliar" in shown


def test_stored_models_of_both_formats_keep_their_judgement():
    raw = raw_of(np.r_[patient(9)[0][: 10 * RATE], NOT_EEG["white noise"][: 10 * RATE]])
    expected = pd.DataFrame(json.loads((MODELS / "calibrated.json").read_text()))
    found = anesflow.predict(MODELS / "calibrated", raw)[list(expected)]
    pd.testing.assert_frame_equal(found, expected, atol=1e-3)
    old = anesflow.predict(MODELS / "linear", raw)
    assert set(old["quality"]) == {"ok"}
    assert "cannot tell unfamiliar input" in old.attrs["notes"][-1]


def test_kurtoses_are_those_of_a_sine_and_of_gaussian_noise():
    windows = np.array([[NOT_EEG["sine"]], [NOISE]])
    found = np.exp(describe(windows, RATE, (1, 40), True)[:, 0, [KURTOSIS, SLOPE_KURTOSIS]])
    np.testing.assert_allclose(found, [[1.5, 1.5], [3, 3]], rtol=0.06)


def test_a_pooled_model_judges_any_channels_alone_and_knows_a_rare_state():
    def windows(seed):
        return patient(seed)[0].reshape(-1, 1, 2 * RATE)

    is_rare = np.arange(600) % 100 < 8
    trained = (
        np.concatenate([windows(n) for n in range(6)]) * np.where(is_rare, 6, 1)[:, None, None]
    )
    described = describe(trained, RATE, (1, 40), True)
    sample = Sample(described, np.arange(600) // 100, is_rare * 1, np.where(is_rare, 0.1, 1))
    familiarity = Familiarity(fit_familiar(sample, RATE, (1, 40), True))
    channels = [windows(7), 6 * windows(8), NOT_EEG["sine"].reshape(-1, 1, 2 * RATE)]
    marked = familiarity.unfamiliar(np.concatenate(channels, axis=1)).mean(axis=0)
    np.testing.assert_allclose(marked, [0, 0, 1], atol=0.1)


def residuals(people, each=300, bias=0.0):
    rng = np.random.default_rng(people)
    person, predicted = np.repeat(range(people), each), rng.uniform(20, 80, people * each)
    errors = rng.normal(0, predicted / 10) + rng.normal(0, bias, people)[person]
    return pd.DataFrame({"person": person, "y_pred": predicted, "y_true": predicted + errors})


def test_the_interval_follows_planted_errors_and_counts_each_person_once():
    rows = residuals(8)
    exact = rows.query("person == 0").assign(y_true=lambda own: own["y_pred"], person=8)
    interval = calibrate_interval(pd.concat([rows, *[exact] * 10]), (0, 100))
    predicted = np.array([30.0, 50, 70])
    low, high = bounds(interval, predicted)
    reach = stats.norm.ppf(1 - 0.05 * 9 / 8) * predicted / 10
    np.testing.assert_allclose((high - low) / 2, reach, rtol=0.15)
    low, high = bounds(interval, np.array([-5.0, 0, 99]))
    assert (list(low[:2]), high[2]) == ([-5, 0], 100)
    assert high[0] > 20


def test_the_interval_allows_for_peoples_own_errors_and_needs_enough_people():
    assert 0.85 < calibrate_interval(residuals(8, 40, bias=8), None).coverage < 0.95
    assert "there were 3" in calibrate_interval(residuals(3), None)
