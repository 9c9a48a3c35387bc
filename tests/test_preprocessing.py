"""Prepared windows against the same steps written directly in MNE and scikit-learn."""

import mne
import numpy as np
import pytest
from scipy.interpolate import griddata
from sklearn.preprocessing import Normalizer, RobustScaler, StandardScaler
from support import eeg, mark_bad, plan_of, windows_of, write_dataset, write_recording, write_study

from anesflow.electrodes import HYDROCEL, TEN_TWENTY
from anesflow.signals.topomap import outer_ring, pixel_centres, plane_positions, topomap_matrix

mne.set_log_level("error")
FRONTAL = ["Fp1", "F3", "Fz", "F4", "Fp2"]


def study_with(tmp_path, data, sfreq=250, sidecar=None, **preprocess):
    """`data` is sub-01 awake: held out in the first fold and trained on in the second."""
    dataset = write_dataset(tmp_path / "bids", people=2)
    path = write_recording(
        tmp_path / "bids", "sub-01_task-wake", data, sfreq=sfreq, **sidecar or {}
    )
    return path, write_study(tmp_path, {"d": dataset}, {"main": {"preprocess": preprocess}})


def awake(config, side):
    index, windows = windows_of(config, side, fold=int(side == "trained"))
    return index[index["state"] == "wake"], windows[index["state"] == "wake"]


def plain_mne(path, reference="average", bads=(), duration=1.0, overlap=0.0):
    raw = mne.io.read_raw(path, preload=True).filter(0.5, 40).notch_filter(50)
    raw.resample(100, method="polyphase")
    if bads:
        raw.rename_channels({"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"})
        raw.set_montage("colin27_1005").info["bads"] = list(bads)
        raw.interpolate_bads(origin=(0, 0, 0.04))
    raw.set_eeg_reference({"cz": ["Cz"], "frontal": FRONTAL, "none": []}.get(reference, reference))
    return mne.make_fixed_length_epochs(raw, duration, overlap=overlap).get_data() * 1e6


def scaled(window, scaling):
    if scaling == "l2":
        return Normalizer().fit_transform(window.reshape(1, -1)).reshape(window.shape)
    scaler = {"standard": StandardScaler, "robust": RobustScaler}[scaling]()
    return scaler.fit_transform(window.reshape(-1, 1)).reshape(window.shape)


def assert_same(ours, theirs):
    np.testing.assert_allclose(ours, theirs, atol=5e-4 * np.std(theirs))


@pytest.mark.parametrize(
    ("reference", "scaling", "sfreq"),
    [("average", "robust", 250), ("cz", "standard", 160), ("frontal", "l2", 1000)],
)
def test_windows_agree_with_mne_and_scikit_learn(tmp_path, reference, scaling, sfreq):
    data = eeg(0, 20, sfreq) + eeg(1, 20, sfreq, rhythm=50) + 300
    path, config = study_with(tmp_path, data, sfreq, reference=reference, scaling=scaling)
    index, ours = awake(config, "held_out")
    assert list(index["onset"]) == list(range(20))
    assert_same(ours, [scaled(window, scaling) for window in plain_mne(path, reference)])


def test_overlapping_unscaled_windows_are_in_microvolts(tmp_path):
    settings = {"reference": "none", "scaling": "none", "window": 2, "stride": 0.5}
    path, config = study_with(tmp_path, eeg(0, 20, 250), **settings)
    assert_same(awake(config, "held_out")[1], plain_mne(path, "none", duration=2, overlap=1.5))


def test_ems_follows_the_thesis_recursion(tmp_path):
    path, config = study_with(tmp_path, eeg(0, 20, 250), scaling="ems")
    signal = np.concatenate(plain_mne(path), axis=1).T
    mean, variance, alpha = signal[:400].mean(axis=0), signal[:400].var(axis=0), 0.25 / 100
    expected = []
    for place, sample in enumerate(signal):
        if place >= 400:
            mean = alpha * sample + (1 - alpha) * mean
            variance = alpha * (sample - mean) ** 2 + (1 - alpha) * variance
        expected.append((sample - mean) / np.sqrt(variance))
    assert_same(np.concatenate(awake(config, "held_out")[1], axis=1).T, expected)


def with_artefacts():
    """C3 is bad throughout; five channels of twenty jump in second 6, and four in second 12."""
    data = eeg(0, 20, 250)
    data[TEN_TWENTY.index("C3")] *= 40
    burst = 1200 * np.sin(np.arange(100) * 2 * np.pi * 10 / 250) * np.hanning(100)
    data[-5:, 6 * 250 + 75 :][:, :100] += burst
    data[-4:, 12 * 250 + 75 :][:, :100] += burst
    return data


def test_training_data_are_repaired_and_dropped(tmp_path):
    path, config = study_with(tmp_path, with_artefacts(), scaling="none")
    index, ours = awake(config, "trained")
    assert list(index["onset"]) == [second for second in range(20) if second != 6]
    assert_same(ours, np.delete(plain_mne(path, bads=["C3"]), 6, axis=0))


@pytest.mark.parametrize(("side", "cleaning"), [("held_out", "auto"), ("trained", "none")])
def test_held_out_data_are_never_cleaned(tmp_path, side, cleaning):
    path, config = study_with(tmp_path, with_artefacts(), scaling="none", cleaning=cleaning)
    mark_bad(tmp_path / "bids", "sub-01_task-wake", ["O1"])
    assert_same(awake(config, side)[1], plain_mne(path))


