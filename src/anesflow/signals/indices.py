"""The standard measures of depth, of windows that end at the moment they describe."""

from collections.abc import Callable, Sequence

import numpy as np

from anesflow.catalogue.measures import MEASURES, measures_up_to
from anesflow.signals.complexity import lempel_ziv, permutation_entropy
from anesflow.signals.spectra import Aperiodic, mean_spectrum
from anesflow.signals.suppression import (
    LIMIT,
    RATIO_SPAN,
    SPAN,
    STEP,
    mean_present,
    suppressed,
    suppression_ratio,
)

# In seconds: what most measures describe, and how far back the suppression ratio reaches.
WINDOW, REACH = 30.0, RATIO_SPAN + SPAN - STEP
_MOST_MISSING = 0.5


def measure(
    windows: np.ndarray, sfreq: float, names: Sequence[str], limit: float = LIMIT
) -> np.ndarray:
    """Replaces the last axis, of samples in µV with NaN for missing ones, by these measures.

    All are NaN if more than half of the last 30 s is missing or constant.
    """
    windows = windows[..., -round(REACH * sfreq) :].astype(np.float64)
    recent = windows[..., -round(WINDOW * sfreq) :]
    # Backwards, so that the last flag ends with the window whatever its length.
    flags = suppressed(windows[..., ::-1], sfreq, limit)[..., ::-1]
    ratio = suppression_ratio(flags)
    spectrum = mean_spectrum(recent, sfreq, "blackman", apart=0.5)
    aperiodic = Aperiodic(mean_spectrum(recent, sfreq, "hann", apart=1))
    formulas: dict[str, Callable[[], np.ndarray]] = {
        "suppression": lambda: ratio,
        "sef95": lambda: spectrum.edge(0.95),
        "sef95_compensated": lambda: spectrum.edge(0.95) * (1 - ratio / 100),
        "median_frequency": lambda: spectrum.edge(0.5),
        "beta_ratio": spectrum.beta_ratio,
        "spectral_entropy_32": lambda: spectrum.entropy(0.8, 32),
        "spectral_entropy_47": lambda: spectrum.entropy(0.8, 47),
        "aperiodic_slope": aperiodic.slope,
        "alpha_power": lambda: spectrum.decibels(8, 12),
        "alpha_peak_frequency": lambda: aperiodic.alpha_peak()[0],
        "alpha_peak_height": lambda: aperiodic.alpha_peak()[1],
        "slow_power": lambda: spectrum.decibels(0.5, 1.5),
        "permutation_entropy": lambda: permutation_entropy(recent, sfreq),
        "lempel_ziv": lambda: lempel_ziv(recent, sfreq),
    }
    values = np.stack([formulas[name]() for name in names], axis=-1)
    missing = mean_present(np.isnan(flags[..., -round((WINDOW - STEP) / STEP) :]))
    return np.where(missing[..., None] > _MOST_MISSING, np.nan, values)


def as_features(windows: np.ndarray, sfreq: float) -> np.ndarray:
    """The measures that this rate can hold, on their fixed scales. A missing one is 0."""
    names = measures_up_to(sfreq / 2)
    centres, spreads = np.array([(MEASURES[n].centre, MEASURES[n].spread) for n in names]).T
    return np.nan_to_num((measure(windows, sfreq, names) - centres) / spreads)
