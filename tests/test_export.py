"""Exporting a model, predicting with it, and explaining it."""

import json
import pickle
import shutil

import mne
import numpy as np
import pandas as pd
import pytest
from support import (
    REPOSITORY,
    call,
    eeg,
    plan_of,
    refusal,
    run_whole,
    table,
    write_dataset,
    write_recording,
    write_study,
)

import anesflow
from anesflow.contracts.export import file_sha256
from anesflow.electrodes import TEN_TWENTY
from anesflow.plan.unused import unused_paths
from anesflow.store import digest

pytestmark = pytest.mark.xdist_group("export")

AWKWARD = "sub-01/eeg/sub-01_task-wake_eeg.vhdr"
VARIANTS = {
    "states": {},
    "dose": {"target": "y", "preprocess": {"scaling": "ems", "window": 2, "skip": 1}},
    "links": {"model": {"name": "lda"}, "preprocess": {"window": 2}},
}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """The workflow scores a copy of the training data with each model that it exports."""
    folder = tmp_path_factory.mktemp("export")
    dataset = write_dataset(folder / "bids") | {"gain": 2, "rename": {"X1": "O2"}}
    dataset["targets"] = {"y": {"by_state": {"wake": 1, "deep": 4}}}
    data = eeg(0, 12, 250)
    data[:, 1100:1300] = np.nan
    names = [{"Pz": "EMG", "O2": "X1"}.get(name, name) for name in TEN_TWENTY]
    seam = {"onset": [8.5], "duration": 0, "trial_type": "boundary"}
    write_recording(folder / "bids", "sub-01_task-wake", data, names, 250, seam)
    shutil.copytree(folder / "bids", folder / "copy")
    experiments = {n: own | {"export": True, "test_on": ["copy"]} for n, own in VARIANTS.items()}
    datasets = {"d": dataset, "copy": dataset | {"root": "copy"}}
    run_whole(write_study(folder, datasets, experiments, report={"formats": []}))
    return folder


@pytest.fixture
def model(study, tmp_path):
    return shutil.copytree(study / "results/models/states", tmp_path / "model")


@pytest.mark.parametrize("name", VARIANTS)
def test_a_training_recording_gets_the_workflows_own_output(study, name):
    rows = pd.read_parquet(study / f"results/experiments/{name}/predictions.parquet")
    own = rows.query("dataset == 'copy' and recording == 'sub-01_task-wake'")
    found = anesflow.predict(study / "results/models" / name, study / "bids" / AWKWARD)
    assert "interpolated: Pz" in found.attrs["notes"][0]
    is_gap = found["quality"] == "gap"
    assert is_gap.any()
    assert found["y_pred"][is_gap].isna().all()
    columns = ["onset", "y_pred", *own.filter(like="p_")]
    pd.testing.assert_frame_equal(
        found[~is_gap][columns].reset_index(drop=True),
        own[columns].reset_index(drop=True),
        check_dtype=False,
        rtol=1e-9,
    )


def test_the_card_gives_the_data_the_scores_and_the_limits(study):
    card = (study / "results/models/states/card.txt").read_text()
    mean = table(study, "scores", "states").query("dataset == 'd'")["accuracy"].mean()
    for part in (
        "research only",
        "d: 3 people",
        f"Accuracy {mean:.1%}",
        "leaving one",
        "look ahead",
    ):
        assert part in card


def test_the_command_flags_bad_signal_in_a_file_outside_bids(model, tmp_path):
    data = np.hstack([eeg(5, 10, 500), eeg(6, 10, 500, rhythm=2)])
    data[:, 1000:1500] = 7
    data[4, 2200:2210] += 2000
    data[2, 3000:3500] = (data[2, 3000:3500] * 5).clip(-60, 60)
    data[9, 4000:4500] = 0
    info = mne.create_info([f"EEG {name.upper()}-REF" for name in TEN_TWENTY][::-1], 500, "eeg")
    raw = mne.io.RawArray(data[::-1] * 1e-6, info, verbose="error")
    raw.save(tmp_path / "a case_raw.fif", verbose="error")
    output = call(
        "anesflow", "predict", model, "a case_raw.fif", "--out", "new/t.tsv", cwd=tmp_path
    )
    assert "For research only" in output
    found = pd.read_csv(tmp_path / "new/t.tsv", sep="\t")
    assert list(found)[:4] == ["onset", "duration", "y_pred", "quality"]
    # It has a third of the training data's amplitude, but a fault comes first.
    flagged = found.query("quality != 'unfamiliar'")["quality"].to_dict()
    assert flagged == {2: "flat", 4: "artefact", 6: "clipped", 8: "flat-channel"}
    assert list(found["y_pred"][[0, 1, 9, 11, 19]]) == ["wake"] * 3 + ["deep"] * 2
    assert sorted(path.name for path in (tmp_path / "new").iterdir()) == ["t.png", "t.tsv"]
    np.testing.assert_allclose(anesflow.predict(model, raw)["p_wake"], found["p_wake"], atol=1e-4)


def rewrite(model, signed=True, **changes):
    content = json.loads((model / "model.json").read_text()) | changes
    if signed:
        del content["checksum"]
        content["checksum"] = digest(content)
    (model / "model.json").write_text(json.dumps(content))


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


def with_pickle(model, as_array):
    if as_array:
        np.savez(model / "weights.npz", slopes=np.array([Trap(model / "ran")]))
    else:
        (model / "weights.npz").write_bytes(pickle.dumps(Trap(model / "ran")))
    rewrite(model, weights_sha256=file_sha256(model / "weights.npz"))


def cut_short(path):
    path.write_bytes(path.read_bytes()[:-40])


