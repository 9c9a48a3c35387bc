"""Filters, images, entropies, connectivity, CSD and ICA, each against an independent reference."""

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyentrp import entropy as library
from scipy import signal
from support import eeg

from anesflow.contracts.prepare import Band, Channel, FilterRecord
from anesflow.electrodes import TEN_TWENTY
from anesflow.representations import images
from anesflow.representations.granger import MAX_ORDER, causalities, partial_granger
from anesflow.representations.irregularity import permutation_entropy, sample_entropy
from anesflow.representations.spectrogram import FREQUENCIES, three_scales
from anesflow.signals.decimation import decimation_factor
from anesflow.signals.filters import filter_stretch, rate_ratio
from anesflow.signals.ica import without_eyes_and_heart
from anesflow.signals.interpolation import csd_matrix, located_info


def filtered(data, native, kind, band=(0.5, 47), sfreq=128):
    spec = Band(filter=kind, band=band, line_freq=60, sfreq=sfreq)
    return filter_stretch(data, native, rate_ratio(native, sfreq), spec)


@given(st.sampled_from([100, 125, 128, 250, 1000]), st.floats(0.1, 3.9))
def test_the_causal_filter_uses_no_later_sample(native, moment):
    data = eeg(0, 4, native, 2)
    changed = data.copy()
    changed[:, int(moment * native) + 1 :] += 500
    before, after = (filtered(one, native, "causal") for one in (data, changed))
    last = int(moment * 128)
    np.testing.assert_array_equal(before[:, : last + 1], after[:, : last + 1])
    assert np.abs(before - after).max() > 0.1


@pytest.mark.parametrize("frequency", [7, 8, 10, 13])
@pytest.mark.parametrize(("kind", "passes"), [("causal", 1), ("butterworth", 2)])
def test_a_butterworth_filter_has_its_closed_form_gain(kind, passes, frequency):
    sine = np.sin(2 * np.pi * frequency * np.arange(5000) / 250)[None]
    low, high, own = np.tan(np.pi * np.array([8, 12, frequency]) / 250)
    gain = (1 + ((own**2 - low * high) / (own * (high - low))) ** 8) ** (-passes / 2)
    result = filtered(sine, 250, kind, (8, 12), 100)[0, 500:1500]
    assert result.std() * np.sqrt(2) == pytest.approx(gain, rel=0.01)


@pytest.mark.parametrize("seconds", [5, 120])
@pytest.mark.parametrize("kind", ["cwt", "stft"])
def test_an_image_puts_a_chirp_where_it_belongs(kind, seconds):
    chirp = 20 * signal.chirp(np.arange(seconds * 100) / 100, 4, seconds, 25)
    image = getattr(images, kind)(chirp[None, None].astype(np.float32), 100, (0.5, 30))[0, 0]
    assert image.shape == (227, 227)
    ridge = images.image_frequencies(kind, (0.5, 30))[image.argmax(axis=0)]
    expected = 4 + 21 * (np.arange(227) + 0.5) / 227
    np.testing.assert_allclose(ridge[25:-25], expected[25:-25], rtol=0.04)


@pytest.mark.parametrize("kind", ["cwt", "stft"])
def test_an_image_of_white_noise_has_its_density(kind):
    noise = np.random.default_rng(0).normal(0, 10, (8, 1, 12000)).astype(np.float32)
    power = 10 ** getattr(images, kind)(noise, 100, (4, 30))
    np.testing.assert_allclose(power.mean(axis=(0, 1, 3)), 10**2 / 50, rtol=0.12)


def steps_of(values, sfreq=128):
    """Steps × (9 slow bands, 17 medium ones, and 3 quantiles of 6 fast ones), as power."""
    return 10 ** three_scales(values[None, None], sfreq).reshape(-1, len(FREQUENCIES))


@pytest.mark.parametrize("sfreq", [100, 128])
@pytest.mark.parametrize(
    ("frequency", "scale"), [(0.25, slice(9)), (11, slice(9, 26)), (32, slice(26, 32))]
)
def test_each_scale_puts_a_sine_in_its_band(frequency, scale, sfreq):
    power = steps_of(np.sin(2 * np.pi * frequency * np.arange(60 * sfreq) / sfreq) * 20, sfreq)[15]
    assert FREQUENCIES[scale][power[scale].argmax()] == pytest.approx(frequency, rel=0.05)


