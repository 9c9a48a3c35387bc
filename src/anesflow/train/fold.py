"""The `fit`, `train` and `predict` stages."""

import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from anesflow import installed_versions
from anesflow.errors import UserError
from anesflow.models.estimator import Estimator, make_estimator
from anesflow.store import Store
from anesflow.train.examples import Examples, gather
from anesflow.train.parts import sides_of, validation_people
from anesflow.train.reliance import reliance
from anesflow.train.weights import sample_weights


def _predictions(estimator: Estimator, examples: Examples, spec: dict[str, Any]) -> pd.DataFrame:
    """`output_N` is the probability of the Nth of the sorted classes, or the one prediction."""
    outputs = np.empty((0, len(spec["classes"] or [None])))
    outputs = estimator.predict(examples) if len(examples) else outputs
    if not np.isfinite(outputs).all():
        raise UserError(
            "training diverged: the model predicts NaN. "
            "Lower train.learning_rate, or scale the input with preprocess.scaling."
        )
    table = examples.index[["person", "recording", "state", "onset", "y"]]
    columns = pd.DataFrame(outputs.astype(np.float64)).add_prefix("output_")
    return pd.concat([table, columns], axis=1)


def _require_labels(trained: Examples, spec: dict[str, Any]) -> None:
    absent = [name for i, name in enumerate(spec["classes"] or ()) if not (trained.y == i).any()]
    if absent or not len(trained):
        what = f"of '{absent[0]}'" if absent else "with a target"
        remedy = "Check the recordings' units and the target, or set preprocess.cleaning to none."
        if absent and spec.get("is_cut"):
            remedy = "Remove that class from the target, or move its band's edges."
        elif "parts" in spec:
            remedy = "Use more folds or a shorter preprocess.window, so that more is left."
        raise UserError(f"no training window {what} is left after cleaning and gaps. {remedy}")


def _best_constant(y: np.ndarray, classifies: bool) -> float:
    """The commonest class or the median, which any model should beat."""
    return float(np.bincount(y.astype(int)).argmax() if classifies else np.median(y))


def train_fold(spec: dict[str, Any], store: Store, out: Path) -> dict[str, Any]:
    everything = gather(store, spec, "trained"), gather(store, spec, "held_out")
    tables, losses, training_seconds = [], [], 0.0
    for trained, held_out in sides_of(*everything, spec):
        _require_labels(trained, spec)
        estimator = make_estimator(spec)
        print(f"Device: {estimator.device}")
        print(f"Windows: {len(trained)} to train on, {len(held_out)} held out", flush=True)
        started = time.perf_counter()
        curve = estimator.fit(trained, sample_weights(trained.index, spec["strata"]), held_out)
        training_seconds += time.perf_counter() - started
        constant = _best_constant(trained.y, bool(spec["classes"]))
        tables.append(_predictions(estimator, held_out, spec).assign(constant=constant))
        losses += reliance(estimator, held_out, spec) if "explain" in spec else []
    predictions = pd.concat(tables, ignore_index=True)
    if len(tables) > 1:
        predictions = predictions.sort_values(["person", "recording", "onset"], ignore_index=True)
    predictions.to_parquet(out / "predictions.parquet")
    if not spec["held_out"]:
        estimator.save(out)
    names = [person["participant"] for person in spec["trained"]]
    share = spec["train"].get("validation", 0) if curve else 0
    return {
        **{name: spec[name] for name in ("model", "train", "classes", "input", "work")},
        "trained_on": names,
        "validated_on": [names[i] for i in validation_people(trained.index["person"], share)],
        "held_out": [person["participant"] for person in spec["held_out"]],
        "windows": len(trained),
        "parameters": estimator.parameters,
        "curve": curve,
        "reliance": losses,
        "device": estimator.device,
        "training_seconds": training_seconds,
        "versions": installed_versions("numpy", *estimator.libraries),
    }


def predict_dataset(spec: dict[str, Any], store: Store, out: Path) -> dict[str, Any]:
    examples = gather(store, spec, "held_out")
    estimator = make_estimator(spec)
    estimator.load(store.product("train", spec["fold"]))
    print(f"Device: {estimator.device}")
    _predictions(estimator, examples, spec).to_parquet(out / "predictions.parquet")
    return {"fold": spec["fold"]}
