"""The packaged model, on simulated signals of known content and on real recordings."""

import io
import json
import shutil

import mne
import numpy as np
import pandas as pd
import pytest
from scipy import signal
from support import (
    REPOSITORY,
    call,
    mark_bad,
    plan_of,
    real_data,
    refusal,
    write_recording,
    write_study,
)

import anesflow
from anesflow.commands.monitor import Monitor
from anesflow.contracts.export import Reading
from anesflow.contracts.prepare import Band
from anesflow.signals.filtering import filter_run
from anesflow.signals.silence import with_suppression
from anesflow.use.lsl import Channel, Offer
from anesflow.use.manifest import PACKAGED
from anesflow.use.sources import replay
from anesflow.use.stream_channels import StreamChannels
from anesflow.use.tracker import Tracker

pytestmark = pytest.mark.xdist_group("tensorflow")
SEDLINE = 89.077
FOUR = ["Fp1", "Fp2", "F7", "F8"]


@pytest.fixture(scope="module")
def depth():
    return anesflow.load_model("depth")


def times(sfreq=125, seconds=80):
    return np.arange(round(seconds * sfreq)) / sfreq


def wave(freq, size, sfreq=125):
    return size * np.sin(2 * np.pi * freq * times(sfreq))


def noise(sd, sfreq=125, slope=0, seed=0):
    """White, or pink with a `slope` of 1."""
    count = len(times(sfreq))
    spectrum = np.fft.rfft(np.random.default_rng(seed).normal(size=count))
    values = np.fft.irfft(
        spectrum / np.fft.rfftfreq(count, 1 / sfreq).clip(0.5) ** (slope / 2), count
    )
    return sd * values / values.std()


def heartbeat(size, sfreq=125):
    phase = times(sfreq) % 0.85
    return size * (
        np.exp(-(((phase - 0.2) / 0.015) ** 2)) + np.exp(-(((phase - 0.45) / 0.06) ** 2)) / 5
    )


def asleep(sfreq=125, seed=0):
    """Slow waves and alpha below 29 Hz, and the same signal at every rate."""
    rng, freqs = np.random.default_rng(seed), np.arange(1, 80 * 29) / 80
    density = 60 / (1 + (freqs / 1.5) ** 2) + 8 * np.exp(-(((freqs - 10.5) / 2.5) ** 2))
    lines = np.sqrt(density / 80) * (rng.normal(size=len(freqs)) + 1j * rng.normal(size=len(freqs)))
    return signal.czt([0, *lines], len(times(sfreq)), np.exp(2j * np.pi / 80 / sfreq)).real


def as_raw(data, names=("Fp1",), sfreq=125):
    info = mne.create_info(list(names), sfreq, "eeg")
    return mne.io.RawArray(np.atleast_2d(data) * 1e-6, info, verbose="error")


@pytest.mark.parametrize(
    ("names", "used"),
    [
        (["Fpz", "AF7", "F9", "Fz", "F3", "O1", "EOG"], "Fpz, AF7, F9"),
        (["EEG L1(Fp1)", "EEG R2(F8)"], "EEG L1(Fp1), EEG R2(F8)"),
        (["L1", "R1", "L2", "R2", "PSI"], "L1, R1, L2, R2"),
        (
            ["Frontal1", "Frontal2", "Frontal3", "Frontal4"],
            "Frontal1, Frontal2, Frontal3, Frontal4",
        ),
        (["BIS/EEG1_WAV", "BIS/EEG2_WAV", "BIS/BIS"], "BIS/EEG1_WAV, BIS/EEG2_WAV"),
        (["Fp1-F7", "Fp2-F8", "C3-P3"], "Fp1-F7, Fp2-F8"),
        (["Cz", "ECG", "BIS"], "Cz"),
        (["lead a"], "lead a"),
    ],
)
def test_it_takes_the_forehead_or_a_lone_channel(depth, names, used):
    feed = depth.read(as_raw([noise(15, seed=i) for i in range(len(names))], names), Reading()).feed
    assert ", ".join(channel.source for channel in feed.filtering.channels) == used
    assert f"used: {used}." in feed.notes[0]
    assert "line freq" not in str(feed.notes)


