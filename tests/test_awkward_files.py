"""Files that are misnamed, incomplete or broken up, opened and imported."""

from datetime import UTC, datetime

import edfio
import formats
import mffpy
import mne
import numpy as np
import pandas as pd
import pytest
import scipy.io
from mffpy.bin_writer import BinWriter
from support import eeg, write_table

from anesflow.bids import marks
from anesflow.bids.advice import Advice
from anesflow.bids.cache import content_digest
from anesflow.bids.header import Mark
from anesflow.bids.inspection import inspect
from anesflow.bids.reader import settle
from anesflow.bids.sidecars import Sidecars
from anesflow.bids.signal import all_microvolts, open_signal
from anesflow.commands.importing import import_dataset
from anesflow.config.dataset import Dataset
from anesflow.contracts.prepare import Filtering
from anesflow.errors import UserError
from anesflow.files.table import read_table
from anesflow.signals.filtering import filter_signal

NAMES, DATA = ["Fp1", "Fp2"], eeg(0, 12, 200, 2)
WRITERS = {
    ".edf": formats.edf,
    ".bdf": formats.edf,
    ".vhdr": formats.brainvision,
    ".set": formats.eeglab,
    ".fif": formats.fif,
}


def saved(path):
    WRITERS[path.suffix](path, DATA, NAMES, 200)
    return path


def assert_holds_the_signal(path):
    with open_signal(path) as raw:
        np.testing.assert_allclose(all_microvolts(raw, NAMES), DATA, atol=0.02)


def imported_events(*paths):
    folder = paths[0].parent
    rows = {"file": [p.name for p in paths], "participant": range(len(paths)), "state": "x"}
    write_table(folder / "lab.tsv", rows)
    import_dataset("table", folder / "lab.tsv", folder / "bids")
    return [pd.read_csv(p, sep="\t") for p in sorted((folder / "bids").rglob("*_events.tsv"))]


def signals(kind=edfio.EdfSignal):
    options = {"physical_dimension": "uV", "physical_range": (-500, 500)}
    return [kind(row, 200, label=name, **options) for row, name in zip(DATA, NAMES, strict=True)]


@pytest.mark.parametrize("ending", WRITERS)
@pytest.mark.parametrize("name", ["y.edf", "y.BDF", "y.rec"])
def test_the_header_decides_the_format(tmp_path, ending, name):
    assert_holds_the_signal(saved(tmp_path / f"x{ending}").rename(tmp_path / name))


def test_only_a_file_that_was_misread_gets_a_new_digest(tmp_path):
    right = content_digest([path := saved(tmp_path / "x.bdf")])
    assert content_digest([path := path.rename(tmp_path / "y.BDF")]) == right
    assert content_digest([path.rename(tmp_path / "y.edf")]) != right


@pytest.mark.parametrize("name", ["Y.VHDR", "Y.EEG", "Y.VMRK", "Z.SET", "X.FDT"])
def test_any_file_of_a_renamed_set(tmp_path, name):
    saved(tmp_path / "x.vhdr")
    formats.eeglab_epochs(tmp_path / "x.set", np.array(np.split(DATA, 2, axis=1)), NAMES, 200)
    for path in list(tmp_path.iterdir()):
        stem = {".set": "Z", ".fdt": "X"}.get(path.suffix, "Y")
        path.rename(tmp_path / f"{stem}{path.suffix.upper()}")
    assert_holds_the_signal(tmp_path / name)


@pytest.mark.parametrize("start", [b"01.01.2010.15.60", b"01.01.2024.00.00", b"99.99.99xx.xx.xx"])
def test_an_impossible_start(tmp_path, start):
    content = (path := saved(tmp_path / "x.edf")).read_bytes()
    path.write_bytes(content[:168] + start + content[184:])
    assert_holds_the_signal(path)


@pytest.mark.parametrize("lose", [lambda path: path.unlink(), lambda path: path.write_text("")])
def test_a_lost_marker_file_is_a_warning(tmp_path, lose):
    path = saved(tmp_path / "x.vhdr")
    assert inspect(path).warnings == []
    lose(path.with_suffix(".vmrk"))
    assert "marker file" in inspect(path).warnings[0]


