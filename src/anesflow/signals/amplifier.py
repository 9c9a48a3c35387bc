"""The same EEG, as another amplifier might have recorded it.

Each window gets an amplifier of its own. Linear filters commute, so it is applied to the filtered
signal, and only what it adds has to go through the study's band-pass.
"""

import numpy as np
from scipy import fft

# More change than this costs accuracy on the training amplifier, and gains little on others.
UNCHANGED_SHARE = 0.67
# Each is drawn between its ends, evenly on a log scale. In Hz, and in µV.
HIGH_PASS, LOW_PASS = (0.3, 2.8), (25.0, 48.0)
GAIN = (0.4, 2.5)
WHITE_NOISE, PINK_NOISE, DRIFT, HUM = (0.4, 1.8), (0.1, 1.0), (5.0, 60.0), (0.2, 4.0)
# An amplifier can also pass more than this one did: the gain below a corner of 0.3 Hz.
SLOW_BOOST = (1.5, 10.0)
# The SD of the exponent of a response that rises or falls steadily with frequency.
TILT = 0.06
# The steepest stand for the filter before a low sampling rate.
_LOW_PASS_ORDERS = (2, 4, 4, 6, 8, 16, 40)
_SLOWEST_RATE = 125.0
_MARGIN_SECONDS = 2
_GRID_POINTS = 384


def _butterworth(ratio: np.ndarray, order: np.ndarray | int) -> np.ndarray:
    """The gain at `ratio` times a low-pass's cut-off."""
    return 1 / np.sqrt(1 + np.exp((2 * order * np.log(ratio)).clip(-60, 60)))


def _changed(
    windows: np.ndarray, sfreq: float, band: tuple[float, float], rng: np.random.Generator
) -> np.ndarray:
    shape, samples = (len(windows), 1, 1), windows.shape[-1]

    def sometimes(share: float) -> np.ndarray:
        return rng.random(shape) < share

    def between(ends: tuple[float, float]) -> np.ndarray:
        return np.exp(rng.uniform(np.log(ends[0]), np.log(ends[1]), shape))

    margin = min(round(_MARGIN_SECONDS * sfreq), samples - 1)
    length = fft.next_fast_len(samples + 2 * margin, real=True)
    padded = np.pad(windows, [(0, 0), (0, 0), (margin, length - samples - margin)], "reflect")
    bins = fft.rfftfreq(length, 1 / sfreq)
    # Responses are worked out on a grid, which is densest at low frequencies.
    freqs = (np.linspace(0, 1, _GRID_POINTS) ** 2 * bins[-1]).clip(1e-3)
    nearest = np.rint(np.sqrt(bins / bins[-1]) * (_GRID_POINTS - 1)).astype(int)

    corner, order = between(HIGH_PASS) * sometimes(0.5) + 1e-6, rng.choice((1, 2, 2, 4, 4), shape)
    # A digital filter falls ever more steeply towards half of its own rate.
    own_rate = max(sfreq, _SLOWEST_RATE) * rng.choice((1.001, 1.001, 2, 8), shape)
    ratio = np.tan(np.pi * freqs / own_rate) / np.tan(np.pi * between(LOW_PASS) / own_rate)
    low_pass = _butterworth(ratio, rng.choice(_LOW_PASS_ORDERS, shape))
    # Filters that run forwards and backwards have twice the slope, and shift no phase.
    is_twice = sometimes(0.3)
    filters = _butterworth(corner / freqs, order) * np.where(sometimes(0.5), low_pass, 1)
    filters = np.where(is_twice, filters**2, filters)
    lead = ~is_twice * np.sqrt(order) * np.arctan(corner / freqs)
    boost = 1 + (between(SLOW_BOOST) - 1) * sometimes(0.1) * _butterworth(freqs / 0.3, 2)
    tilt = (freqs.clip(0.5) / 10) ** (rng.normal(0, TILT, shape) * sometimes(0.1))
    gain = between(GAIN) * rng.choice((-1, 1), shape)
    response = filters * boost * tilt * gain * np.exp(1j * lead)

    # In µV² per Hz. The noises' sizes are those over 64 Hz, whatever the rate.
    density = (between(WHITE_NOISE) * sometimes(0.35)) ** 2 / 64
    density = density + (between(PINK_NOISE) * sometimes(0.05)) ** 2 / 5 / freqs.clip(0.5)
    # Mains, or what a low rate has folded it to; and the drift of electrodes.
    for size, centre, width in [
        (between(HUM) * sometimes(0.05), between((25.0, 64.0)), 0.15),
        (between(DRIFT) * sometimes(0.3), between((0.05, 0.5)), 0.03),
    ]:
        width = max(width, sfreq / length)
        density = density + size**2 * (np.abs(freqs - centre) < width) / (2 * width)
    passed = _butterworth(freqs / band[1], 4) * _butterworth((band[0] + 1e-6) / freqs, 4)
    # Noise arises before an amplifier's filters, or after them.
    sizes = np.sqrt(density * (sfreq * length / 4)) * passed * np.where(sometimes(0.3), filters, 1)

    spectra = fft.rfft(padded) * response.astype(np.complex64).take(nearest, axis=-1)
    noisy = np.flatnonzero(density.any(axis=(1, 2)))
    noise = rng.standard_normal((len(noisy), windows.shape[1], 2 * len(bins)), np.float32)
    spectra[noisy] += noise.view(np.complex64) * sizes[noisy].astype("f4").take(nearest, axis=-1)
    return fft.irfft(spectra, length)[..., margin : margin + samples]


def other_amplifier(
    windows: np.ndarray, sfreq: float, band: tuple[float, float], rng: np.random.Generator
) -> np.ndarray:
    """`windows` are windows × channels × samples in µV, already filtered to `band`."""
    windows = windows.astype(np.float32)
    if (chosen := rng.random(len(windows)) >= UNCHANGED_SHARE).any():
        windows[chosen] = _changed(windows[chosen], sfreq, band, rng)
    return windows
