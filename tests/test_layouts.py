"""The shipped study files, on simulated signals laid out with each public dataset's quirks."""

import codecs
import json
import shutil

import formats
import numpy as np
import pandas as pd
import pytest
import scipy.io
from support import (
    REPOSITORY,
    call,
    eeg,
    mark_bad,
    plan_of,
    real_data,
    run_here,
    write_recording,
    write_table,
)

from anesflow.commands.importing import import_dataset
from anesflow.contracts.prepare import CleanRecord
from anesflow.electrodes import HYDROCEL, TEN_TWENTY
from anesflow.errors import UserError
from anesflow.importers.cambridge import read_datainfo, responsiveness
from anesflow.importers.recording import prepare_recording
from anesflow.summarise.outcome import gather_outcome

NEW_NAMES = [{"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}.get(n, n) for n in TEN_TWENTY]
LEVELS = ["baseline", "mild", "moderate", "recovery"]


def run_study(folder, name, experiment):
    """The file as shipped. All is planned; of the folds, only those of `bandpower` are trained."""
    config = shutil.copy(REPOSITORY / "studies" / f"{name}.yaml", folder / "config.yaml")
    plan = run_here(config, ("filter", "clean", "scale", "fit"))
    spec = plan.summaries[experiment].spec
    return plan, gather_outcome(
        plan.store, spec.model_copy(update={"conditions": spec.conditions[:1]})
    ).predictions


def assert_valid(root):
    report = json.loads(call("bids-validator-deno", root, "--json", cwd=root.parent))
    assert [issue for issue in report["issues"]["issues"] if issue["severity"] == "error"] == []
    assert report["summary"]["subjects"]


def test_ds005620(tmp_path):
    root, names = tmp_path / "data/ds005620", [*NEW_NAMES[::-1], "Iz", "VEOG", "HEOG", "EMG"]
    awake = ["awake_acq-EC", "awake_acq-EO"]
    sedated = [
        *awake,
        "awake_acq-tms",
        "sed_acq-rest_run-1",
        "sed_acq-rest_run-2",
        "sed2_acq-rest_run-1",
    ]
    for person, tasks in {"1010": sedated, "1016": sedated, "1037": awake}.items():
        own = names[:-1] if person == "1016" else names
        for task in tasks:
            name = f"sub-{person}_task-{task}"
            events = {"onset": [0.0], "duration": 0.0002, "trial_type": "New Segment/"}
            data = eeg(name, 3, 5000, len(own))
            path = write_recording(root, name, data, own, 5000, events, PowerLineFrequency="n/a")
            mark_bad(root, name, [], own)
            if "tms" in task:
                path.with_suffix(".eeg").unlink()
                path.with_suffix(".eeg").symlink_to("../../.git/annex/objects/not-downloaded")
    write_table(
        root / "participants.tsv",
        {"participant_id": ["sub-SD_1010", "sub-SD_1016", "sub-SD_1037"], "age": [25, "N/A", 24]},
    )
    for path in root.rglob("*.tsv"):
        path.write_bytes(codecs.BOM_UTF8 + path.read_bytes())

    plan, rows = run_study(tmp_path, "ds005620", "sedation")
    full = {"awake": 6, "sedated": 6, "before_awakening": 3}
    counts = {
        person: own["state"].value_counts().to_dict() for person, own in rows.groupby("participant")
    }
    assert counts == {"1010": full, "1016": full, "1037": {"awake": 6}}
    assert rows.query("state == 'before_awakening'")["y_true"].isna().all()
    assert "ds005620: no 'sedated' or 'before_awakening' for sub-1037." in plan.warnings

    config = tmp_path / "config.yaml"
    text = config.read_text().replace(
        "    states: #", "    targets: {age: {participants: age}}\n    states: #"
    )
    config.write_text(
        text
        + "  age: {datasets: [ds005620], target: age, model: {name: bandpower}, preprocess: {channels: all}}"
    )
    [planned] = plan_of(config).experiments["age"]
    assert planned.channels == (*TEN_TWENTY, "Iz")
    assert [p.held_out.member.recordings[0].values for p in planned.people] == [
        {"awake": 25},
        {},
        {"awake": 24},
    ]


def test_ds004541(tmp_path):
    root, names = tmp_path / "data/ds004541", [*NEW_NAMES, "M1", "Trigger"]
    markers = {
        "02_ses-01": {"baseline": 1.2, "start": 4.5, "loc": 8.25, "end": 12, "roc": 33},
        "04_ses-01": {"verbal/soft": 2, "start": 3, "loc": 6, "roc": 30},
        "11_ses-01": {"start": 5, "motor": 9},
        "11_ses-02": {"baseline": 0.5, "start": 2},
    }
    for who, times in markers.items():
        name = f"sub-{who}_task-anesthesia"
        events = {"onset": list(times.values()), "duration": 0.0, "trial_type": list(times)}
        write_recording(root, name, eeg(name, 35, 1000, 22), names, 1000, events)
        mark_bad(root, name, NEW_NAMES[:16] if who == "02_ses-01" else [], names)

    _, rows = run_study(tmp_path, "ds004541", "consciousness")
    assert rows.groupby(["participant", "state"])["onset"].agg(list).to_dict() == {
        ("02", "awake"): [0, 1, 2, 3],
        ("02", "induction"): [5, 6, 7],
        ("02", "unconscious"): [19, 20, 21, 22],
        ("04", "awake"): [0, 1, 2],
        ("04", "induction"): [3, 4, 5],
        ("04", "unconscious"): [16, 17, 18, 19],
        ("11", "awake"): [0, 1, 2, 3, 4, 0, 1],
    }


def cambridge_epochs(person, level):
    """Three epochs that do not join up, on channels of mixed naming in an order of their own."""
    numbered = [f"E{n}" for n in range(2, 124) if n not in HYDROCEL["128"].values()][-71:]
    names = list(np.random.default_rng(level).permutation([*TEN_TWENTY, *numbered]))
    offsets = np.random.default_rng(level).normal(0, 2000, (3, 91, 1))
    return np.array([eeg((person, level, n), 10, 250, 91) for n in range(3)]) + offsets, list(
        map(str, names)
    )


def assert_cambridge(tmp_path):
    plan, rows = run_study(tmp_path, "cambridge", "plasma")
    found = rows.groupby(["participant", "state"], sort=False)["y_true"].agg(["size", "mean"])
    assert found.loc["03"].T.to_dict("list") == {s: [30, 300 * i] for i, s in enumerate(LEVELS)}
    # A filter that crossed a seam would ring with the steps of 2000 µV, and windows would drop.
    cleaned = [job.key for job in plan.work.jobs.values() if job.rule == "clean"]
    assert {CleanRecord.read(plan.store, key).quality.dropped for key in cleaned} == {0}


def test_cambridge_as_published(tmp_path):
    (source := tmp_path / "Sedation-RestingState").mkdir()
    table = []
    for person in ("02", "03"):
        for level in range(1, 5):
            stem = f"{person}-2010-anest{'-' * (level == 4)} 20100210 135.00{level}"
            table.append(
                [stem, level, 100 * int(person) * (level - 1), np.nan if level == 3 else 700, 40]
            )
            formats.eeglab_epochs(source / f"{stem}.set", *cambridge_epochs(person, level), 250)
    scipy.io.savemat(source / "datainfo.mat", {"datainfo": np.array(table, object)})
    import_dataset("cambridge", source, tmp_path / "data/cambridge")
    assert_valid(tmp_path / "data/cambridge")
    assert_cambridge(tmp_path)


def test_cambridge_as_fieldtrips_copy(tmp_path):
    root = tmp_path / "data/cambridge"
    for person in ("02", "03"):
        files = []
        for level in range(1, 5):
            epochs, names = cambridge_epochs(person, level)
            name = f"sub-{person}_task-rest_run-{level}"
            path = write_recording(
                root, name, np.hstack(epochs), names, 250, EEGReference="average"
            )
            files.append(f"eeg/{path.name}")
        scans = {
            "filename": files,
            "concentration": np.arange(4) * 100 * int(person),
            "reactiontime": "NaN",
        }
        write_table(root / f"sub-{person}/sub-{person}_scans.tsv", scans)
    assert_cambridge(tmp_path)


def test_the_real_cambridge_labels(tmp_path):
    datainfo = shutil.copy(real_data("originals") / "datainfo.mat", tmp_path / "datainfo.mat")
    entries = read_datainfo(datainfo)
    assert (len(entries), len({entry.participant for entry in entries})) == (80, 20)
    groups = [responsiveness(entries, person) for person in {e.participant for e in entries}]
    assert (groups.count("responsive"), groups.count("drowsy")) == (13, 7)  # as published
    names = (real_data("originals") / "cambridge-channels.txt").read_text().split()
    for entry in entries[:4]:
        formats.eeglab_epochs(
            tmp_path / f"{entry.stem}.set", np.array([eeg(0, 10, 250, 91)] * 2), names, 250
        )
    import_dataset("cambridge", tmp_path, tmp_path / "bids")
    scans = pd.read_csv(tmp_path / "bids/sub-02/sub-02_scans.tsv", sep="\t")
    assert list(scans["concentration"]) == [0, 204, 506, 299]
    assert scans["sedationlevel"][2] == "moderate sedation"


def test_figshare(tmp_path):
    (source := tmp_path / "download").mkdir()
    for case in (1, 2, 3, 5, 6, 24):
        signal = eeg(case, 31.5, 125, 1).clip(-125, 125)
        signal[:, 1250:2600] = 0
        signal = (signal * 4095 / 250 + 2048).round() if case == 24 else signal
        scipy.io.savemat(
            source / f"case{case}.mat", {"EEG": signal, "bis": [98, 90, -1, 60, 50, case, 7]}
        )
    import_dataset("figshare-bis", source, tmp_path / "data/figshare")
    assert_valid(tmp_path / "data/figshare")
    _, rows = run_study(tmp_path, "figshare", "bis")
    last = rows.query("participant == '24'")
    assert last.set_index("onset")["y_true"].to_dict() == {0: 90, 10: 60, 15: 50, 20: 24}
    assert np.isfinite(rows["y_pred"]).all()


def test_the_real_figshare_cases_import_as_the_surgery_dataset(tmp_path):
    import_dataset("figshare-bis", real_data("originals"), tmp_path / "bids")
    for case in ("01", "06", "24"):
        ours, theirs = (
            root / f"sub-{case}/eeg/sub-{case}_task-surgery"
            for root in (tmp_path / "bids", real_data("surgery"))
        )
        signals = (
            prepare_recording(stem.with_name(f"{stem.name}_eeg{ending}")).raw.get_data(units="uV")
            for stem, ending in [(ours, ".vhdr"), (theirs, ".edf")]
        )
        np.testing.assert_allclose(*signals, atol=250 / 2**16)
        pd.testing.assert_frame_equal(
            *(pd.read_csv(f"{stem}_events.tsv", sep="\t") for stem in (ours, theirs))
        )


def write_vital(path, seed, with_eeg=True):
    """50 s in packets of a second, of which 20 to 24 are lost, as is one sample at 35 s."""
    from vitaldb import VitalFile

    vital = VitalFile()
    vital.dtstart, vital.dtend = 4e9, 4e9 + 50
    for track, row in zip(["EEG1_WAV", "EEG2_WAV"] * with_eeg, eeg(seed, 50, 128, 2), strict=False):
        packets = row.astype(np.float32).reshape(50, 128)
        records = [
            {"dt": 4e9 + s, "val": packets[s][: 127 if s == 34 else 128]}
            for s in range(50)
            if not 20 <= s < 24
        ]
        vital.add_track(f"BIS/{track}", records, srate=128, unit="uV")
    vital.add_track(
        "BIS/BIS", [{"dt": 4e9 + s + 0.4, "val": 0.0 if s == 14 else 99.0 - s} for s in range(50)]
    )
    vital.add_track("BIS/SQI", [{"dt": 4e9 + s + 0.4, "val": 80.0} for s in range(50)])
    vital.to_vital(str(path))


def test_vitaldb(tmp_path):
    (source := tmp_path / "vitaldb/vital_files").mkdir(parents=True)
    for case in range(1, 8):
        write_vital(source / f"{case:04}.vital", case, with_eeg=case < 7)
    patients = pd.DataFrame({"caseid": range(1, 8), "subjectid": [55, 9, 55, 12, 13, 14, 15]})
    patients.to_csv(source.parent / "clinical_data.csv", index=False)
    import_dataset("vitaldb", source, tmp_path / "data/vitaldb")
    assert_valid(tmp_path / "data/vitaldb")
    _, rows = run_study(tmp_path, "vitaldb", "bis")
    assert rows.groupby("participant")["recording"].nunique().to_dict() == {
        "0009": 1,
        "0012": 1,
        "0013": 1,
        "0014": 1,
        "0055": 2,
    }
    values = rows.query("participant == '0009'").set_index("onset")["y_true"].to_dict()
    assert values == {0: 90, 10: 80, 25: 65, 30: 60, 35: 55, 40: 50}


def test_a_vital_file_that_is_truncated_or_of_an_unknown_patient(tmp_path):
    write_vital(path := tmp_path / "1.vital", 0)
    with pytest.raises(UserError, match="which cases are the same patient"):
        import_dataset("vitaldb", tmp_path, tmp_path / "bids")
    (tmp_path / "cases.csv").write_text("caseid,subjectid\n1,1\n")
    path.write_bytes(path.read_bytes()[:20000])
    with pytest.raises(UserError, match=r"1\.vital: truncated"):
        import_dataset("vitaldb", tmp_path, tmp_path / "bids")
    assert sorted(file.name for file in tmp_path.iterdir()) == ["1.vital", "cases.csv"]


def test_a_lab_table_and_the_demo_are_valid_bids(tmp_path):
    for number in range(3):
        formats.edf(tmp_path / f"{number}.edf", eeg(number, 3), TEN_TWENTY, 200)
    rows = {
        "file": ["0.edf", "1.edf", "2.edf"],
        "participant": ["P_1", "P_1", "P_2"],
        "state": "light sedation",
        "Ramsay score": [3, 4, None],
    }
    write_table(tmp_path / "lab.tsv", rows)
    import_dataset("table", tmp_path / "lab.tsv", tmp_path / "bids")
    assert_valid(tmp_path / "bids")
    plan = plan_of(shutil.copy(REPOSITORY / "config.yaml", tmp_path / "config.yaml"))
    assert_valid(next((plan.store.root / "simulated").iterdir()))
