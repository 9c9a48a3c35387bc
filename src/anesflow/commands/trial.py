"""Trying a study's own models and representations on a few windows, for `anesflow check`."""

from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from anesflow.contracts.fold import Task
from anesflow.contracts.prepare import Scaling
from anesflow.models.guest import as_a_guest
from anesflow.models.making import make_estimator
from anesflow.own.loading import blamed_on, misbehaves
from anesflow.signals.examples import Examples
from anesflow.signals.features import features

_WINDOWS = 60


def _noise(task: Task) -> Examples:
    """As the model gets it."""
    described, rng = task.input, np.random.default_rng(0)
    samples, starts = described.samples, np.arange(_WINDOWS) * described.samples
    sizes = np.repeat(np.linspace(5, 50, _WINDOWS), samples)[:, None]
    signal = rng.normal(0, sizes, (len(sizes), len(described.channels)))
    if described.entry.is_stored:
        spec = Scaling(
            reference="", representation=described.representation, scaling="", code=described.code
        )
        alone = features(spec, signal, starts[:1], samples, described.sfreq)[0]
        signal, samples = features(spec, signal, starts, samples, described.sfreq)
        if spec.code and not np.allclose(alone, signal[:samples], 1e-3, 1e-5 * np.abs(alone).max()):
            raise misbehaves(
                spec.code,
                "gives a window other values alone than among others, so `predict` and `monitor` "
                "would differ from training. Treat each window by itself, without chance.",
            )
    y = np.arange(_WINDOWS) % len(task.classes) if task.classes else rng.uniform(1, 2, _WINDOWS)
    index = {"signal": 0, "start": np.arange(_WINDOWS) * samples, "centre": 0.0, "scale": 1.0}
    return Examples(pd.DataFrame(index | {"y": y.astype(float)}), [signal.astype("f4")], samples)


def _train(task: Task, examples: Examples, is_stored: bool) -> None:
    briefly = {"epochs": 1, "validation": 0.0, "ensemble": 1, "max_windows": None}
    estimator = make_estimator(
        task.model_copy(update={"train": task.train.model_copy(update=briefly)})
    )
    examples = examples.at_most(4) if task.entry.is_network else examples
    with blamed_on(task.code), redirect_stdout(StringIO()), TemporaryDirectory() as folder:
        estimator.fit(examples, np.ones(len(examples)), examples.only(np.arange(0)))
        if is_stored:
            estimator.save(Path(folder))
            estimator.load(Path(folder))
        estimator.predict(examples.at_most(2))


def try_out(task: Task, is_stored: bool) -> None:
    """`is_stored` says that its model is to be exported, or to score other datasets."""
    examples = _noise(task)
    if not task.code:
        if misfit := task.entry.misfit(task.model, task.input.channels, examples.samples):
            assert task.input.code
            need = misfit.partition(". ")[0]
            raise misbehaves(task.input.code, f"gives too few values: {task.model.name} {need}.")
    elif task.entry.is_network:
        with as_a_guest():
            _train(task, examples, is_stored)
    else:
        _train(task, examples, is_stored)