@pytest.mark.parametrize(
    "marker",
    ["New Segment,", "Comment,EDGE boundary", "Bad Interval,BAD boundary", "DC Correction,",
     "Comment,Stimulus/-99.0", "Comment,BAD_ACQ_SKIP"],
)  # fmt: skip
def test_a_seam_is_found_and_survives_import(tmp_path, marker):
    with (path := saved(tmp_path / "x.vhdr")).with_suffix(".vmrk").open("a") as file:
        file.write(f"Mk1={marker},1002,0,0,20201301256100000000\n")
    assert marks.marked_seams(inspect(path).marks, [], 200) == {1001}
    [events] = imported_events(path)
    assert events[["trial_type", "sample"]].values.tolist() == [["boundary", 1001]]
    [written] = (tmp_path / "bids").rglob("*.vhdr")
    assert marks.marked_seams(inspect(written).marks, [], 200) == {1001}


def test_a_gap_in_a_fif_survives_import(tmp_path):
    raw = mne.io.read_raw(saved(tmp_path / "x.fif"), verbose="error")
    raw.set_annotations(mne.Annotations(3, 2, "bad_acq_skip")).save(tmp_path / "y_raw.fif")
    [events] = imported_events(tmp_path / "y_raw.fif")
    rows = map(Mark._make, events[["onset", "duration", "trial_type"]].values)
    assert marks.gaps(list(rows), 200) == [[600, 1000]]
    [written] = (tmp_path / "bids").rglob("*.vhdr")
    assert marks.gaps(inspect(written).marks, 200) == [[600, 1000]]


def test_markers_of_a_paused_edf_in_any_script(tmp_path):
    texts = {2: "意識消失", 5: '"öffnen', 11: "caf?", 11.999: "end"}
    notes = [edfio.EdfAnnotation(onset, None, text) for onset, text in texts.items()]
    edfio.Edf(signals(), annotations=notes).write(path := tmp_path / "x.edf")
    head, body = (content := path.read_bytes())[:1024], content[1024:].replace(b"caf?", b"caf\xe9")
    for old, new in [(b"+10\x14", b"+50\x14"), (b"+11\x14", b"+51\x14"), (b"+11.999", b"+51.999")]:
        body = body.replace(old, new)
    path.write_bytes(head.replace(b"EDF+C", b"EDF+D") + body)
    [events] = imported_events(path)
    expected = {"意識消失": 400, '"öffnen': 1000, "boundary": 2000, "café": 2200, "end": 2399}
    assert dict(events[["trial_type", "sample"]].values) == expected


def test_triggers_resumptions_and_a_monitors_numbers(tmp_path):
    status = np.full(2400, float(1 << 20))
    status[400:410] += 7
    status[1200:1400] += 1 << 16
    extra = [
        edfio.BdfSignal(status, 200, label="Status", physical_range=(-(2**23), 2**23 - 1)),
        edfio.BdfSignal(np.arange(12.0) + 40, 1, label="BIS", physical_range=(0, 100)),
    ]
    edfio.Bdf(signals(edfio.BdfSignal) + extra).write(tmp_path / "x.bdf")
    [events] = imported_events(tmp_path / "x.bdf")
    assert dict(events[["trial_type", "onset"]].dropna().values) == {"7": 2, "boundary": 6}
    assert dict(events[["onset", "bis"]].dropna().values) == {s: 40 + s for s in range(12)}


def test_a_damaged_file_is_left_out_and_named(tmp_path, capsys):
    (cut := tmp_path / "cut.edf").write_bytes(saved(tmp_path / "x.edf").read_bytes()[:3000])
    with pytest.raises(UserError, match="truncated"):
        imported_events(cut)
    (tmp_path / "void.edf").touch()
    imported_events(cut, tmp_path / "x.edf", tmp_path / "void.edf")
    said = capsys.readouterr()
    assert said.out.endswith("Left out 2 of 3, for the causes above: cut.edf, void.edf.\n")
    assert "truncated" in said.err
    assert [path.name for path in (tmp_path / "bids").glob("sub-*")] == ["sub-1"]


