"""States, seams, gaps and channels, as datasets really have them."""

import json

import formats
import mne
import numpy as np
import pytest
from support import (
    eeg,
    mark_bad,
    plan_of,
    predictions,
    refusal,
    run_whole,
    stem_of,
    table,
    windows_of,
    write_dataset,
    write_recording,
    write_study,
    write_table,
)

from anesflow.electrodes import HD_OF_256, TEN_TWENTY

UNSCALED = {"scaling": "none", "reference": "none"}
NAMES = list(TEN_TWENTY)


def one_state_study(tmp_path, dataset=None, **preprocess):
    """The test writes sub-1, who is held out in the first fold."""
    write_recording(tmp_path / "bids", "sub-2_task-x", eeg("other"))
    dataset = {"root": "bids", "targets": {"y": {"by_state": {"all": 1}}}} | (dataset or {})
    return write_study(
        tmp_path, {"d": dataset}, {"main": {"target": "y", "preprocess": UNSCALED | preprocess}}
    )


def first_path(tmp_path, extension):
    return stem_of(tmp_path / "bids", "sub-1_task-x").with_name(f"sub-1_task-x_eeg{extension}")


@pytest.mark.parametrize(
    ("state", "expected"),
    [
        ({"event": "LOC period"}, [(2, 5), (7, 8)]),
        ({"between": ["loc", "roc"]}, [(1, 4), (6, 9)]),
        ({"between": ["loc", "roc"], "offset": [1, -0.5]}, [(2, 3.5), (7, 8.5)]),
        ({"between": ["recording_start", "loc"]}, [(0, 1)]),
        ({"between": ["start", "recording_end"], "offset": [0, -1]}, [(10, 11)]),
        ({"between": ["roc", "roc"], "offset": [-1, 0]}, [(3, 4), (8, 9)]),
        ({"event": 7, "column": "value"}, [(7, 8)]),
        ({"task": "X", "run": 1, "ses": "ses-a", "offset": [10, 0]}, [(10, 12)]),
        ({"scans": {"Level": "Mild  sedation"}}, [(0, 12)]),
    ],
)
def test_ways_to_find_a_state(tmp_path, state, expected):
    root = tmp_path / "bids"
    rows = [(1, 0, "loc", 1), (4, 0, "roc", 2), (6, 0, "loc", 1), (9, 0, "roc", 2), (10, None, "start", 3),
            (7, 1, "loc period", 7), (2, 3, "loc period", 4)]  # fmt: skip
    events = [
        dict(zip(["onset", "duration", "trial_type", "value"], row, strict=True)) for row in rows
    ]
    write_table(root / "task-x_events.tsv", events)
    for person in ("sub-1", "sub-2"):
        path = write_recording(root, f"{person}_ses-a_task-x_run-01", eeg(person))
        scans = {"filename": [f"eeg/{path.name}"], "level": ["mild sedation"]}
        write_table(root / person / "ses-a" / f"{person}_ses-a_scans.tsv", scans)
    dataset = {"root": "bids", "states": {"s": state}, "targets": {"y": {"by_state": {"s": 1}}}}
    [planned] = plan_of(
        write_study(tmp_path, {"d": dataset}, {"main": {"target": "y"}})
    ).experiments["main"]
    assert [span[:2] for span in planned.people[0].recordings[0][0].spans] == expected


def test_a_sidecar_inherits_from_the_folders_above(tmp_path):
    config = one_state_study(tmp_path)
    path = write_recording(tmp_path / "bids", "sub-1_task-x", eeg(0))
    path.with_suffix(".json").write_text(
        json.dumps({"EEGReference": "placed on Fz"}), encoding="utf-16"
    )
    (tmp_path / "bids/task-x_eeg.json").write_text(
        '{"PowerLineFrequency": 60, "EEGReference": "Pz"}'
    )
    (tmp_path / "bids/task-y_eeg.json").write_text('{"PowerLineFrequency": 16}')
    surveyed = plan_of(config).experiments["main"][0].people[0].recordings[0][0]
    assert (surveyed.line_freq, surveyed.montage.reference) == (60, "Fz")


