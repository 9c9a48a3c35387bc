from collections import Counter
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
from pyentrp import entropy as pyentrp
from scipy import signal, stats
from support import run_here, write_dataset, write_study

from anesflow.catalogue.measures import MEASURES
from anesflow.catalogue.representations import REPRESENTATIONS
from anesflow.commands.indices import indices
from anesflow.config.settings import Preprocess
from anesflow.contracts.export import Reading
from anesflow.errors import UserError
from anesflow.signals.complexity import count_words, lempel_ziv, permutation_entropy
from anesflow.signals.indices import as_features, measure
from anesflow.signals.spectra import Aperiodic, Spectrum, mean_spectrum, multitaper
from anesflow.stats.judging import delay_of, jackknifed_pk
from anesflow.use.indices import Measuring, indices_of

FREQS = np.arange(129) / 2


def noise(seconds, sfreq=128, sd=20):
    return np.random.default_rng(0).normal(0, sd, round(seconds * sfreq))


def sine(freq, amplitude, seconds=30, sfreq=128):
    return amplitude * np.sin(2 * np.pi * freq * np.arange(round(seconds * sfreq)) / sfreq)


def measured(samples, sfreq=128):
    return dict(zip(MEASURES, measure(samples, sfreq, list(MEASURES)), strict=True))


def table_of(data, sfreq=128, marks=(), lowpass=None, reading=None, **how):
    data = np.atleast_2d(data)
    info = mne.create_info(["Fp1", "Fp2"][: len(data)], sfreq, "eeg")
    raw = mne.io.RawArray(data * 1e-6, info, verbose=0)
    if lowpass:
        raw.filter(None, lowpass, verbose=0)
    for mark in marks:
        raw.annotations.append(*mark)
    return indices_of(Path("case"), raw, reading or Reading(), Measuring(**how))


def test_spectra_are_scipys_and_mnes():
    samples = noise(30)
    ours = mean_spectrum(samples, 128, "blackman", 0.5)
    freqs, density = signal.welch(samples, 128, "blackman", 256, 192, detrend="linear")
    np.testing.assert_allclose([ours.freqs, ours.density], [freqs, density])
    frame = signal.detrend(samples[:512])
    theirs, _ = mne.time_frequency.psd_array_multitaper(
        frame, 128, bandwidth=1.5, normalization="full", verbose=0
    )
    # MNE weights its tapers by their concentration.
    assert np.median(np.abs(multitaper(frame, 128).density / theirs - 1)) < 0.03


def test_measures_of_a_level_spectrum_have_their_closed_forms():
    level = Spectrum(FREQS, np.full(129, 2.0))
    assert (level.edge(0.95), level.edge(0.5)) == (28.5, 15)
    assert level.beta_ratio() == pytest.approx(np.log10(35 / 19))
    assert level.entropy(0.8, 32) == pytest.approx(1)
    assert level.decibels(8, 12) == pytest.approx(10 * np.log10(8))
    assert level.decibels(0.5, 1.5) == pytest.approx(10 * np.log10(2))


@pytest.mark.parametrize("sfreq", [100, 128, 178.154])
def test_measures_of_three_tones_have_their_closed_forms(sfreq):
    found = measured(sum(sine(*tone, 30, sfreq) for tone in [(10, 30), (17, 12), (40, 3)]), sfreq)
    assert found["alpha_power"] == pytest.approx(10 * np.log10(30**2 / 2), abs=0.03)
    assert found["beta_ratio"] == pytest.approx(np.log10(3**2 / (12**2 + 30**2 * 0.0053)), abs=0.02)
    assert [found["median_frequency"], found["sef95"]] == pytest.approx([10, 17], abs=0.02)
    # Blackman's window spreads a tone over five bins.
    spread = np.array([0.04, 0.25, 0.42, 0.25, 0.04]) ** 2
    for name, bins, powers in [("32", 63, [900, 144]), ("47", 93, [900, 144, 9])]:
        expected = stats.entropy(np.outer(powers, spread).ravel()) / np.log(bins)
        assert found[f"spectral_entropy_{name}"] == pytest.approx(expected, abs=0.005)


