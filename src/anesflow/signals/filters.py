"""Band-pass, notch and resampling of one unbroken stretch of channels × samples."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cache, lru_cache

import mne
import numpy as np
from scipy import signal

from anesflow.contracts.prepare import Band
from anesflow.signals.decimation import decimation_factor, downsampled, filter_decimated

_BUTTERWORTH_ORDER = 4
_NOTCH_QUALITY = 30
# No less than the length of MNE's notch filter.
_NOTCH_SECONDS = 6.7
_NEGLIGIBLE = 1e-4
# With fewer results, SciPy's resampler is the quicker.
_LONG = 4000
# In Hz: both kinds of mains, and the least width of a notch that must hold their wandering.
_MAINS, _NARROWEST_NOTCH = (50, 60), 0.3


def rate_ratio(native: float, sfreq: float) -> Fraction:
    return Fraction(sfreq / native).limit_denominator(10_000)


def line_harmonics(line_freq: float | None, high: float, native: float) -> list[float]:
    """The line frequency, and those of its harmonics that the band-pass lets through."""
    if not line_freq:
        return []
    harmonics = np.arange(line_freq, max(1.25 * high, line_freq + 1), line_freq)
    # A notch needs room for its own width below the Nyquist frequency.
    return [float(freq) for freq in harmonics if freq * 1.0025 + 0.5 < native / 2]


def _edges(native: float, spec: Band) -> tuple[float | None, float | None, list[float]]:
    low, high = spec.band
    notches = line_harmonics(spec.line_freq, high, native)
    return low or None, high if high < native / 2 else None, notches


def _resampled(data: np.ndarray, ratio: Fraction) -> np.ndarray:
    if ratio == 1:
        return data
    if ratio.numerator == 1 and data.shape[1] * ratio >= _LONG:
        return downsampled(data, ratio.denominator)
    return signal.resample_poly(data, ratio.numerator, ratio.denominator, axis=1, padtype="reflect")


def _band_passed(data: np.ndarray, native: float, spec: Band) -> np.ndarray:
    low, high, notches = _edges(native, spec)
    data = mne.filter.filter_data(data, native, low, high, verbose="error")
    if notches:
        data = mne.filter.notch_filter(data, native, notches, copy=False, verbose="error")
    return data


@cache
def _kernel(native: float, spec: Band) -> np.ndarray:
    """Of the band-pass and notch together."""
    low, high, notches = _edges(native, spec)
    half = len(mne.filter.create_filter(None, native, low, high, verbose="error")) // 2
    half += math.ceil(_NOTCH_SECONDS / 2 * native) * bool(notches)
    impulse = signal.unit_impulse(4 * half + 1, "mid")
    return _band_passed(impulse, native, spec)[half:-half]


def _fir(data: np.ndarray, native: float, ratio: Fraction, spec: Band) -> np.ndarray:
    if decimation_factor(ratio) > 1:
        kernel = _kernel(native, Band(band=spec.band, line_freq=spec.line_freq, sfreq=spec.sfreq))
        # MNE pads a stretch with zeros if it is too short to be mirrored.
        if data.shape[1] > len(kernel) + 64 / ratio:
            return filter_decimated(data, kernel, ratio, _resampled)
    return _resampled(_band_passed(data, native, spec), ratio)


def _sections(native: float, spec: Band) -> np.ndarray:
    low, high, notches = _edges(native, spec)
    sections = [np.concatenate(signal.iirnotch(f, _NOTCH_QUALITY, native)) for f in notches]
    if low or high:
        kind = "bandpass" if low and high else "highpass" if low else "lowpass"
        edges = [low, high] if low and high else low or high
        sections += list(signal.butter(_BUTTERWORTH_ORDER, edges, kind, fs=native, output="sos"))
    return np.array(sections) if sections else np.array([[1.0, 0, 0, 1, 0, 0]])


def _butterworth(data: np.ndarray, native: float, ratio: Fraction, spec: Band) -> np.ndarray:
    padding = min(round(native), data.shape[1] - 1)
    return _resampled(signal.sosfiltfilt(_sections(native, spec), data, padlen=padding), ratio)


def _causal(data: np.ndarray, native: float, ratio: Fraction, spec: Band) -> np.ndarray:
    """No output depends on a later input: the filters' delays are left in."""
    sections = _sections(native, spec)
    # As if the first value had always held, so that an offset does not ring.
    settled = signal.sosfilt_zi(sections)[:, None] * data[:, :1]
    data, _ = signal.sosfilt(sections, data, zi=settled)
    if ratio == 1:
        return data
    up, down = ratio.numerator, ratio.denominator
    kernel = signal.firwin(20 * max(up, down) + 1, 1 / max(up, down), window=("kaiser", 5.0))
    return signal.upfirdn(kernel * up, data, up, down)[:, : int(data.shape[1] * ratio)]