def test_flat_and_marked_channels_are_repaired_but_not_the_reference(tmp_path):
    data = eeg(0, 20, 250)
    data[[TEN_TWENTY.index("Cz"), TEN_TWENTY.index("P3")]] = 0
    path, config = study_with(tmp_path, data, sidecar={"EEGReference": "Cz"}, scaling="none")
    mark_bad(tmp_path / "bids", "sub-01_task-wake", ["O1", "Cz"])
    assert_same(awake(config, "trained")[1], plain_mne(path, bads=["P3", "O1"]))


def test_conditions_share_the_stages_that_they_have_in_common(tmp_path):
    factors = {"preprocess.reference": ["average", "cz"], "preprocess.window": [1, 2]}
    factors["model.name"] = ["bandpower", "cnn2d"]
    dataset = write_dataset(tmp_path / "bids")
    plan = plan_of(write_study(tmp_path, {"d": dataset}, {"main": {"factors": factors}}))
    counts = plan.report.spec.graph.jobs
    assert [counts[rule] for rule in ("filter", "clean", "scale")] == [6, 12, 24]


def test_chapter_threes_spectra_agree_with_a_direct_transform(tmp_path):
    data = eeg(0, 20, 250)
    data[TEN_TWENTY.index("Cz")] = 0
    settings = {"reference": "online", "representation": "psd", "scaling": "standard", "skip": 10}
    path, _ = study_with(tmp_path, data)
    dataset = {"root": "bids", "states": {state: {"task": state} for state in ("wake", "deep")}}
    config = write_study(
        tmp_path, {"d": dataset}, {"main": {"preprocess": settings, "model": {"name": "mlp"}}}
    )
    index, ours = awake(config, "held_out")
    assert list(index["onset"]) == list(range(10, 20))
    windows = plain_mne(path, "none")[10:]
    windows[:, TEN_TWENTY.index("Cz")] = windows.sum(axis=1) / 19
    powers = np.abs(np.fft.rfft(windows - windows.mean(axis=2, keepdims=True), 201))[..., 1:] ** 2
    assert ours.shape == (10, 20, 100)
    assert_same(ours, [scaled(power, "standard") for power in powers])


def test_iqr_scaling_does_not_centre(tmp_path):
    path, config = study_with(tmp_path, eeg(0, 20, 250), scaling="iqr")
    scaler = RobustScaler(with_centering=False)
    expected = [scaler.fit_transform(w.reshape(-1, 1)).reshape(w.shape) for w in plain_mne(path)]
    assert_same(awake(config, "held_out")[1], expected)


@pytest.mark.parametrize(
    ("cleaning", "bad", "dropped"), [("strict", "C3", [6, 12]), ("manual", "O1", [2, 3, 15])]
)
def test_strict_and_manual_cleaning(tmp_path, cleaning, bad, dropped):
    events = {"onset": [2.5, 15, 17], "duration": 1, "trial_type": ["BAD_blink", "bad", "cough"]}
    path, config = study_with(
        tmp_path, with_artefacts(), sidecar={"events": events}, scaling="none", cleaning=cleaning
    )
    mark_bad(tmp_path / "bids", "sub-01_task-wake", ["O1"])
    assert_same(
        awake(config, "trained")[1], np.delete(plain_mne(path, bads=[bad]), dropped, axis=0)
    )
    assert_same(awake(config, "held_out")[1], plain_mne(path))


@pytest.mark.parametrize(
    ("sites", "net"), [(TEN_TWENTY, None), ([f"E{n}" for n in range(1, 257)], "256")]
)
def test_the_topomap_matrix_is_clough_tocher_on_each_sample(sites, net):
    points, matrix = plane_positions(sites, net), topomap_matrix(sites, net, 30)
    (ring, nearest), pixels = outer_ring(points), pixel_centres(30)
    inside = np.hypot(pixels[..., 0], pixels[..., 1]) <= 0.5
    for sample in eeg(0, 0.02, channels=len(sites)).T:
        image = griddata(
            np.vstack([points, ring]), np.r_[sample, sample[nearest]], pixels, "cubic", 0
        )
        np.testing.assert_allclose(matrix @ sample, image * inside, atol=1e-3)
    np.testing.assert_allclose(matrix.sum(axis=2), inside, atol=1e-6)


def test_electrodes_light_up_their_own_part_of_the_image_on_any_cap():
    matrix = topomap_matrix(TEN_TWENTY, None, 30)
    peaks = {name: divmod(matrix[..., i].argmax(), 30) for i, name in enumerate(TEN_TWENTY)}
    assert peaks["Fz"][0] < peaks["Cz"][0] < peaks["Pz"][0]
    assert peaks["C3"][1] < peaks["Cz"][1] < peaks["C4"][1]
    on_net = ["Cz" if name == "Cz" else f"E{HYDROCEL['128'][name]}" for name in TEN_TWENTY]
    standard = plane_positions(TEN_TWENTY, None)
    np.testing.assert_allclose(np.ptp(standard, axis=0), 0.75)
    # A net has only near equivalents of the sites: within half the 0.19 between neighbours.
    np.testing.assert_allclose(plane_positions(on_net, "128"), standard, atol=0.095)
