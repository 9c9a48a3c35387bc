"""What an earlier release stored is still found, and still opens."""

import json

import pandas as pd
from support import REPOSITORY, plan_of, run_here, run_whole, table, write_dataset, write_study

from anesflow.bids import cache
from anesflow.store import PRODUCTS, digest

THESIS_MODELS = ["mesh3d", "cnn2d", "topomap3d", "mlp", "eegnet", "shallow", "deep4", "bandpower"]


def keys_of_a_study(folder):
    datasets = {name: write_dataset(folder / name, 2, seconds=2) for name in ("a", "b")}
    datasets["a"]["targets"] = {"y": {"by_state": {"wake": 0, "deep": 1}}}
    experiments = {
        "models": {"factors": {"model.name": THESIS_MODELS}, "test_on": ["b"]},
        "dose": {"target": "y", "train": {"weighting": "thesis"}},
        "rate": {"model": {"name": "eegnet"}, "target": "y", "train": {"learning_rate": 0.5}},
        "spectra": {"model": {"name": "mlp"}, "preprocess": {"representation": "psd", "skip": 1}},
    }
    jobs = plan_of(write_study(folder, datasets, experiments)).work.jobs.values()
    return {rule: digest(sorted(job.key for job in jobs if job.rule == rule)) for rule in PRODUCTS}


def test_jobs_keep_the_keys_of_the_first_release(tmp_path, monkeypatch):
    """Only the raising of a stage's version may change these, as it makes everyone train again."""
    monkeypatch.setattr(
        cache, "content_digest", lambda files: files[0].parents[2].name + files[0].name
    )
    recorded = json.loads((REPOSITORY / "tests/reference/keys.json").read_text())
    assert keys_of_a_study(tmp_path) == recorded


def test_folds_as_the_first_release_wrote_them_give_tables(tmp_path):
    config = write_study(tmp_path, {"d": write_dataset(tmp_path / "bids")}, report={"formats": []})
    run_here(config)
    for folder in (tmp_path / "results/folds").iterdir():
        path = folder / "predictions.parquet"
        pd.read_parquet(path).drop(columns="constant").to_parquet(path)
        record = json.loads((folder / "fold.json").read_text())
        del record["validated_on"]
        (folder / "fold.json").write_text(json.dumps(record))
    run_whole(config)
    assert table(tmp_path, "scores")["accuracy"].min() > 0.9
    assert table(tmp_path, "training")["constant_score"].isna().all()