def test_multiscale_power_is_scipys_and_its_low_quantile_sees_past_spikes():
    values = eeg(0, 60, 128, 1)[0]
    density = signal.spectrogram(values[64:], 128, "hann", 256, 128, detrend=False)[2]
    alpha = np.sqrt(np.prod(density[17:21, 9:11].mean(axis=0) + images.POWER_FLOOR))
    assert steps_of(values)[5, 9 + 8] == pytest.approx(alpha, rel=1e-3)
    spiky = values + 500 * (np.arange(len(values)) % 64 == 0)
    rise = np.median(steps_of(spiky) / steps_of(values), axis=0)
    assert rise[26:32].max() < 1.6
    assert rise[39:].min() > 5


@pytest.mark.parametrize("strength", [0, 30, 300])
def test_the_entropies_are_those_of_pyentrp(strength):
    values = eeg(0, 5, 128, 1, strength=strength)[0]
    expected = library.sample_entropy(values, 3, 0.2 * values.std())[-1]
    assert sample_entropy(values) == pytest.approx(expected, rel=1e-6)
    expected = library.permutation_entropy(values, 3, normalize=True)
    assert permutation_entropy(values) == pytest.approx(expected)
    assert sample_entropy(values * 0) == permutation_entropy(values * 0) == 0


LINKS = {(0, 1): 0.5, (0, 2): -0.4, (3, 4): 0.5, (4, 3): -0.3}


def autoregressive(samples, seed=0):
    """Five channels with known links, and a hidden input that reaches all, now and a step later."""
    rng = np.random.default_rng(seed)
    hidden = rng.normal(size=(samples, 1))
    values = rng.normal(size=(samples, 5)) + 2 * hidden + np.roll(hidden, 1)
    for now in range(2, samples):
        values[now] += 0.4 * values[now - 1] - 0.3 * values[now - 2]
        for (source, sink), weight in LINKS.items():
            values[now, sink] += weight * values[now - 2, source]
    return values


def slow_granger(window, partial=True):
    """Guo et al.'s definition, with a least-squares fit for every model."""
    window, channels = window - window.mean(axis=0), list(range(window.shape[1]))

    def covariance(kept, order):
        now = np.arange(MAX_ORDER, len(window))
        past = np.hstack([window[now - lag][:, kept] for lag in range(1, order + 1)])
        errors = window[now][:, kept] - past @ np.linalg.lstsq(past, window[now][:, kept])[0]
        return errors.T @ errors / len(now)

    def schwarz(order):
        n = len(window) - MAX_ORDER
        return (
            np.linalg.slogdet(covariance(channels, order))[1]
            + np.log(n) * order * len(channels) ** 2 / n
        )

    def variance(matrix, i, given):
        shared = matrix[i, given] @ np.linalg.inv(matrix[np.ix_(given, given)]) @ matrix[given, i]
        return matrix[i, i] - shared * partial

    order, causality = min(range(1, MAX_ORDER + 1), key=schwarz), np.zeros((len(channels),) * 2)
    for source in channels:
        kept = [channel for channel in channels if channel != source]
        reduced, full = covariance(kept, order), covariance(channels, order)[np.ix_(kept, kept)]
        for i, sink in enumerate(kept):
            given = [other for other in range(len(kept)) if other != i]
            causality[source, sink] = np.log(variance(reduced, i, given) / variance(full, i, given))
    return causality


def test_partial_granger_causality_finds_the_links_despite_a_hidden_input():
    values = autoregressive(6000)
    is_link = np.zeros((5, 5), bool)
    is_link[tuple(zip(*LINKS, strict=True))] = True
    causality = partial_granger(values)
    assert causality[is_link].min() > 0.2
    assert causality[~is_link].max() < 0.05


@pytest.mark.parametrize("is_narrow", [False, True])
def test_partial_granger_causality_is_that_of_a_slow_direct_fit(is_narrow):
    values = autoregressive(400, 1)
    if is_narrow:
        values = filtered(values.T, 100, "butterworth", (8, 12), 100).T + 0.01 * autoregressive(
            400, 2
        )
    expected = slow_granger(values)
    np.testing.assert_allclose(partial_granger(values), expected, atol=1e-5)
    into_third = causalities(values.T[None], 100)[0, 2]
    np.testing.assert_allclose(into_third, expected[[0, 1, 3, 4], 2], atol=1e-5)


