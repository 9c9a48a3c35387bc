"""A quick part of benchmarks/no_signal.py: on noise, honest splits and tests find nothing."""

import gc
import runpy
from types import SimpleNamespace

import pytest
from support import REPOSITORY

audit = SimpleNamespace(**runpy.run_path(str(REPOSITORY / "benchmarks" / "no_signal.py")))


@pytest.mark.parametrize("split", audit.SPLITS)
def test_only_random_splits_find_a_signal_in_overlapping_windows_of_noise(split):
    noise = audit.DESIGNS["8 s windows every 1 s"]
    auc = audit.chance(noise, audit.SPLITS[split], studies=1)["auc"].mean()
    assert auc > 0.65 if "random" in split else abs(auc - 0.5) < 0.15


def test_tests_that_allow_for_shared_training_rarely_reject():
    try:
        rates = audit.rejections(audit.Noise(), audit.SPLITS["folds"], conditions=15, draws=40)
    finally:
        gc.unfreeze()
    assert rates[["ANOVA p_shared", "pairwise p_shared"]].max() <= 0.1