@pytest.mark.parametrize(("code", "kind", "absent"), [(5, "i2", -32768), (6, "u2", 65535)])
def test_no_sample_in_a_vital_file_is_a_gap(tmp_path, code, kind, absent):
    from vitaldb import VitalFile

    vital, values = VitalFile(), (DATA[0] + 1000).astype(kind)
    vital.dtstart, vital.dtend = 4e9, 4e9 + 12
    values[600:1000] = absent
    vital.add_track("BIS/EEG1_WAV", [{"dt": 4e9, "val": values}], srate=200)
    track = vital.trks["BIS/EEG1_WAV"]
    track.fmt, track.gain, track.recs[0]["val"] = code, 0.05, values
    vital.to_vital(str(tmp_path / "1.vital"))
    (tmp_path / "2.vital").write_bytes(b"damaged")
    (tmp_path / "cases.csv").write_text("caseid,subjectid\n1,1\n2,2\n")
    import_dataset("vitaldb", tmp_path, tmp_path / "bids")
    [table] = (tmp_path / "bids").rglob("*_events.tsv")
    gaps = pd.read_csv(table, sep="\t").query("trial_type == 'BAD_ACQ_SKIP'")
    assert gaps[["onset", "duration"]].values.tolist() == [[3, 2]]


@pytest.mark.parametrize("nested", [False, True])
def test_a_set_that_names_its_data_in_upper_case(tmp_path, nested):
    content = scipy.io.loadmat(path := saved(tmp_path / "x.set"))
    fields = {k: v for k, v in content.items() if k[0] != "_"} | {"data": "OLD.FDT"}
    scipy.io.savemat(path, {"EEG": fields} if nested else fields, do_compression=True)
    DATA.T.astype("<f4").tofile(tmp_path / "OLD.FDT")
    (tmp_path / "D.FDT").write_bytes(b"another recording")
    assert_holds_the_signal(path)


def test_the_epochs_of_an_mff(tmp_path):
    writer, blocks = mffpy.Writer(str(tmp_path / "x.mff")), BinWriter(200, "EEG")
    writer.addxml("fileInfo", recordTime=datetime(2020, 1, 1, tzinfo=UTC))
    writer.add_coordinates_and_sensor_layout("HydroCel GSN 128 1.0")
    for pause in (None, 0, 1_000_000):
        blocks.add_block(eeg(0, 1.005, 200, 129)[:, :199].astype("f4"), offset_us=pause)
    writer.addbin(blocks)
    writer.write()
    found = inspect(tmp_path / "x.mff").marks
    assert marks.marked_seams(found, [], 200) == {199}
    assert marks.gaps(found, 200) == [[398, 598]]


def test_a_run_of_nan_survives_import_and_may_outlast_the_signal(tmp_path):
    data = DATA.copy()
    data[:, 400:2000] = np.nan
    formats.fif(tmp_path / "x.fif", data, NAMES, 200)
    imported_events(tmp_path / "x.fif")
    [path] = (tmp_path / "bids").rglob("*.vhdr")
    with open_signal(path) as raw:
        found = all_microvolts(raw, NAMES)
    np.testing.assert_allclose(found, data, atol=1e-3)
    channels = [{"name": n, "source": n, "site": n, "is_reference": False} for n in NAMES]
    spec = {"channels": channels, "gain": 1, "gaps": [], "seams": [], "net": None}
    spec = Filtering(**spec, band=(0.5, 40), line_freq=None, sfreq=200)
    stretches = filter_signal(found, 200, spec, path)[1].stretches
    assert [(s.start, s.end) for s in stretches] == [(0, 400), (2000, 2400)]


@pytest.mark.parametrize("column", ["trial_type", "value", "type"])
def test_a_seam_in_any_text_column_of_events(tmp_path, column):
    rows = {"onset": [1, 2, 3], "duration": 0, column: ["Comment/EDGE boundary", "loc", "-99"]}
    write_table(tmp_path / "events.tsv", rows)
    found = marks.in_events(read_table(tmp_path / "events.tsv", ["onset"]))
    assert marks.marked_seams(found, [], 200) == ({200, 600} if column == "trial_type" else {200})