def test_groups_and_participants_as_people_write_them(tmp_path):
    dataset = write_dataset(tmp_path / "bids", people=4) | {
        "exclude": [2, "sub-04"],
        "group": "Arm",
    }
    (tmp_path / "bids/participants.tsv").write_text(
        "participant_id\tarm\n1\tdrowsy\nSUB-03\t=1+1\n"
    )
    run_whole(write_study(tmp_path, {"d": dataset}))
    assert table(tmp_path, "scores")[["participant", "group"]].values.tolist() == [
        ["01", "drowsy"],
        ["03", "'=1+1"],
    ]


PIECES = [eeg(0, 5) + 300, eeg(1, 5) - 300]
JOINED = np.hstack(PIECES)


def paused_edf(tmp_path):
    formats.edf(path := first_path(tmp_path, ".edf"), JOINED, NAMES, 200)
    content = path.read_bytes().replace(b"EDF+C", b"EDF+D")
    for second in range(9, 4, -1):
        content = content.replace(b"+%d\x14\x14\0\0" % second, b"+%d\x14\x14\0" % (second + 60))
    path.write_bytes(content)


def new_segment(tmp_path):
    markers = write_recording(tmp_path / "bids", "sub-1_task-x", JOINED).with_suffix(".vmrk")
    markers.write_text(markers.read_text() + "Mk1=New Segment,,1,1,0\nMk2=New Segment,,1001,1,0\n")


@pytest.mark.parametrize(
    "write",
    [
        lambda t: formats.eeglab_epochs(first_path(t, ".set"), np.array(PIECES), NAMES, 200),
        lambda t: formats.eeglab(first_path(t, ".set"), JOINED, NAMES, 200, [["boundary"], np.array([4.9975]), np.array([60.0])]),
        lambda t: write_recording(t / "bids", "sub-1_task-x", JOINED, RecordingType="epoched", EpochLength=5),
        lambda t: write_recording(t / "bids", "sub-1_task-x", JOINED, events={"onset": [5], "duration": 0, "trial_type": "BAD boundary"}),
        new_segment,
        paused_edf,
    ],
    ids=["EEGLAB epochs", "EEGLAB boundary", "sidecar", "events", "BrainVision", "EDF+D"],
)  # fmt: skip
def test_no_window_or_filter_crosses_a_seam(tmp_path, write):
    write(tmp_path)
    index, windows = windows_of(
        one_state_study(tmp_path, {"line_freq": 0}, window=2, stride=2, sfreq=200)
    )
    assert list(index["onset"]) == [0, 2, 5, 7]
    apart = [
        mne.filter.filter_data(piece, 200, 0.5, 40, verbose="error")[:, :800] for piece in PIECES
    ]
    np.testing.assert_allclose(np.hstack(windows), np.hstack(apart), atol=0.05)


@pytest.mark.parametrize("scaling", ["robust", "standard", "l2", "ems", "none"])
def test_nan_and_flat_stretches_give_finite_inputs_and_predictions(tmp_path, scaling):
    data = eeg(0, 40)
    data[:, : 15 * 200] = 0
    data[3, 4050:4450] = np.nan
    data[7] = np.nan
    write_recording(tmp_path / "bids", "sub-1_task-x", data)
    config = one_state_study(tmp_path, scaling=scaling, reference="average")
    index, windows = windows_of(config)
    assert sorted(set(range(40)) - set(index["onset"])) == [20, 21, 22]
    assert np.abs(windows).max() < 200
    assert np.isfinite(predictions(config)["y_pred"]).all()