def test_the_aperiodic_line_passes_under_a_planted_peak():
    freqs, slopes = FREQS[1:], np.array([[-1], [-2.5]])
    peak = 10 ** (1.2 * np.exp(-((freqs - 10.5) ** 2) / 2))
    fit = Aperiodic(Spectrum(freqs, 50 * freqs**slopes * peak))
    np.testing.assert_allclose(fit.slope(), slopes[:, 0], atol=0.01)
    np.testing.assert_allclose(fit.alpha_peak(), [[10.5, 10.5], [12, 12]], atol=0.1)
    assert measured(noise(30).cumsum())["aperiodic_slope"] == pytest.approx(-1.9, abs=0.15)


def test_permutation_entropy_is_pyentrps_without_ties_and_a_plain_count_with_them():
    samples = noise(10, sd=1).cumsum()
    bits = sum(pyentrp.permutation_entropy(samples, 3, lag) for lag in (1, 2))
    assert permutation_entropy(samples, 128, tie=0) == pytest.approx(bits / np.log2(49))
    total = 0
    for lag in (1, 2):
        triples = zip(samples, samples[lag:], samples[2 * lag :], strict=False)
        kinds = Counter(
            "tie" if np.diff(sorted(t)).min() < 0.5 else tuple(np.argsort(t)) for t in triples
        )
        total += stats.entropy(list(kinds.values()))
    assert permutation_entropy(samples, 128) == pytest.approx(total / np.log(49))
    slow, fast = (permutation_entropy(sine(7, 40, 30, rate) + 900, rate) for rate in (128, 500))
    assert fast == pytest.approx(slow, abs=0.01)


def test_lempel_ziv_counts_words_and_is_one_for_noise():
    # 0, 01, 11, 10, 011, 100; and in a constant, a word of each length.
    assert count_words(np.array([0, 1, 1, 0, 1, 1, 0, 0])) == 6
    assert count_words(np.zeros(1 + sum(range(20)), int)) == 20
    assert lempel_ziv(noise(10, 250), 250) == pytest.approx(1, abs=0.04)
    assert lempel_ziv(sine(10, 20, 10, 250) * (2 + sine(0.5, 1, 10, 250)), 250) < 0.4


def test_the_ratio_is_the_suppressed_share_of_the_last_63_seconds():
    samples = noise(130)
    samples[60 * 128 : 92 * 128] /= 25
    rows = table_of(samples).set_index("onset")
    assert rows["suppression"][[30, 65, 100]].tolist() == pytest.approx([0, 50, 100 * 50 / 126])
    assert rows["sef95_compensated"][65] == rows["sef95"][65] / 2
    assert table_of(samples, suppression_limit=1)["suppression"].max() == 0


@pytest.mark.parametrize("sfreq", [89.077, 1024])
def test_windows_trail(sfreq):
    samples = noise(70, sfreq)
    changed = np.where(np.arange(len(samples)) < round(50 * sfreq), samples, samples / 9)
    first, second = (table_of(s, sfreq, reading=Reading(line_freq=50)) for s in (samples, changed))
    pd.testing.assert_frame_equal(first[:5], second[:5])
    assert second["alpha_power"][5] < first["alpha_power"][5]


@pytest.mark.parametrize("kind", ["nan", "constant", "BAD_ACQ_SKIP", "BAD_cautery"])
def test_gaps_and_constant_runs_are_missing(kind):
    samples = sine(10, 20, 100) + noise(100, sd=1)
    samples[40 * 128 : 70 * 128] = {"nan": np.nan, "constant": 300}.get(kind, noise(30, sd=1))
    rows = table_of(samples, marks=[(40, 30, kind)] * kind.startswith("BAD")).set_index("onset")
    assert rows.loc[30:50, list(MEASURES)].isna().all(axis=None)
    assert rows["suppression"].max() == 0
    assert rows["missing"][20] == pytest.approx(100 / 3)
    np.testing.assert_allclose(rows["alpha_power"].dropna(), 10 * np.log10(200), atol=0.1)


def test_no_window_crosses_a_seam():
    assert table_of(noise(77), marks=[(42, 0, "boundary")])["onset"].tolist() == [0, 5, 10, 42, 47]
    with pytest.raises(UserError, match="no 30 s without a seam"):
        table_of(noise(50), marks=[(25, 0, "boundary")])


@pytest.mark.parametrize(
    ("options", "cause", "highest"),
    [
        ({"sfreq": 89.077}, "Nyquist", 40),
        ({"lowpass": 35}, "low-pass of 35", 32),
        ({"low_pass": 25}, "low-pass of 25", 12),
    ],
)
def test_a_band_is_refused_and_never_cut_short(options, cause, highest):
    table = table_of(noise(45), **options)
    refused = [name for name in MEASURES if table[name].isna().all()]
    assert refused == [name for name, one in MEASURES.items() if one.highest > highest]
    assert any(cause in note and "beta_ratio" in note for note in table.attrs["notes"])