@pytest.mark.parametrize("names", [["C3", "C4"], ["EEG1", "EEG2", "EEG3"], ["BIS"], ["ECG"]])
def test_other_channels_need_a_choice(depth, names):
    with pytest.raises(anesflow.UserError, match="--rename"):
        depth.predict(as_raw([noise(15)] * len(names), names))


def test_a_renamed_channel_and_an_unnamed_stream_are_taken(depth):
    read = depth.read(as_raw([noise(15)] * 2, ["C3", "C4"]), Reading(rename={"C4": "Fp1"}))
    assert "Channel used: C4." in read.feed.notes
    offer = Offer(**dict.fromkeys(Offer.__annotations__, "x") | {"sfreq": 178.0, "count": 1})
    assert StreamChannels(offer, [Channel()], depth.manifest, Reading()).feed.notes == [
        "Channel used: 1."
    ]


def test_good_channels_are_averaged(depth):
    data = [asleep(), asleep(seed=1) + noise(2)]
    alone = pd.concat([depth.predict(as_raw(row)) for row in data])
    assert set(alone["quality"]) == {"ok"}
    both = depth.predict(as_raw(data, FOUR[:2]))
    np.testing.assert_allclose(both["y_pred"], alone.groupby("onset")["y_pred"].mean(), atol=1e-3)


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (np.full(10_000, 7.0), "flat"),
        (np.full(10_000, np.nan), "gap"),
        (np.where(times() % 30 < 1, np.nan, asleep()), "gap"),
        (noise(5000), "artefact"),
        ((9 * asleep()).clip(-60, 60), "clipped"),
        (wave(17, 30), "unfamiliar"),
        (noise(1), "silent beside a live channel"),
    ],
)
def test_a_bad_channel_is_left_out(depth, bad, cause):
    table = depth.predict(as_raw([bad, asleep()], FOUR[:2]))
    pd.testing.assert_frame_equal(table, depth.predict(as_raw(asleep())), atol=1e-3)
    assert f"Fp1 was left out of 5 of 5 windows (5 {cause})." in table.attrs["notes"]


def test_a_channel_marked_bad_counts_only_if_nothing_better_is_left(depth, tmp_path):
    for name, other, quality in [("sub-1", asleep(), "ok"), ("sub-2", noise(0), "marked-bad")]:
        data = np.array([asleep(seed=1) + noise(3), other])
        path = write_recording(tmp_path, f"{name}_task-x", data, FOUR[:2], 125)
        mark_bad(tmp_path, f"{name}_task-x", ["Fp1"], FOUR[:2])
        table, expected = depth.predict(path), depth.predict(as_raw(data[int(quality == "ok")]))
        assert set(table["quality"]) == {quality}
        np.testing.assert_allclose(table["y_pred"], expected["y_pred"], atol=0.05)


@pytest.mark.parametrize("sfreq", [60, 62.5, SEDLINE, 100, 178.154, 1024])
def test_rate_offset_and_mains_matter_little(depth, sfreq):
    def index(data, rate=sfreq, **options):
        return depth.predict(as_raw(data, sfreq=rate), **options)["y_pred"][:4].to_numpy()

    data = asleep(sfreq) + noise(0.5 * (sfreq / 125) ** 0.5, sfreq)
    plain = index(data)
    np.testing.assert_allclose(plain, index(asleep() + noise(0.5), 125), atol=6)
    np.testing.assert_allclose(index(data + 50_000), plain, atol=0.01)
    np.testing.assert_array_equal(index(data, line_freq=50), plain)
    for mains in (50.02, 59.98):
        np.testing.assert_allclose(index(data + wave(mains, 10, sfreq)), plain, atol=2)


@pytest.mark.parametrize("sfreq", [60, SEDLINE, 1024])
def test_the_filter_is_causal_and_keeps_its_time_base_after_a_gap(sfreq):
    spec = Band(band=(0.1, 47), line_freq=None, sfreq=128, filter="causal", any_rate=True)
    data, start = wave(6, 20, sfreq)[None], round(7.3 * sfreq)
    whole = filter_run(data, 0, sfreq, spec)[1]
    assert whole[0, 1280:].std() == pytest.approx(20 / 2**0.5, rel=0.01)
    early = filter_run(data[:, :start], 0, sfreq, spec)[1]
    np.testing.assert_allclose(early, whole[:, : early.shape[1]], atol=1e-9)
    place, late = filter_run(data[:, start:], start, sfreq, spec)
    assert 0 <= place / 128 - start / sfreq < 1 / 128
    np.testing.assert_allclose(late[:, -1280:], whole[:, -1280:], atol=0.01)


