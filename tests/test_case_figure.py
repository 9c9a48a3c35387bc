from pathlib import Path
from types import SimpleNamespace

import matplotlib
import mne
import numpy as np
import pandas as pd
import pytest
from support import write_recording

from anesflow import drawing
from anesflow.bids.header import Mark
from anesflow.bids.signal import open_signal
from anesflow.config.dataset import BIS_BANDS
from anesflow.config.settings import Preprocess
from anesflow.use.figure import draw_case, save_figure
from anesflow.use.overview import Overview
from anesflow.use.recording import Signal, low_pass_of, markers_of, surroundings


def case(seconds=200, markers=(), classes=(), gain=1):
    """A 10 Hz tone that is suppressed from 100 s."""
    time = np.arange(round(seconds * 100)) / 100
    data = np.where(time < 100, 20, 2) * np.sin(2 * np.pi * 10 * time)[None] / gain
    filtering = SimpleNamespace(gain=gain, gaps=[[4000, 5000]])
    feed = SimpleNamespace(
        name=Path("$a$.edf"), sfreq=100, live_rows=[0], marked_bad=[], filtering=filtering
    )
    manifest = SimpleNamespace(
        name="m", target="bis", unit=None, classes=classes, bands=BIS_BANDS, preprocess=Preprocess()
    )
    table = pd.DataFrame({"onset": np.arange(int(seconds)), "duration": 1, "y_pred": 50.0})
    table = table.assign(quality="ok", simulated=False, **{f"p_{name}": 0.5 for name in classes})
    return manifest, Signal(feed, data, False, tuple(markers)), table


def drawn(*parts):
    with matplotlib.rc_context(drawing.RC):
        return draw_case(*parts)


def test_the_overview_has_a_tones_power_edge_and_suppression():
    overview = Overview.of(case(gain=1000)[1])
    spectrogram = overview.spectrogram()
    np.testing.assert_allclose(spectrogram.decibels(8, 12)[[20, 300]], [23.01, 3.01], atol=0.05)
    edge = overview.edge(spectrogram)
    assert edge[60] == pytest.approx(10.5, abs=0.25)
    assert np.isnan(edge[80:100]).all()
    ratios = dict(zip(*overview.suppression(), strict=True))
    assert (ratios[90], ratios[132], ratios[190]) == (0, 50, 100)


def test_the_index_is_labelled_with_its_unit():
    manifest, signal, table = case(seconds=5)
    manifest.target, manifest.unit, manifest.bands = "plasma", "ng/ml", {}
    assert drawn(manifest, signal, table).axes[1].get_ylabel() == "plasma (ng/ml)"


def test_no_line_crosses_a_flat_stretch_and_scales_are_fixed():
    manifest, signal, table = case()
    table.loc[20:29, "quality"], table.loc[60:69, "quality"] = "flat", "unfamiliar"
    figure = drawn(manifest, signal, table.assign(low=40.0, high=60.0, suppression=7.0))
    spectrogram, index, suppression = figure.axes
    assert spectrogram.images[0].get_clim() == (-20, 20)
    assert index.get_ylim() == (-1, 101)
    assert np.flatnonzero(np.isnan(index.lines[1].get_ydata())).tolist() == list(range(20, 30))
    assert np.nanmax(suppression.lines[0].get_ydata()) == 7
    legend = [text.get_text() for text in figure.legends[0].texts]
    assert legend == ["Predicted", "90% interval", "flat", "unfamiliar"]


def test_a_rare_marker_is_named_among_hundreds():
    markers = [*(Mark(n / 4, 0, "tone") for n in range(700)), Mark(99, 0, "$\\loc$\nnow")]
    strip = drawn(*case(markers=markers)).axes[0]
    assert [text.get_text() for text in strip.texts] == [
        "$\\loc$ now",
        "tone (×700)",
        "701 markers",
    ]


def test_a_classifier_on_one_second_is_drawn(tmp_path):
    save_figure(*case(1, classes=["_wake", "$\\deep$"]), tmp_path / "case.svg")
    assert all(name in (tmp_path / "case.svg").read_text() for name in ["_wake", "$\\deep$"])


def test_markers_and_the_low_pass_come_from_the_sidecars_too(tmp_path):
    events = {"onset": [1, 2, 3], "duration": 0, "trial_type": ["loc", "boundary", "roc"]}
    write_recording(tmp_path, "sub-01_task-a", np.ones((2, 500)), ["Fp1", "Fp2"], 100, events)
    [path] = tmp_path.rglob("*.vhdr")
    path.with_name("sub-01_task-a_channels.tsv").write_text(
        "name\tlow_cutoff\thigh_cutoff\nFp1\t0.5\t30\nFp2\t35\t0.5\n"
    )
    with open_signal(path) as raw:
        raw.set_annotations(mne.Annotations([1, 4], 0, ["Comment/loc", "cut"]))
        sidecars, _ = surroundings(path, raw)
        assert [mark.text for mark in markers_of(raw, sidecars.events)] == ["loc", "roc", "cut"]
        assert [low_pass_of(raw, sidecars, name) for name in ("Fp1", "Fp2", "Cz")] == [30, 35, 50]
