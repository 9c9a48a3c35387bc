"""Live values equal offline ones, and the monitor never shows one that is out of date."""

import io
import re
import signal
import subprocess
import time
import uuid

import mne
import numpy as np
import pandas as pd
import pytest
from support import (
    REPOSITORY,
    call,
    command,
    eeg,
    real_data,
    run_whole,
    write_dataset,
    write_recording,
    write_study,
)

import anesflow
from anesflow.commands import monitor
from anesflow.contracts.export import Reading
from anesflow.use.lsl import Network
from anesflow.use.recording import read_signal
from anesflow.use.sources import Piece
from anesflow.use.tracker import Tracker

LINEAR = REPOSITORY / "tests/reference/models/linear"
LOOPBACK = f"""
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
ListenAddress = 127.0.0.1
MachineAddresses = {{127.0.0.1}}
Interfaces = {{127.0.0.1}}
[lab]
KnownPeers = {{127.0.0.1}}
SessionID = {uuid.uuid4().hex}
[log]
level = -2
"""


def uneven(data, longest, seed=0):
    cuts = np.cumsum(np.random.default_rng(seed).integers(1, longest, data.shape[1]))
    return np.split(data, cuts[cuts < data.shape[1]], axis=1)


@pytest.mark.parametrize(
    ("preprocess", "delay"),
    [
        ({}, (2.5, 3.5)),
        ({"filter": "causal", "scaling": "ems"}, (0, 0)),
        ({"filter": "butterworth"}, (2, 9)),
    ],
)
def test_uneven_pieces_with_a_gap_give_the_offline_table(tmp_path, preprocess, delay):
    dataset = write_dataset(tmp_path / "bids", people=2)
    dataset["targets"] = {"y": {"by_state": {"wake": 90, "deep": 30}}}
    main = {"target": "y", "export": True, "cv": "none", "preprocess": preprocess | {"stride": 3}}
    run_whole(write_study(tmp_path, {"d": dataset}, {"main": main}))
    model = anesflow.load_model(tmp_path / "results/models/main")
    data = np.hstack([eeg(1, 40, 256), eeg(2, 40, 256, rhythm=2)]) + 300
    data[:, 2100:2500] = np.nan
    path = write_recording(tmp_path / "new", "sub-1_task-x", data, sfreq=256)
    read = read_signal(model.manifest, path, Reading())
    tracker = Tracker(model, read.feed)
    rows = [row for piece in uneven(read.data, 700) for row in tracker.push(piece)]
    live, offline = pd.concat([*rows, *tracker.interrupt()], ignore_index=True), model.predict(path)
    pd.testing.assert_frame_equal(live, offline, rtol=0, atol=0.1)
    assert list(offline["quality"]).count("gap") == 1
    assert delay[0] <= tracker.delay <= delay[1]


def test_a_flat_or_silent_signal_blanks_the_number_until_it_is_back(capsys, monkeypatch):
    monkeypatch.setattr(monitor, "SILENT_SECONDS", 0)
    model, good = anesflow.load_model(LINEAR), eeg(0, 20, 125, 1)
    raw = mne.io.RawArray(good * 1e-6, mne.create_info(["Frontal"], 125, "eeg"), verbose="error")
    tracker, log = Tracker(model, read_signal(model.manifest, raw, Reading()).feed), io.StringIO()

    def pieces(data):
        return [Piece(part) for part in uneven(data, 60)]

    script = [*pieces(good), *pieces(good * 0), *pieces(good), None, None, Piece(good[:, :1], 500)]
    monitor.Monitor(tracker, log).run([*script, *pieces(good)])
    lines = capsys.readouterr().out.splitlines()
    shown = [re.sub(r"\d.*signal (\w+) .*", r"number \1", line.split("bis ")[1]) for line in lines]
    assert [
        text for text, before in zip(shown, [None, *shown], strict=False) if text != before
    ] == [
        "--  waiting for 4 s of good signal",
        "number ok",
        "--  flat signal",
        "--  waiting for 4 s of good signal",
        "number ok",
        "--  no signal",
        "--  the signal was interrupted",
        "--  waiting for 4 s of good signal",
        "number ok",
        "--  stopped",
    ]
    assert lines[shown.index("--  flat signal")].startswith("0:00:21")
    logged = pd.read_csv(io.StringIO(log.getvalue()), sep="\t")
    assert set(logged["quality"]) == {"ok", "flat", "gap", "no-signal"}
    assert logged.query("quality in ('gap', 'no-signal')")["y_pred"].isna().all()


def test_a_replay_states_the_delay_and_never_overwrites_a_log(tmp_path):
    path = write_recording(tmp_path / "new", "sub-1_task-x", eeg(0, 30, 250, 1), ["Ch 1"], 250)
    arguments = ["anesflow", "monitor", LINEAR, "--replay", path, "--speed", 0, "--log", "log.tsv"]
    output = call(*arguments, "--rename", "Ch 1=Frontal", cwd=tmp_path)
    assert re.search(r"(?s)research only.*simulated data.*delay of 3\.\d s.*trend", output)
    offline = anesflow.predict(LINEAR, path, rename={"Ch 1": "Frontal"})
    logged = pd.read_csv(tmp_path / "log.tsv", sep="\t")
    np.testing.assert_allclose(logged["y_pred"], offline["y_pred"], atol=0.1)
    assert "never overwritten" in call(*arguments, cwd=tmp_path, ok=False)