def test_a_study_and_a_prediction_take_any_rate_from_60_hz(depth, tmp_path):
    def study(sfreq, line_freq):
        for name in ("sub-1_task-x", "sub-2_task-x"):
            data, events = (
                noise(15, sfreq)[None],
                {"onset": [60, 65], "duration": 5, "bis": [9, 80]},
            )
            write_recording(
                tmp_path / "bids", name, data, ["Fp1"], sfreq, events, PowerLineFrequency=line_freq
            )
        dataset = {"root": "bids", "targets": {"bis": {"events": "bis"}}}
        return write_study(
            tmp_path, {"d": dataset}, {"e": {"target": "bis", "model": {"name": "depthnet2"}}}
        )

    unknown, known = (
        {job.key for job in plan_of(study(62.5, stated)).work.jobs.values() if job.rule == "filter"}
        for stated in ("n/a", 50)
    )
    assert unknown == known != set()
    assert "needs 60 Hz or more" in refusal(study(50, 50))
    with pytest.raises(anesflow.UserError, match="needs 60 Hz or more"):
        depth.predict(as_raw(noise(15, 59), sfreq=59))


@pytest.mark.parametrize("sfreq", [SEDLINE, 178.154, 1024])
def test_live_values_are_the_offline_ones(depth, sfreq, capsys):
    data = np.array([np.tile(asleep(sfreq, seed), 3) + 900 for seed in range(3)])
    second = times(sfreq, 241)[: data.shape[1]]
    data[:, second > 190] = 900 + np.random.default_rng(0).normal(size=(3, (second > 190).sum()))
    data[0, (second > 20) & (second < 22)] = data[1] = data[:, (second > 91) & (second < 93)] = (
        np.nan
    )
    raw, log = as_raw(data, FOUR[:3], sfreq), io.StringIO()
    offline, read = depth.predict(raw), depth.read(raw, Reading())
    Monitor(Tracker(depth, read.feed), log).run(replay(read, 0))
    live = pd.read_csv(io.StringIO(log.getvalue()), sep="\t").query("quality != 'no-signal'")
    pd.testing.assert_frame_equal(
        live[list(offline)].reset_index(drop=True), offline, atol=0.05, check_dtype=False
    )
    assert list(offline.query("quality == 'gap'")["onset"]) == list(range(35, 95, 5))
    shown = capsys.readouterr().out
    assert offline.attrs["notes"][-1] in shown and "suppression 7" in shown


def test_the_rule_is_the_published_relation():
    ratios = np.array([np.nan, 0, 10, 30, 50, 80, 100])
    np.testing.assert_allclose(
        with_suppression(np.full(7, 65.0), ratios), [65, 65, 65, 50, 25, 10, 0]
    )


def test_the_rule_suits_only_an_index_like_bis(depth):
    for changes, applies in [
        ({"target": "BIS", "range": None}, True),
        ({"target": "psi", "range": (0, 100)}, True),
        ({"target": "bis", "range": (0, 1)}, False),
        ({"target": "dose", "range": None}, False),
        ({"classes": ["deep", "light"]}, False),
    ]:
        assert depth.manifest.model_copy(update=changes).has_suppression_rule == applies


@pytest.mark.parametrize("sfreq", [60, SEDLINE, 125, 256, 2048])
@pytest.mark.parametrize("slope", [0, 1])
def test_a_silent_brain_reads_near_0(depth, sfreq, slope):
    around = wave(50, 20, sfreq) + wave(0.2, 30, sfreq) + heartbeat(10, sfreq) + 300
    for data in [*(noise(sd, sfreq, slope) for sd in (0.5, 1, 2)), noise(1, sfreq, slope) + around]:
        table = depth.predict(as_raw(data, sfreq=sfreq))
        assert set(table["quality"]) == {"ok"}
        assert table["suppression"].min() > 90 and table["y_pred"].max() < 5
        assert table.eval("0 <= low <= y_pred <= high < 40").all()


