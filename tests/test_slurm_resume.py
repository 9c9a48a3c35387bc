"""On the one-node Slurm of scripts/local-slurm, a cancelled fold goes on from its last epoch."""

import pandas as pd
import pytest
from interruption import background, wait_until
from support import fold_jobs, run_here
from test_slurm import COMMAND, clone_with_study, cluster, jobs_in, running, slurm  # noqa: F401

from anesflow.contracts.fold import FoldRecord
from anesflow.models.checkpoint import INTERVAL_VARIABLE

pytestmark = pytest.mark.xdist_group("slurm")
EXPERIMENT = {"model": {"name": "mlp", "width": 0.01}, "train": {"epochs": 150, "batch_size": 2}}


def test_a_cancelled_fold_resumes_with_the_same_result(tmp_path, monkeypatch):
    folder = clone_with_study(tmp_path / "clone", EXPERIMENT)
    plan = run_here(folder / "config.yaml", ("filter", "clean", "scale"))
    store, key = plan.store, fold_jobs(plan)[0].key
    record, predictions = store.files("train", key)
    with monkeypatch.context() as patch:
        patch.setenv(INTERVAL_VARIABLE, "0.2")
        with background(*COMMAND, "--", record.relative_to(folder), cwd=folder) as run:
            [job] = wait_until(lambda: running(folder, "rule_train"), run, step=0.2)
            wait_until(lambda: list(store.checkpoints(key).glob("*.npz")), run)
            slurm("scancel", job["JobId"])
            code = run.wait(900)
    assert code == 0, (folder / "background.log").read_text()[-4000:]
    assert "Resuming after epoch" in store.log("train", key).read_text()
    assert not store.checkpoints(key).exists()

    config = clone_with_study(tmp_path / "alone", EXPERIMENT) / "config.yaml"
    alone = run_here(config, ("filter", "clean", "scale")).store
    run_here(config, only=key)
    assert FoldRecord.read(store, key).curve == FoldRecord.read(alone, key).curve
    assert pd.read_parquet(predictions).equals(pd.read_parquet(alone.files("train", key)[1]))