def test_a_damaged_cambridge_recording_is_left_out(tmp_path, capsys):
    for level in (1, 2):
        formats.eeglab_epochs(tmp_path / f"02-{level}.set", np.array([DATA] * 2), NAMES, 200)
    (cut := tmp_path / "02-1.fdt").write_bytes(cut.read_bytes()[:1000])
    table = [[f"02-{level}", level, 0, 700, 40] for level in (1, 2, 3)]
    scipy.io.savemat(tmp_path / "datainfo.mat", {"datainfo": np.array(table, object)})
    import_dataset("cambridge", tmp_path, tmp_path / "bids")
    said = capsys.readouterr()
    assert said.out.endswith("Left out 2 of 3, for the causes above: 02-1.set, 02-3.set.\n")
    assert all(cause in said.err for cause in ("truncated", "missing"))
    assert [path.name for path in tmp_path.rglob("*.vhdr")] == ["sub-02_task-rest_run-2_eeg.vhdr"]


def test_a_damaged_figshare_case_is_left_out(tmp_path, capsys):
    for case in (1, 2):
        scipy.io.savemat(tmp_path / f"case{case}.mat", {"EEG": DATA[0], "bis": [90, 50, 40]})
    (cut := tmp_path / "case1.mat").write_bytes(cut.read_bytes()[:1000])
    scipy.io.savemat(tmp_path / "case3.mat", {"EEG": DATA[0]})
    import_dataset("figshare-bis", tmp_path, tmp_path / "bids")
    said = capsys.readouterr()
    assert said.out.endswith("Left out 2 of 3, for the causes above: case1.mat, case3.mat.\n")
    assert [path.name for path in (tmp_path / "bids").glob("sub-*")] == ["sub-02"]


@pytest.mark.parametrize("kind", ["INT_16", "INT_32"])
def test_big_endian_brainvision_is_refused(tmp_path, kind):
    text = (path := saved(tmp_path / "x.vhdr")).read_text("utf-8")
    path.write_text(text.replace("IEEE_FLOAT_32", f"{kind}\nUseBigEndianOrder=YES"), "utf-8")
    with pytest.raises(UserError, match=r"x\.vhdr: its samples are big-endian"):
        inspect(path)


@pytest.mark.parametrize("level", [0, 0.1, -123.456, 3.3e6 + 0.1])
def test_a_constant_channel_has_an_amplitude_of_exactly_0(tmp_path, level):
    formats.fif(path := tmp_path / "x.fif", np.array([DATA[0], np.full(2400, level)]), NAMES, 200)
    live, constant = inspect(path).amplitudes
    assert constant == 0
    assert live == pytest.approx(DATA[0].std(), rel=0.3)


@pytest.mark.parametrize(
    ("labels", "expected"),
    [(["Trigger"], ["11", "300"]),
     (["TRIG1", "TRIG2"], ["TRIG1/11", "TRIG2/11", "TRIG1/300", "TRIG2/300"])],
)  # fmt: skip
@pytest.mark.parametrize("ending", [".edf", ".vhdr", ".set"])
def test_a_trigger_channel_of_any_format(tmp_path, ending, labels, expected):
    codes = np.zeros(2400)
    codes[400:410], codes[1001] = 11, 300
    data = np.vstack([DATA, *[codes] * len(labels)])
    WRITERS[ending](path := tmp_path / f"x{ending}", data, NAMES + labels, 200)
    [events] = imported_events(path)
    found = zip(events["trial_type"].astype(str), events["sample"], strict=True)
    assert dict(found) == {text: 400 if text.endswith("11") else 1001 for text in expected}
    assert inspect(next((tmp_path / "bids").rglob("*.vhdr"))).channels == NAMES


@pytest.mark.parametrize(
    ("dataset", "remedy"), [(None, "to that sidecar"), ("lab", "under datasets.lab")]
)
def test_the_remedy_for_epochs_of_unknown_length_fits_the_command(tmp_path, dataset, remedy):
    path, sidecars = saved(tmp_path / "x.edf"), Sidecars()
    sidecars.facts["RecordingType"] = "epoched"
    with pytest.raises(UserError, match=remedy):
        settle(path, inspect(path), sidecars, Dataset(root="."), Advice(dataset))