@pytest.mark.parametrize(("sd", "step"), [(1.5, 0.01), (1, 0.83), (0.15, 0.83), (0.5, 4), (1.5, 8)])
def test_burst_suppression_is_measured_also_through_coarse_steps(depth, sd, step, capsys):
    bursts = 3 * asleep(SEDLINE) * (times(SEDLINE) % 15 < 4.5)
    raw = as_raw(np.round((bursts + noise(sd, SEDLINE, 1)) / step) * step, sfreq=SEDLINE)
    table, read = depth.predict(raw), depth.read(raw, Reading())
    assert set(table["quality"]) == {"ok"}
    # A second counts only if all of it is quiet, so each of four pauses seems 1 s shorter.
    np.testing.assert_allclose(table["suppression"], 70 - 100 * 4 / 60, atol=5)
    np.testing.assert_allclose(table["y_pred"], 50 - table["suppression"] / 2)
    Monitor(Tracker(depth, read.feed), io.StringIO()).run(replay(read, 0))
    assert "flat" not in capsys.readouterr().out.split("signal ok", 1)[1]


@pytest.mark.parametrize(("step", "since"), [(4, 0), (0.06, 45), (0.83, 45), (4, 25)])
def test_a_disconnected_lead_is_flat_and_not_suppressed(depth, step, since):
    table = depth.predict(as_raw(np.round(asleep() / step) * step * (times() < since)))
    assert set(table["quality"]) == {"flat"} and table["y_pred"].notna().all()
    assert not (table["suppression"] > 5).any()


def test_signals_that_are_not_eeg_are_flagged(depth):
    signals = {f"sine {freq}": wave(freq, 30) for freq in (0.5, 2, 10, 22, 40, 50)}
    signals |= {f"heart {size}": heartbeat(size) + noise(1) for size in (100, 500)}
    signals |= {f"noise {sd}": noise(sd) for sd in (10, 50)}
    signals["square"] = 20 * signal.square(2 * np.pi * 3 * times())
    signals["chirp"] = 30 * signal.chirp(times(), 1, 80, 40)
    assert [
        name
        for name, data in signals.items()
        if (depth.predict(as_raw(data))["quality"] == "ok").any()
    ] == []


def test_waking_eeg_at_half_the_gain_is_not_suppressed(depth):
    for path in sorted(real_data("eyes").glob("sub-*/eeg/*eyesclosed_eeg.edf")):
        assert depth.predict(path, gain=0.5)["suppression"].max() < 10


def test_the_rule_hardly_touches_the_faintest_patient(depth):
    table = depth.predict(next(real_data("surgery").glob("sub-23/eeg/*.edf")))
    assert (table["suppression"] > 30).mean() < 0.02


def test_the_index_falls_in_a_real_induction_and_a_sedline_file_is_read(depth, tmp_path):
    folder = real_data("monitors")
    table = depth.predict(folder / "propofol-induction.edf")
    assert table.query("onset + duration <= 100")["y_pred"].mean() - table["y_pred"].iloc[-1] >= 20
    output = call(
        "anesflow", "predict", "depth", folder / "sedline_eeg.fif", "--out", "s.tsv", cwd=tmp_path
    )
    assert "EEG L1(Fp1) was left out" in output and (tmp_path / "s.png").exists()
    quality = pd.read_csv(tmp_path / "s.tsv", sep="\t")["quality"]
    assert (quality == "ok").mean() > 0.6 and quality.iloc[-1] == "flat"


def test_a_folder_of_its_name_wins(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "depth").mkdir()
    with pytest.raises(anesflow.UserError, match="hides the packaged model"):
        anesflow.load_model("depth")
    shutil.copytree(REPOSITORY / "tests/reference/models/linear", "depth", dirs_exist_ok=True)
    assert anesflow.load_model("depth").manifest.task.model.name == "bandpower"


def test_the_package_holds_a_small_credited_and_calibrated_model(depth):
    folder, manifest = PACKAGED / "depth", depth.manifest
    assert sum(path.stat().st_size for path in folder.iterdir()) < 2e6
    assert '"/' not in json.dumps(manifest.stored())
    card = " ".join((folder / "card.txt").read_text(encoding="utf-8").split())
    for words in ("is a rule, and was not learned", "not a medical device", "Ma 2017", "CC BY 4.0"):
        assert words in card
    assert manifest.data[0].people == 18 and manifest.familiar.held_out_share <= 0.05
    assert 0.85 <= manifest.interval.coverage <= 0.95 and manifest.interval.median_width < 19