def test_flat_and_redundant_channels_give_finite_causalities():
    values = autoregressive(400)
    for window in (
        values * 0,
        values * [1, 1, 0, 1, 1],
        values - values.mean(axis=1, keepdims=True),
    ):
        assert np.isfinite(partial_granger(window)).all()


def test_current_source_density_is_the_laplacian_of_a_smooth_field_in_any_reference():
    sites = tuple(mne.channels.make_standard_montage("GSN-HydroCel-129").ch_names)
    info, _ = located_info(sites, "128")
    radius, centre, _ = mne.bem.fit_sphere_to_headshape(info, "eeg", verbose="error")
    places = np.array([channel["loc"][:3] for channel in info["chs"]]) - centre
    forward = places[:, 1] / np.linalg.norm(places, axis=1)
    # A spherical harmonic of degree 1 has the negative Laplacian 1 × 2 / r² times itself.
    expected = 2 * forward / (100 * radius) ** 2
    density = csd_matrix(sites, "128") @ (forward + 40)
    np.testing.assert_allclose(density, expected, atol=0.05 * expected.max())


def test_ica_removes_blinks_and_heartbeats_and_keeps_frontal_alpha():
    rng, times = np.random.default_rng(0), np.arange(6000) / 100

    def spikes(moments, width):
        return np.exp(-(((times[:, None] - moments) / width) ** 2)).sum(axis=1, keepdims=True)

    def at(**weights):
        return np.array([weights.get(name, 0) for name in TEN_TWENTY])

    alpha = 15 * np.sin(2 * np.pi * 10 * times)[:, None] * at(Fp1=1, Fp2=1, Fz=1, F3=0.5, F4=0.5)
    brain = alpha + rng.laplace(0, 3, (6000, 20)) @ (np.eye(20) + rng.normal(0, 0.1, (20, 20)))
    blinks = 200 * spikes(rng.uniform(0, 60, 12), 0.1) * at(Fp1=1, Fp2=1, F7=0.4, F8=0.4)
    heart = 80 * spikes(np.arange(0.3, 60, 0.9), 0.02) * at(T3=1, T5=1, O1=0.6, T4=-1, T6=-1)
    channels = [Channel(name=n, source=n, site=n, is_reference=False) for n in TEN_TWENTY]
    described = FilterRecord(
        channels=channels, net=None, sfreq=100, stretches=[], missing=[], gap_seconds=0
    )
    left = without_eyes_and_heart(brain + blinks + heart, described) - brain
    for artefact in (blinks, heart, alpha):
        pattern = artefact - artefact.mean(axis=0)
        assert abs((left * pattern).sum() / (pattern**2).sum()) < 0.1


@pytest.mark.parametrize(
    ("native", "sfreq", "band", "extra"),
    [
        (5000, 100, (0.5, 40), 37),
        (1000, 100, (0, 50), 1),
        (2048, 100, (1, 45), 0),
        (2000, 200, (0.5, 100), 9),
    ],
)
def test_decimating_first_changes_nothing_even_at_the_ends(native, sfreq, band, extra):
    samples = 16 * native + extra
    data = signal.lfilter([1], [1, -0.99], np.random.default_rng(0).normal(size=(2, samples)))
    data += 3000 + 20 * np.sin(2 * np.pi * 60 * np.arange(samples) / native)
    ratio = rate_ratio(native, sfreq)
    assert decimation_factor(ratio) > 1
    expected = mne.filter.filter_data(data, native, band[0] or None, band[1], verbose="error")
    notches = [60, 120] if band[1] == 100 else [60]
    expected = mne.filter.notch_filter(expected, native, notches, verbose="error")
    expected = signal.resample_poly(expected, *ratio.as_integer_ratio(), axis=1, padtype="reflect")
    found = filtered(data, native, "fir", band, sfreq)
    np.testing.assert_allclose(found, expected, atol=1e-3 * expected.std())