def test_a_low_pass_that_nothing_states_is_noticed():
    cut = mne.filter.filter_data(noise(40), 128, None, 30, verbose=0)
    assert "--low-pass" in table_of(cut).attrs["notes"][0]
    assert not any("--low-pass" in note for note in table_of(cut, low_pass=30).attrs["notes"])
    assert table_of(noise(40, sd=2).cumsum()).attrs["notes"] == []


def test_the_command_renames_and_applies_the_gain(tmp_path):
    data = np.stack([sine(10, 20, 35), sine(10, 2, 35), noise(35)]) * 1e-9
    raw = mne.io.RawArray(data, mne.create_info(["one", "Fp2", "ECG"], 128, "eeg"), verbose=0)
    raw.save(path := tmp_path / "case_eeg.fif", verbose=0)
    with pytest.raises(UserError, match="--gain 1000"):
        indices(path, tmp_path / "out.tsv", Reading(), Measuring())
    indices(path, tmp_path / "out.tsv", Reading(rename={"one": "Fp1"}, gain=1000), Measuring())
    table = pd.read_csv(tmp_path / "out.tsv", sep="\t")
    assert table["channel"].tolist() == ["Fp1", "Fp2"] * 2
    assert table["suppression"].tolist() == [0, 100] * 2
    np.testing.assert_allclose(table["alpha_power"], 10 * np.log10([200, 2] * 2), atol=0.01)


def test_the_representation_is_finite_and_says_what_does_not_fit():
    windows = np.stack([np.zeros(3840), np.full(3840, 7.0), sine(10, 20), noise(30)])[:, None]
    assert np.isfinite(as_features(windows, 128)).all()
    assert as_features(windows, 64).shape == (4, 1, 9)
    misfit = REPRESENTATIONS["indices"].misfit
    assert all(f"preprocess.{k}" in misfit(Preprocess(), 1) for k in ("scaling", "window", "band"))
    assert misfit(Preprocess(scaling="none", window=10, sfreq=88), 1) is None


def test_a_study_regresses_and_classifies_with_the_recipe(tmp_path):
    dataset = write_dataset(tmp_path / "bids", people=2, seconds=36)
    dataset["targets"] = {"y": {"by_state": {"wake": 1, "deep": 4}}}
    experiments = {name: {"target": name, "model": {"name": "indices"}} for name in ("state", "y")}
    config = write_study(tmp_path, {"d": dataset}, experiments)
    plan = run_here(config, ("filter", "clean", "scale", "fit", "train"))
    states, doses = (
        pd.concat(
            pd.read_parquet(plan.store.product("fit", key) / "predictions.parquet")
            for key in c.folds
        )
        for [c] in map(plan.experiments.get, experiments)
    )
    assert (states["output_1"].round() == states["y"]).all()
    assert doses["output_0"].corr(doses["y"]) > 0.9


def test_the_jackknife_leaves_out_people():
    rng, people = np.random.default_rng(0), np.repeat(list("abcd"), 10)
    truth = rng.integers(0, 3, 40).astype(float)
    index = np.round(truth + rng.normal(size=40))

    def pk(rows):
        return (1 + stats.somersd(truth[rows], index[rows]).statistic) / 2

    pseudo = [4 * pk(people != "") - 3 * pk(people != person) for person in "abcd"]
    found = jackknifed_pk(np.append(truth, 1), np.append(index, np.nan), np.append(people, "e"))
    assert (found.estimate, found.standard_error) == pytest.approx(
        (np.mean(pseudo), stats.sem(pseudo))
    )
    assert np.isnan(jackknifed_pk(truth, index, np.zeros(40)).standard_error)


@pytest.mark.parametrize(("start", "step"), [(90, -50), (0, 30)])
def test_the_delay_of_an_exponential_is_its_closed_form(start, step):
    times = np.arange(0, 400, 0.1)
    delay = delay_of(times, start + step * -np.expm1(-(times - 150).clip(0) / 12), 150)
    assert (delay.to_half, delay.to_nine_tenths) == pytest.approx(12 * np.log([2, 10]), abs=0.1)
    assert np.isnan(delay_of(times, noise(400, 10) + (times > 150), 150).to_half)