@pytest.fixture
def outlet(tmp_path, monkeypatch):
    (tmp_path / "lsl_api.cfg").write_text(LOOPBACK)
    monkeypatch.setenv("LSLAPICFG", str(tmp_path / "lsl_api.cfg"))
    from mne_lsl import lsl

    def opened(name, channels, units="microvolts", source="", factor=None):
        info = lsl.StreamInfo(name, "EEG", len(channels), 125.0, "float32", source)
        info.set_channel_names(channels)
        info.set_channel_units(units)
        if factor:
            info.desc.child("channels").child("channel").append_child_value(
                "scaling_factor", factor
            )
        return lsl.StreamOutlet(info, max_buffered=3600)

    return opened


@pytest.fixture
def watch(tmp_path):
    """Starts a monitor, and gives a function that waits for it to say something."""
    started = []

    def start(model, name):
        output = tmp_path / "output"
        with output.open("w") as file:
            arguments = command("anesflow", "monitor", model, "--stream", name, "--log", "log.tsv")
            started.append(subprocess.Popen(arguments, cwd=tmp_path, stdout=file, stderr=file))

        def until(pattern):
            deadline = time.monotonic() + 120
            while not re.search(pattern, output.read_text(), re.DOTALL):
                assert started[0].poll() is None and time.monotonic() < deadline, (
                    output.read_text()[-2000:]
                )
                time.sleep(0.1)

        return started[0], until

    yield start
    for process in started:
        process.kill()
        process.wait()


def send(outlet, data, start):
    for piece in uneven(data, 400):
        start += piece.shape[1] / 125
        samples = np.ascontiguousarray(piece.T, np.float32)
        if len(samples) > 1:
            outlet.push_chunk(samples, start)
        else:
            outlet.push_sample(samples[0], start)


@pytest.mark.xdist_group("tensorflow")
def test_a_real_case_through_lsl_gives_depthnets_offline_values(tmp_path, outlet, watch):
    root = real_data("surgery")
    others = [p.name for p in root.glob("sub-*") if p.name not in ("sub-01", "sub-14")]
    dataset = {"root": str(root), "exclude": others, "targets": {"bis": {"events": "bis"}}}
    main = {"target": "bis", "model": {"name": "depthnet"}, "cv": "none", "export": True}
    run_whole(write_study(tmp_path, {"d": dataset}, {"main": main | {"train": {"ensemble": 1}}}))
    model, case = tmp_path / "results/models/main", next(root.glob("sub-05/eeg/*.edf"))
    offline = anesflow.predict(model, case)
    data = mne.io.read_raw(case, verbose="error").get_data()
    stream = outlet("case", ["ECG", "Frontal"], "volts", "case")
    process, until = watch(model, "case")
    until("Ctrl-C")
    send(stream, np.vstack([data * 0, data]), 1000.0)
    until(r"0:41:\d\d  bis --  no signal")
    process.send_signal(signal.SIGINT)
    assert process.wait(60) == 0
    live = pd.read_csv(tmp_path / "log.tsv", sep="\t").query("duration > 0")
    assert list(live["onset"]) == list(offline["onset"])
    assert list(live["quality"]) == list(offline["quality"])
    assert offline["y_pred"].std() > 5
    np.testing.assert_allclose(live["y_pred"], offline["y_pred"], atol=0.5)


@pytest.mark.xdist_group("lsl")
@pytest.mark.parametrize("source", ["", "amplifier"])
def test_the_monitor_resumes_when_a_stream_comes_back(outlet, watch, source):
    name = f"eeg-{source}"
    stream = outlet(name, ["Frontal"], source=source)
    _, until = watch(LINEAR, name)
    until("Ctrl-C")
    send(stream, eeg(0, 12, 125, 1), 1000.0)
    until("signal ok")
    del stream
    until("signal ok.*no signal")
    stream = outlet(name, ["Frontal"], source=source)
    assert stream.wait_for_consumers(60)
    until("restarted")
    send(stream, eeg(1, 20, 125, 1), 5.0)
    until("signal ok.*no signal.*interrupted.*signal ok")


@pytest.mark.xdist_group("lsl")
def test_lsl_shows_twin_streams_and_their_scaling_factors(outlet):
    twins = [outlet("twin", ["Frontal"], factor="0.1") for _ in range(2)]
    network = Network()
    offers = [offer for offer in network.search() if offer.name == "twin"]
    assert len({offer.uid for offer in offers}) == len(twins)
    assert network.open(offers[0])[1] == [("Frontal", "microvolts", "0.1")]


@pytest.mark.xdist_group("lsl")
def test_a_wrong_stream_is_refused(tmp_path, outlet):
    stream = outlet("pulse", ["ECG", "Pleth"])
    arguments = ["anesflow", "monitor", LINEAR, "--stream"]
    assert "lacks FRONTAL" in call(*arguments, stream.name, cwd=tmp_path, ok=False)
    assert re.search("found: .*pulse", call(*arguments, "eeg", "--wait", 1, cwd=tmp_path, ok=False))
    assert not list(tmp_path.glob("*.tsv"))
