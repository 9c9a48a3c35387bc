"""The `fit`, `train` and `predict` stages."""

import time
from pathlib import Path

import numpy as np
import pandas as pd

from anesflow.contracts.fold import FoldRecord, FoldSpec, Task, TransferRecord, TransferSpec
from anesflow.errors import UserError
from anesflow.models.checkpoint import Checkpoint
from anesflow.models.estimator import Estimator
from anesflow.models.making import make_estimator
from anesflow.own.loading import blamed_on, require_planned_packages
from anesflow.signals.examples import Examples
from anesflow.store import Store
from anesflow.train.finished import Finished
from anesflow.train.gathering import gather
from anesflow.train.parts import sides_of
from anesflow.train.reliance import reliance
from anesflow.train.weights import sample_weights
from anesflow.version import installed_versions


def _predictions(estimator: Estimator, examples: Examples, spec: Task) -> pd.DataFrame:
    """`output_N` is the probability of the Nth of the sorted classes, or the one prediction."""
    outputs = np.empty((0, len(spec.classes or [None])))
    outputs = estimator.predict(examples) if len(examples) else outputs
    if not np.isfinite(outputs).all():
        raise UserError(
            "training diverged: the model predicts NaN. "
            "Lower train.learning_rate, or scale the input with preprocess.scaling."
        )
    table = examples.index[["person", "recording", "state", "onset", "y"]]
    columns = pd.DataFrame(outputs.astype(np.float64)).add_prefix("output_")
    return pd.concat([table, columns], axis=1)


def _require_labels(trained: Examples, spec: FoldSpec) -> None:
    absent = [name for i, name in enumerate(spec.classes or ()) if not (trained.y == i).any()]
    if absent or not len(trained):
        what = f"of '{absent[0]}'" if absent else "with a target"
        remedy = "Check the recordings' units and the target, or set preprocess.cleaning to none."
        if absent and spec.is_cut:
            remedy = "Remove that class from the target, or move its band's edges."
        elif spec.parts:
            remedy = "Use more folds or a shorter preprocess.window, so that more is left."
        raise UserError(f"no training window {what} is left after cleaning and gaps. {remedy}")


def _best_constant(y: np.ndarray, classifies: bool) -> float:
    """The commonest class or the median, which any model should beat."""
    return float(np.bincount(y.astype(int)).argmax() if classifies else np.median(y))


def train_fold(spec: FoldSpec, store: Store, out: Path, checkpoints: Path) -> FoldRecord:
    require_planned_packages(spec.code)
    if spec.after_augmenting:
        require_planned_packages(spec.after_augmenting.code)
    everything = gather(store, spec, spec.trained, True), gather(store, spec, spec.held_out, False)
    of_parts = Checkpoint(checkpoints / "parts.npz")
    finished, count = Finished.restore(of_parts), len(spec.parts.held) if spec.parts else 1
    for number, (trained, held_out) in enumerate(sides_of(*everything, spec)):
        if number < len(finished.tables):
            continue
        _require_labels(trained, spec)
        of_epochs = Checkpoint(checkpoints / f"epochs-{number}.npz")
        estimator = make_estimator(spec, checkpoint=of_epochs)
        print(f"Device: {estimator.device}")
        print(f"Windows: {len(trained)} to train on, {len(held_out)} held out", flush=True)
        started = time.perf_counter()
        with blamed_on(spec.code):
            curve = estimator.fit(trained, sample_weights(trained.index, spec.strata), held_out)
        finished.training_seconds += time.perf_counter() - started + of_epochs.earlier_seconds
        of_parts.earlier_seconds += of_epochs.earlier_seconds
        constant = _best_constant(trained.y, bool(spec.classes))
        finished.tables.append(_predictions(estimator, held_out, spec).assign(constant=constant))
        finished.losses += reliance(estimator, held_out, spec) if spec.explain else []
        # The record describes the last part's model, so that part is never skipped.
        if number + 1 < count and of_parts.is_due:
            finished.keep(of_parts)
            of_epochs.discard()
    predictions = pd.concat(finished.tables, ignore_index=True)
    if count > 1:
        predictions = predictions.sort_values(["person", "recording", "onset"], ignore_index=True)
    predictions.to_parquet(out / "predictions.parquet")
    if not spec.held_out:
        estimator.save(out)
    names = [person.participant for person in spec.trained]
    return FoldRecord(
        **dict(spec.bare),
        work=spec.work,
        trained_on=names,
        validated_on=[names[number] for number in estimator.validated_on],
        held_out=[person.participant for person in spec.held_out],
        windows=len(trained),
        parameters=estimator.parameters,
        curve=curve,
        reliance=finished.losses,
        device=estimator.device,
        training_seconds=finished.training_seconds,
        seconds=of_parts.earlier_seconds,
        versions=installed_versions("numpy", *estimator.libraries),
    )


def predict_dataset(spec: TransferSpec, store: Store, out: Path) -> TransferRecord:
    require_planned_packages(spec.code)
    examples = gather(store, spec, spec.held_out, False)
    estimator = make_estimator(spec)
    estimator.load(store.product("train", spec.fold))
    print(f"Device: {estimator.device}")
    _predictions(estimator, examples, spec).to_parquet(out / "predictions.parquet")
    return TransferRecord(fold=spec.fold)