@pytest.mark.parametrize(
    ("harm", "message"),
    [
        (lambda m: cut_short(m / "weights.npz"), "weights.npz: the model is damaged"),
        (lambda m: cut_short(m / "model.json"), "model.json: the model is damaged"),
        (lambda m: (m / "weights.npz").unlink(), "the file is missing"),
        (lambda m: (m / "model.json").unlink(), "model.json is missing"),
        (lambda m: rewrite(m, signed=False, channels=TEN_TWENTY[::-1]), "changed after the export"),
        (lambda m: rewrite(m, signed=False, format=3), "its format is 3.*Upgrade"),
        (lambda m: rewrite(m, preprocess={"filter": "wavelet"}), "newer anesflow.*`filter`"),
        (lambda m: rewrite(m, versions={"filter": 9}), "newer anesflow"),
        (lambda m: with_pickle(m, as_array=False), "the weights do not fit"),
        (lambda m: with_pickle(m, as_array=True), "the weights do not fit"),
        (shutil.rmtree, "not an exported model"),
    ],
)
def test_a_damaged_or_newer_model_is_refused_and_runs_no_code(study, model, harm, message):
    harm(model)
    with pytest.raises(anesflow.UserError, match=message):
        anesflow.predict(model, study / "bids" / AWKWARD)
    assert not (model / "ran").exists()


@pytest.mark.parametrize(
    ("data", "names", "sfreq", "message"),
    [
        (eeg(0, channels=2), ["Fp1", "Fp2"], 200, "lacks F7, T3.*It has Fp1, Fp2.*--rename"),
        (eeg(0, sfreq=64), TEN_TWENTY, 64, "Record at 80 Hz"),
        (eeg(0, seconds=0.5), TEN_TWENTY, 200, "lasts 0.5 s"),
        (eeg(0) * 1000, TEN_TWENTY, 200, "--gain 0.001"),
    ],
)
def test_an_unfit_recording_is_refused(model, tmp_path, data, names, sfreq, message):
    path = write_recording(tmp_path / "new", "sub-1_task-x", data, names, sfreq)
    with pytest.raises(anesflow.UserError, match=f"{path.name}: .*{message}"):
        anesflow.predict(model, path)


def test_nothing_is_written_into_a_dataset(study, model):
    recording = study / "bids" / AWKWARD
    output = call(
        "anesflow", "predict", model, recording, "--out", "t.tsv", cwd=recording.parent, ok=False
    )
    assert "never written to" in output


@pytest.mark.parametrize("name", ["linear", "depthnet"])
def test_a_model_of_format_1_predicts_as_when_it_was_exported(name):
    folder = REPOSITORY / "tests/reference/models" / name
    raw = mne.io.RawArray(
        eeg(0, 70, 125, 1) * 1e-6, mne.create_info(["Frontal"], 125, "eeg"), verbose=0
    )
    expected = json.loads((folder.parent / "predictions.json").read_text())[name]
    found = anesflow.predict(folder, raw)
    np.testing.assert_allclose(found["y_pred"][:3], expected, atol=1e-3)
    assert found["simulated"].all()


def test_an_export_follows_the_study_file_and_needs_no_cross_validation(tmp_path):
    dataset = write_dataset(tmp_path / "bids", people=2, seconds=4)
    main = {"export": True, "cv": "none"}
    config = write_study(tmp_path, {"d": dataset}, {"main": main})
    run_whole(config)
    assert "never scored" in (tmp_path / "results/models/main/card.txt").read_text()
    write_study(tmp_path, {"d": dataset}, {"main": main | {"preprocess": {"band": [1, 30]}}})
    call("anesflow", "run", "prepared", cwd=tmp_path)
    assert not (tmp_path / "results/models/main/model.json").exists()
    assert anesflow.load_model(tmp_path / "results/models/main (outdated)").settings.band == (
        0.5,
        40,
    )
    call("anesflow", "run", cwd=tmp_path)
    assert [path.name for path in (tmp_path / "results/models").iterdir()] == ["main"]
    assert anesflow.load_model(tmp_path / "results/models/main").settings.band == (1, 30)
    assert "models/main" in (tmp_path / "results/report.html").read_text()
    write_study(tmp_path, {"d": dataset})
    assert tmp_path / "results/models/main" in unused_paths(plan_of(config))
    write_study(tmp_path, {"d": dataset}, {"main": main | {"factors": {"train.seed": [0, 1]}}})
    assert "export: needs one condition" in refusal(config)


@pytest.mark.parametrize("target", ["state", "y"])
def test_the_explanation_finds_a_planted_band_and_channel(tmp_path, target):
    for person in range(1, 4):
        for state, strength in [("wake", 0), ("deep", 25)]:
            data = eeg((person, state), 40, strength=0)
            data[TEN_TWENTY.index("C4")] = eeg(
                (state, person), 40, 200, 1, rhythm=20, strength=strength
            )
            write_recording(tmp_path / "bids", f"sub-{person}_task-{state}", data)
    dataset = {"root": "bids", "states": {"wake": {"task": "wake"}, "deep": {"task": "deep"}}}
    dataset["targets"] = {"y": {"by_state": {"wake": 0, "deep": 1}}}
    main = {
        "explain": True,
        "target": target,
        "preprocess": {"reference": "none", "scaling": "none"},
    }
    run_whole(write_study(tmp_path, {"d": dataset}, {"main": main}, report={"formats": []}))
    losses = table(tmp_path, "reliance").set_index("name")["loss"]
    assert len(losses) == 5 + 20
    assert losses[["beta", "C4"]].min() > 0.15
    assert losses.drop(["beta", "C4"]).max() < 0.05
    assert "What the model relies on" in (tmp_path / "results/report.html").read_text()
