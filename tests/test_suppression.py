import numpy as np
import pytest

from anesflow.signals.suppression import suppressed


@pytest.mark.parametrize("sfreq", [62.5, 89.077, 128])
def test_planted_suppression_is_flagged_on_a_drifting_baseline(sfreq):
    time = np.arange(round(30 * sfreq)) / sfreq
    amplitude = np.where((time >= 10) & (time < 20), 3, 30)
    signal = amplitude * np.cos(2 * np.pi * 11 * time) + 40 * time
    flags = suppressed(np.stack([signal, 3 * signal])[None], sfreq)
    ends = 1 + np.arange(59) / 2
    assert flags.shape == (1, 2, 59)
    assert flags[0, 0, (ends > 11) & (ends < 20)].all()
    assert not flags[0, 0, (ends < 11) | (ends > 20)].any()
    assert not flags[0, 1].any()
    assert suppressed(3 * signal, sfreq, limit=12)[25] == 1


def test_gaps_constants_and_straight_lines_are_missing():
    signal = np.random.default_rng(0).normal(size=1000)
    signal[150], signal[400:500], signal[700:800] = np.nan, 7, np.linspace(-20, 20, 100)
    assert list(np.flatnonzero(np.isnan(suppressed(signal, 100)))) == [2, 3, 8, 14]
    assert suppressed(signal[:99], 100).shape == (0,)