@lru_cache(maxsize=8)
def _interpolator(ratio: Fraction) -> np.ndarray:
    """Each phase has a gain of exactly 1, or an offset would leave a tone."""
    up, longer = ratio.numerator, max(ratio.numerator, ratio.denominator)
    kernel = signal.firwin(20 * longer + 1, 1 / longer, window=("kaiser", 5.0))
    phases = np.arange(len(kernel)) % up
    return kernel / np.bincount(phases, kernel)[phases]


def mains_aliases(native: float) -> list[float]:
    """Where so slow a rate folds 50 and 60 Hz to, below both."""
    folded = {abs(freq - native * round(freq / native)) for freq in _MAINS}
    return sorted(freq for freq in folded if 1 < freq < min(native / 2, _MAINS[0] - 1))


_kept_sections = cache(_sections)


def _causal_at_any_rate(data: np.ndarray, native: float, ratio: Fraction, spec: Band) -> np.ndarray:
    """The band-pass comes after resampling, so its shape does not depend on the native rate."""
    offset = data[:, :1]
    data = data - offset
    for freq in mains_aliases(native):
        notch = signal.iirnotch(freq, min(_NOTCH_QUALITY, freq / _NARROWEST_NOTCH), native)
        data = signal.lfilter(*notch, data)
    if ratio != 1:
        length = int(data.shape[1] * ratio)
        data = signal.upfirdn(_interpolator(ratio), data, *ratio.as_integer_ratio())[:, :length]
    sections = _kept_sections(spec.sfreq, Band(band=spec.band, line_freq=None, sfreq=spec.sfreq))
    return signal.sosfilt(sections, data) + (0 if spec.band[0] else offset)


_FILTERS: dict[str, Callable[[np.ndarray, float, Fraction, Band], np.ndarray]] = {
    "fir": _fir,
    "butterworth": _butterworth,
    "causal": _causal,
}


def filter_stretch(data: np.ndarray, native: float, ratio: Fraction, spec: Band) -> np.ndarray:
    if spec.any_rate and spec.filter == "causal":
        return _causal_at_any_rate(data, native, ratio, spec)
    return _FILTERS[spec.filter](data, native, ratio, spec)


def reach(native: float, spec: Band) -> tuple[float, float]:
    """How many seconds of the past and of the future a filtered sample depends on."""
    ratio = rate_ratio(native, spec.sfreq)
    seconds = max(30, 15 / (spec.band[0] or 1))
    middle = math.ceil(seconds * native / ratio.denominator) * ratio.denominator
    impulse = signal.unit_impulse((1, 2 * middle), (0, middle))
    response = np.abs(filter_stretch(impulse, native, ratio, spec)[0])
    shares = np.cumsum(response) / response.sum()
    first, last = np.searchsorted(shares, [_NEGLIGIBLE, 1 - _NEGLIGIBLE]) - int(middle * ratio)
    return last / spec.sfreq, max(-first, 0) / spec.sfreq
