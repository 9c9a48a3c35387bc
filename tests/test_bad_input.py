"""Each kind of damage gives one message that names the file or key. Users' text stays text."""

import csv
import html
import json

import formats
import numpy as np
import pytest
import yaml
from support import call, eeg, refusal, write_dataset, write_study, write_table

from anesflow.commands.importing import import_dataset
from anesflow.electrodes import TEN_TWENTY
from anesflow.errors import UserError
from anesflow.study.load import load_study

NAMES = list(TEN_TWENTY)
STEM = "sub-02_task-deep_eeg"
WRITERS = {
    ".edf": lambda path: formats.edf(path, eeg(0), NAMES, 200),
    ".bdf": lambda path: formats.edf(path, eeg(0), NAMES, 200),
    ".set": lambda path: formats.eeglab(path, eeg(0), NAMES, 200),
    ".fdt": lambda path: formats.eeglab_epochs(
        path.with_suffix(".set"), np.array([eeg(0)] * 2), NAMES, 200
    ),
}


def cut(path):
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])


def cut_unevenly(path):
    path.write_bytes(path.read_bytes()[:1001])


def empty(path):
    path.write_bytes(b"")


def dangle(path):
    path.unlink()
    path.symlink_to("../../.git/annex/objects/absent")


def point_to_lfs(path):
    path.write_text("version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 12\n")


def delete(path):
    path.unlink()


def scramble(path):
    path.write_bytes(bytes(range(256)) * 40)


@pytest.mark.parametrize(
    ("extension", "damage", "cause"),
    [
        (".edf", cut, "truncated"), (".bdf", cut_unevenly, "truncated"), (".eeg", cut, "truncated"),
        (".eeg", cut_unevenly, "truncated"), (".set", cut, "truncated"), (".fdt", cut, "truncated"),
        (".edf", scramble, "damaged"), (".edf", empty, "empty"), (".eeg", empty, "empty"),
        (".edf", dangle, "datalad get"), (".eeg", dangle, "datalad get"),
        (".edf", point_to_lfs, "git lfs pull"), (".eeg", point_to_lfs, "git lfs pull"),
        (".eeg", delete, "missing"), (".fdt", delete, "missing"), (".vhdr", delete, "missing"),
        (".json", cut, "not valid JSON"),
    ],
)  # fmt: skip
def test_a_damaged_file(tmp_path, extension, damage, cause):
    config = write_study(tmp_path, {"d": write_dataset(tmp_path / "bids", people=2)})
    path = tmp_path / f"bids/sub-02/eeg/{STEM}{extension}"
    path.with_suffix(".json").write_text(json.dumps({"RecordingDuration": 12}))
    if extension in WRITERS:
        for ending in (".vhdr", ".vmrk", ".eeg"):
            path.with_suffix(ending).unlink()
        WRITERS[extension](path)
    damage(path)
    message = refusal(config)
    assert message.startswith(str(path))
    assert cause in message.removeprefix(str(path))
    assert "\n" not in message


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"states": {"wake": {"task": "wake"}, "deep": {"task": "loc"}}}, "datasets.d.states.deep: matches no recording. Use what the dataset has (task: deep, wake)."),
        ({"states": {"wake": {"task": "wake"}, "deep": {"event": "loc"}}}, "datasets.d.states.deep: lasts no time"),
        ({"states": {"wake": {"task": "wake"}, "deep": {}}}, "datasets.d.states: 'deep' and 'wake' overlap in sub-01_task-wake"),
        ({"targets": {"y": {"events": "dose"}}}, "task-deep_events.tsv, line 2: 'high' in column 'dose' is not a number"),
        ({"targets": {"y": {"by_state": {"wake": "low"}}}}, "targets.y.by_state.wake.value: must be a valid number"),
        ({"exclude": ["07"]}, "datasets.d.exclude: '07' fits 0 participants"),
        ({"root": "elsewhere"}, "elsewhere: there is no such folder"),
    ],
)  # fmt: skip
def test_a_study_that_does_not_fit_its_data(tmp_path, change, expected):
    dataset = write_dataset(tmp_path / "bids", people=2, seconds=2)
    events = {"onset": [1], "duration": 0, "trial_type": "loc"}
    write_table(tmp_path / "bids/task-deep_events.tsv", events | {"dose": "high"})
    write_table(
        tmp_path / "bids/task-wake_events.tsv",
        events | {"trial_type": "x", "duration": 1, "dose": 1},
    )
    message = refusal(write_study(tmp_path, {"d": dataset | change}))
    assert expected in message
    assert "\n" not in message