def test_a_gap_does_not_shift_what_follows_it(tmp_path):
    whole = eeg(0, 30, 250)
    results = []
    for data in (
        whole,
        np.where((np.arange(7500) > 500) & (np.arange(7500) < 1003), np.nan, whole),
    ):
        write_recording(tmp_path / "bids", "sub-1_task-x", data, sfreq=250)
        index, windows = windows_of(one_state_study(tmp_path))
        results.append(windows[index["onset"] >= 15])
    np.testing.assert_allclose(*results, atol=1e-3)


def test_a_few_missing_channels_are_interpolated_and_reported(tmp_path):
    smooth = np.repeat(eeg(0, channels=1), 18, axis=0)
    write_recording(
        tmp_path / "bids",
        "sub-1_task-x",
        smooth,
        [n for n in NAMES if n not in ("Oz", "Cz")],
        EEGReference="Cz",
    )
    config = one_state_study(tmp_path)
    window = dict(zip(NAMES, windows_of(config)[1][3], strict=True))
    assert not window["Cz"].any()
    assert np.corrcoef(window["Oz"], window["O1"])[0, 1] > 0.99
    run_whole(config)
    assert table(tmp_path, "quality")["missing"][0] == "Oz"
    assert "<td>Oz</td>" in (tmp_path / "results/report.html").read_text()


def test_too_many_missing_or_bad_channels_are_refused_by_name(tmp_path):
    write_recording(tmp_path / "bids", "sub-1_task-x", eeg(0, channels=17), NAMES[3:])
    mark_bad(tmp_path / "bids", "sub-1_task-x", ["O1", "O2"], NAMES[3:])
    plan_of(config := one_state_study(tmp_path))
    mark_bad(tmp_path / "bids", "sub-1_task-x", ["O1", "O2", "Oz"], NAMES[3:])
    message = refusal(config)
    assert (
        "sub-1_task-x_eeg.vhdr: of the 20 channels wanted, 3 are missing (F7, T3, T5) and 3 are marked"
        in message
    )
    assert "at most 5 can be interpolated" in message


def test_an_egi_net_without_its_reference_electrode(tmp_path):
    names = [f"E{number}" for number in range(1, 257)]
    for person in "12":
        write_recording(
            tmp_path / "bids", f"sub-{person}_task-x", eeg(person, 2, channels=256), names
        )
    dataset = {"root": "bids", "net": "256-thesis", "targets": {"y": {"by_state": {"all": 1}}}}
    experiment = {"target": "y", "factors": {"preprocess.channels": ["10-20", "hd", "all"]}}
    plan = plan_of(write_study(tmp_path, {"d": dataset}, {"main": experiment}))
    assert [len(c.channels) for c in plan.experiments["main"]] == [20, 173, 257]
    assert len(HD_OF_256) == 173
    sources = {c.name: c.source for c in next(iter(plan.work.jobs.values())).spec.channels}
    assert (sources["Fp1"], sources["O2"], sources["Cz"]) == ("E33", "E149", None)


@pytest.mark.parametrize(("factor", "gain"), [(1e6, "1e-06"), (1e3, "0.001"), (1e-6, "1e+06")])
def test_an_implausible_amplitude_is_refused_with_the_gain_that_mends_it(tmp_path, factor, gain):
    write_recording(tmp_path / "bids", "sub-1_task-x", eeg(0) * factor)
    message = refusal(one_state_study(tmp_path))
    assert "sub-1_task-x_eeg.vhdr" in message
    assert f"`gain: {gain}`" in message


def test_a_band_that_reaches_line_noise_needs_its_frequency(tmp_path):
    write_recording(
        tmp_path / "bids",
        "sub-1_task-x",
        eeg(0, 20, rhythm=60, strength=200),
        PowerLineFrequency="n/a",
    )
    wide = {"band": [1, 80], "sfreq": 200}
    assert "Set `line_freq`" in refusal(one_state_study(tmp_path, **wide))
    assert windows_of(one_state_study(tmp_path, {"line_freq": 60}, **wide))[1][5:15].std() < 16
