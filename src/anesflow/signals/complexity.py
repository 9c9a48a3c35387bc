"""Measures of depth that come from the waveform, in µV, along the last axis."""

from fractions import Fraction

import numpy as np
from scipy.signal import hilbert, resample_poly
from scipy.special import entr

from anesflow.signals.suppression import STILL, detrended, mean_present

_PATTERN_RATE, _TIE = 128, 0.5
# Three comparisons number a triple from 0 to 7, and two of those numbers cannot occur.
_TIED, _PATTERNS = 8, 7
_WORD_RATE, _WORD_SECONDS = 250, 10


def _at_rate(signal: np.ndarray, sfreq: float, rate: float) -> np.ndarray:
    ratio = Fraction(rate / sfreq).limit_denominator(250)
    if ratio == 1:
        return signal
    # The resampler would turn an offset into a ripple.
    centred = signal - mean_present(signal)[..., None]
    return resample_poly(centred, ratio.numerator, ratio.denominator, axis=-1, padtype="edge")


def _pattern_entropy(signal: np.ndarray, lag: int, tie: float) -> np.ndarray:
    first, second, third = signal[..., : -2 * lag], signal[..., lag:-lag], signal[..., 2 * lag :]
    steps = second - first, third - second, third - first
    closest = np.minimum(np.minimum(np.abs(steps[0]), np.abs(steps[1])), np.abs(steps[2]))
    patterns = sum((step > 0).astype(np.int8) << place for place, step in enumerate(steps))
    patterns = np.where(closest < tie, _TIED, np.where(np.isnan(closest), -1, patterns))
    counts = np.stack([(patterns == one).sum(axis=-1) for one in range(_TIED + 1)], axis=-1)
    with np.errstate(invalid="ignore"):
        return entr(counts / counts.sum(axis=-1, keepdims=True)).sum(axis=-1)


def permutation_entropy(signal: np.ndarray, sfreq: float, tie: float = _TIE) -> np.ndarray:
    """After Olofsen et al. 2008: triples at lags of 1 and 2 samples of 128 Hz, and one for ties."""
    signal = _at_rate(signal, sfreq, _PATTERN_RATE)
    entropies = _pattern_entropy(signal, 1, tie) + _pattern_entropy(signal, 2, tie)
    return entropies / np.log(_PATTERNS**2)


def count_words(bits: np.ndarray) -> int:
    """A word grows until it is new, and the next starts from its last bit."""
    # A word is a number whose binary digits follow a leading 1.
    word, words = 1, set()
    for bit in bits.tolist():
        word += word + bit
        if word not in words:
            words.add(word)
            word = 2 + bit
    return len(words)


def lempel_ziv(signal: np.ndarray, sfreq: float) -> np.ndarray:
    """After Schartner et al. 2015, of each signal's last 10 s. NaN if any of that is missing."""
    last = detrended(signal[..., -round(_WORD_SECONDS * sfreq) :])
    magnitude = np.abs(hilbert(_at_rate(last, sfreq, _WORD_RATE)))
    bits = (magnitude > magnitude.mean(axis=-1, keepdims=True)).astype(np.int8)
    shuffled = np.random.default_rng(0).permutation(bits.shape[-1])
    values, is_whole = np.full(bits.shape[:-1], np.nan), np.abs(last).max(axis=-1) > STILL
    values[is_whole] = [count_words(row) / count_words(row[shuffled]) for row in bits[is_whole]]
    return values