def test_check_reports_all_problems_at_once_and_writes_nothing(tmp_path):
    dataset = write_dataset(tmp_path / "bids")
    dataset["states"]["mild"] = {"task": "mild"}
    empty(tmp_path / "bids/sub-01/eeg/sub-01_task-wake_eeg.eeg")
    cut_unevenly(tmp_path / f"bids/sub-02/eeg/{STEM}.eeg")
    write_study(tmp_path, {"d": dataset}, {"main": {"preprocess": {"channels": ["Fz"]}}})
    before = sorted(tmp_path.rglob("*"))
    output = call("anesflow", "check", cwd=tmp_path, ok=False)
    assert "4 problems" in output
    assert all(cause in output for cause in ("empty", "truncated", "matches no", "one channel"))
    assert sorted(tmp_path.rglob("*")) == before


HOSTILE = ["<script>alert(1)</script>", "it's \"quoted\"", "$(touch pwned)`touch pwned`", "{key}{{x}}",
           "../../up", "=1+1", r"$\frac{$"]  # fmt: skip


def test_hostile_names_stay_text_through_a_real_run(tmp_path):
    everything = " ".join(HOSTILE)
    (folder := tmp_path / "deep" / "study").mkdir(parents=True)
    dataset = write_dataset(folder / "{data} $(touch pwned)", people=3, seconds=3)
    dataset["states"] = {f"={everything}": {"task": "wake"}, HOSTILE[0]: {"task": "deep"}}
    levels = {
        name: {"preprocess.reference": r}
        for name, r in [(f"@{everything}", "cz"), ("=1+1", "none")]
    }
    experiment = {"factors": {f"={everything}": levels}, "description": everything}
    write_study(
        folder,
        {f"+{everything}": dataset | {"agent": everything}},
        {"main": experiment},
        report={"title": everything},
    )
    call("anesflow", "run", cwd=folder)
    call("anesflow", "run", "--report", "dag.html", cwd=folder)

    page = (folder / "results/report.html").read_text()
    assert page.count("<script") == 1
    assert everything in html.unescape(page)
    assert "<script>alert" not in (folder / "dag.html").read_text()
    assert not [path for path in tmp_path.rglob("*") if path.name in ("pwned", "up")]
    for path in (folder / "results/experiments/main").glob("*.tsv"):
        cells = [
            cell
            for row in csv.reader(path.read_text().splitlines(), delimiter="\t")
            for cell in row
        ]
        assert not [cell for cell in cells if cell.startswith(("=", "+", "@"))]
    assert "'=1+1" in (folder / "results/experiments/main/scores.tsv").read_text()


@pytest.mark.parametrize("name", HOSTILE)
def test_a_hostile_name_for_a_folder_is_refused_by_name(tmp_path, name):
    with pytest.raises(UserError, match="becomes a folder's name") as caught:
        load_study(write_study(tmp_path, {"d": {"root": "bids"}}, {name: {}}))
    assert name in str(caught.value)
    WRITERS[".edf"](tmp_path / "a.edf")
    write_table(tmp_path / "lab.tsv", {"file": ["a.edf"], "participant": name, "state": "wake"})
    with pytest.raises(UserError, match="cannot name a participant"):
        import_dataset("table", tmp_path / "lab.tsv", tmp_path / "bids")


def test_a_drafted_study_keeps_a_datasets_names_as_text(tmp_path):
    write_dataset(tmp_path / "bids", states=["wake"], seconds=8)
    names = [*HOSTILE[:4], "a: b # c", "007"]
    write_table(
        tmp_path / "bids/task-wake_events.tsv",
        {"onset": range(6), "duration": 1, "trial_type": names},
    )
    listed = call("anesflow", "check", "bids", cwd=tmp_path)
    assert "task: wake (3)" in listed
    assert "a: b # c (3)" in listed
    call("anesflow", "init", "study", "--from", "bids", cwd=tmp_path)
    assert (
        list(
            yaml.safe_load((tmp_path / "study/config.yaml").read_text())["datasets"]["study"][
                "states"
            ]
        )
        == names
    )
    assert "no problems found" in call("anesflow", "check", cwd=tmp_path / "study")
