"""A stage's numbers may change only together with its version, or users would keep stale results.

After raising a version, record the new numbers with `python tests/test_stage_versions.py`.
"""

import json
import os
import tempfile
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest
from support import eeg, mark_bad, run_here, write_dataset, write_recording, write_study

from anesflow.catalogue.models import MODELS
from anesflow.config.dataset import Simulation
from anesflow.contracts.versions import STAGE_VERSIONS
from anesflow.electrodes import TEN_TWENTY
from anesflow.environment import library_environment
from anesflow.models.making import make_estimator
from anesflow.signals.stored import read_signal
from anesflow.simulate.studies import write_simulation
from anesflow.train.gathering import gather

RECORDED = Path(__file__).parent / "reference" / "stages.json"
CHAIN = ["filter", "clean", "scale", "fold"]
# Adam turns rounding noise in a gradient into a whole step, which would differ between CPUs.
SMALL = {"train": {"epochs": 1, "batch_size": 32, "optimizer": "adadelta"}}
# Tracing their gradients would take minutes, and the training loop is that of the others.
UNTRAINED = [name for name, entry in MODELS.items() if entry.source.startswith("afshar:")]


def versions():
    """A stage's numbers also follow those of the stages before it."""
    chain = [STAGE_VERSIONS[stage] for stage in CHAIN]
    stages = {stage: chain[: place + 1] for place, stage in enumerate(CHAIN)}
    models = {f"model {name}": [*chain, entry.version] for name, entry in MODELS.items()}
    return stages | models | {"simulate": [STAGE_VERSIONS["simulate"]]}


def sketch(values):
    """A few numbers that move with any of many, on the scale of their root mean square."""
    values = np.nan_to_num(np.asarray(values, float)).ravel()
    mixtures = np.cos(np.outer([1.1, 2.3], np.arange(len(values)) ** 1.5)) @ values
    return [np.sqrt((values**2).mean()), *(mixtures / np.sqrt(len(values)))]


def sketches_of(folder):
    for path in sorted(folder.iterdir()):
        if path.suffix == ".json" and path.stem in ("signal", "repaired"):
            yield sketch(read_signal(folder, path.stem)[:])
        elif path.suffixes == [".npy"] and path.stem != "filtered":
            yield sketch(np.load(path))
        elif path.suffix == ".parquet":
            numeric = pd.read_parquet(path).select_dtypes(["number", "bool"])
            numeric = numeric.drop(columns="constant", errors="ignore")
            yield from (sketch(numeric[column]) for column in numeric)


def measure(folder):
    dataset = write_dataset(folder / "bids", people=2, seconds=6)
    dataset["targets"] = {"y": {"by_state": {"wake": 1, "deep": 4}}}
    awkward = eeg(0, 10, 250)
    awkward[3] *= 50
    awkward[:, 1100:1120] += 3000
    awkward[:, 1700:1800] = np.nan
    names = ["EMG" if name == "Pz" else name for name in TEN_TWENTY]
    write_recording(
        folder / "bids",
        "sub-01_task-wake",
        awkward,
        names,
        250,
        {"onset": [2.5], "duration": 1, "trial_type": "BAD"},
    )
    mark_bad(folder / "bids", "sub-01_task-wake", ["O2"], names)
    scalings = ["robust", "standard", "l2", "ems"]
    references = ["average", "cz", "frontal", "none"]
    levels = {
        scaling: {"preprocess": {"scaling": scaling, "reference": reference}}
        for scaling, reference in zip(scalings, references, strict=True)
    }
    levels["strict"] = {"preprocess": {"cleaning": "strict", "scaling": "iqr", "skip": 1}}
    levels["manual"] = {"preprocess": {"cleaning": "manual", "reference": "online"}}
    levels["psd"] = {"preprocess.representation": "psd", "model.name": "mlp"}
    experiments = {"fold": {"target": "y", "train": {"weighting": "thesis"}}}
    experiments["fold"]["factors"] = {"variant": levels}
    experiments |= {name: SMALL | {"model": {"name": name, "width": 0.125}} for name in MODELS}
    for name, entry in MODELS.items():
        if "preprocess.window" in entry.recipe:
            # ICA and a narrow band would also magnify rounding.
            short = {
                "window": 2,
                "stride": 1,
                "ica": False,
                "band": [0.5, 47 if name == "indices" else 40],
                "max_amplitude": None,
            }
            train = SMALL["train"] | {"validation": 0}
            experiments[name] |= {"preprocess": short, "train": train}
    config = write_study(folder, {"d": dataset}, experiments)
    plan = run_here(config, CHAIN[:3])

    measured = {}
    prepared = [c.people[0].recordings[1][1] for c in plan.experiments["fold"]]
    for stage, attribute in zip(CHAIN, ["filtered", "cleaned", "scaled"], strict=False):
        keys = dict.fromkeys(getattr(one, attribute) for one in prepared)
        measured[stage] = [s for key in keys for s in sketches_of(plan.store.product(stage, key))]
    for name, conditions in plan.experiments.items():
        key = list(conditions[0].folds)[1]
        if name in UNTRAINED:
            spec = plan.work.jobs[key].spec
            outputs = make_estimator(spec).predict(
                gather(plan.store, spec, spec.held_out, training=False)
            )
            measured[f"model {name}"] = [sketch(outputs)]
            continue
        run_here(config, ("fit", "train"), only=key)
        measured[name if name == "fold" else f"model {name}"] = list(
            sketches_of(plan.store.product("fit", key))
        )
    write_simulation(folder / "simulated", Simulation(participants=1, seconds=20))
    files = sorted((folder / "simulated").rglob("*.vhdr"))
    measured["simulate"] = [
        sketch(mne.io.read_raw(f, verbose=0).get_data(units="uV")) for f in files
    ]
    return measured


def agree(first, second):
    """To within what CPUs differ by."""
    first, second = np.array(first), np.array(second)
    return first.shape == second.shape and bool(
        (abs(first - second) <= 2e-4 * first[:, :1] + 1e-9).all()
    )


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    return measure(tmp_path_factory.mktemp("stages"))


@pytest.mark.xdist_group("tensorflow")
@pytest.mark.parametrize("stage", versions())
def test_numbers_change_only_with_the_version(measured, stage):
    recorded = json.loads(RECORDED.read_text()).get(stage, {})
    assert recorded.get("version") == versions()[stage], f"Run `python {__file__}`."
    assert agree(recorded["sketches"], measured[stage]), f"Raise the version of: {stage}."


def record():
    recorded = json.loads(RECORDED.read_text()) if RECORDED.exists() else {}
    with tempfile.TemporaryDirectory() as folder:
        measured = measure(Path(folder))
    for stage, version in versions().items():
        if recorded.get(stage, {}).get("version") != version:
            sketches = [[float(f"{value:.8g}") for value in row] for row in measured[stage]]
            recorded[stage] = {"version": version, "sketches": sketches}
        elif not agree(recorded[stage]["sketches"], measured[stage]):
            raise SystemExit(f"The numbers of '{stage}' changed. Raise its version first.")
    lines = ",\n".join(
        f" {json.dumps(stage)}: {json.dumps(recorded[stage])}" for stage in versions()
    )
    RECORDED.write_text(f"{{\n{lines}\n}}\n")


if __name__ == "__main__":
    os.environ |= library_environment(gpus=0) | {"OMP_NUM_THREADS": "1"}
    record()
