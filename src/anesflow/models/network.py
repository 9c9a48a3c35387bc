"""Training any of the Keras networks."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import count, islice
from pathlib import Path

import keras
import numpy as np
import pandas as pd

from anesflow.contracts.fold import Point, Task
from anesflow.models.ahead import made_ahead
from anesflow.models.blocks import Standardise
from anesflow.models.checkpoint import Checkpoint
from anesflow.models.device import configure_for_a_job, device_name, job_threads
from anesflow.models.penalty import Penalised
from anesflow.models.resuming import Progress, Resumer
from anesflow.signals.examples import Examples
from anesflow.signals.features import view_of, window_shape

# From a batch to its features.
Body = Callable[[keras.KerasTensor, Task], keras.KerasTensor]

_OPTIMIZERS = {"adadelta": keras.optimizers.Adadelta, "adam": keras.optimizers.Adam}
_DECAY_PER_EPOCH = 0.9
_WARM_UP_SHARE = 0.05
_IMAGES_PER_BATCH = 64
_MOST_BATCH_THREADS = 4
_WINDOWS_FOR_SCALES = 4000


def build_network(task: Task, body: Body) -> Penalised:
    """The members of an ensemble share their input alone, and have an output each."""
    settings, described = task.train, task.input
    keras.config.set_dtype_policy(settings.precision)
    example = view_of(described)(np.zeros((1, *window_shape(described)), np.float32))
    batch = keras.Input(example.shape[1:])
    units, activation = (len(task.classes), "softmax") if task.classes else (1, None)
    outputs = []
    for _ in range(settings.ensemble):
        features = body(batch, task)
        outputs.append(keras.layers.Dense(units, activation, dtype="float32")(features))
    return Penalised(batch, outputs if outputs[1:] else outputs[0])


def rate_factors(schedule: str, epochs: int, steps_per_epoch: int) -> Iterator[float]:
    """What multiplies the learning rate at each step."""
    for step in count():
        progress = (step + 0.5) / (epochs * steps_per_epoch)
        yield {
            "constant": 1.0,
            "exponential": _DECAY_PER_EPOCH ** (step // steps_per_epoch),
            "cosine": min(progress / _WARM_UP_SHARE, 1) * (1 + math.cos(math.pi * progress)) / 2,
        }[schedule]


def validation_people(people: pd.Series, share: float) -> np.ndarray:
    """That share of the distinct people, one at least, evenly spread through their order."""
    distinct = np.unique(people)
    count = min(max(round(share * len(distinct)), 1), len(distinct) - 1) if share else 0
    return distinct[((np.arange(count) + 0.5) * len(distinct) / max(count, 1)).astype(int)]


class Network:
    validated_on: tuple[int, ...] = ()
    libraries: tuple[str, ...] = ("keras", "tensorflow")

    def __init__(
        self, task: Task, body: Body, in_a_job: bool, checkpoint: Checkpoint | None = None
    ) -> None:
        self.settings, self.classifies = task.train, bool(task.classes)
        self.rate, self.view = task.train.rate, view_of(task.input)
        self.takes_images = task.input.entry.is_image
        # Other batches are cheap, or may run a user's code, which need not be safe in threads.
        self.batch_threads = (
            min(job_threads() or 1, _MOST_BATCH_THREADS) if self.takes_images else 1
        )
        if in_a_job:
            configure_for_a_job()
            keras.utils.set_random_seed(self.settings.seed)
        self.device = device_name()
        self.model = build_network(task, body)
        self.optimizer = _OPTIMIZERS[self.settings.optimizer](
            self.rate, weight_decay=self.settings.weight_decay or None
        )
        loss = "sparse_categorical_crossentropy" if self.classifies else self.settings.loss
        # XLA is about ten times slower on a CPU.
        self.model.compile(self.optimizer, self._per_member(loss), jit_compile=False)
        self.resumer = checkpoint and Resumer(self.model, checkpoint)
        self.centre, self.scale = 0.0, 1.0
        self.limits = np.array([-np.inf, np.inf])

    @property
    def parameters(self) -> int:
        return sum(int(np.prod(weight.shape)) for weight in self.model.trainable_weights)

    def _per_member(self, value: object) -> object:
        return [value] * self.settings.ensemble if self.settings.ensemble > 1 else value

    def fit(self, trained: Examples, weights: np.ndarray, watched: Examples) -> list[Point]:
        settings, validation = self.settings, None
        if settings.validation:
            people = trained.index["person"]
            self.validated_on = tuple(validation_people(people, settings.validation))
            is_spared = people.isin(self.validated_on).to_numpy()
            validation = trained.only(is_spared).at_most(settings.max_windows)
            trained, weights = trained.only(~is_spared), weights[~is_spared]
        if settings.max_windows:
            watched = watched.at_most(-(-settings.max_windows // 4))
        self._learn_scales(trained)
        progress = self.resumer.restore() if self.resumer else Progress()
        curve = progress.curve
        best = curve[progress.best_epoch - 1].validation_loss if progress.best_epoch else math.inf
        assert best is not None
        losses = self._epochs(trained, weights, len(curve))
        while (epoch := len(curve) + 1) <= settings.epochs:
            if progress.best_epoch and len(curve) - progress.best_epoch >= settings.patience:
                break
            loss = next(losses)
            checked = None if validation is None else self._loss(validation)
            if checked is not None and checked < best:
                best, progress.best_epoch = checked, epoch
                progress.best_weights = self.model.get_weights()
            held_out = self._loss(watched)
            curve.append(
                Point(epoch=epoch, loss=loss, held_out_loss=held_out, validation_loss=checked)
            )
            if self.resumer:
                self.resumer.keep(progress)
            print(*(f"{k} {v:.5g}" for k, v in curve[-1] if v is not None), flush=True)
        if progress.best_epoch:
            self.model.set_weights(progress.best_weights)
        return curve

    def _learn_scales(self, trained: Examples) -> None:
        if not self.classifies and self.settings.standardize_target:
            self.centre, self.scale = float(trained.y.mean()), float(trained.y.std()) or 1.0
            self.model.weaken_penalties(self.scale**self._power)
        if not self.classifies and self.settings.clip:
            self.limits = np.array([trained.y.min(), trained.y.max()])
        if layers := [layer for layer in self.model.layers if isinstance(layer, Standardise)]:
            sample = trained.at_most(_WINDOWS_FOR_SCALES)
            steps = enumerate(sample.rows_by_batch())
            inputs = np.concatenate([self._input(sample, 0, step) for step in steps])
            for layer in layers:
                layer.adapt(inputs)

    def _input(self, trained: Examples, epoch: int, step: tuple[int, np.ndarray]) -> np.ndarray:
        """A batch has a generator of its own, so it does not depend on those made before it."""
        number, rows = step
        seed = np.random.SeedSequence(self.settings.seed, spawn_key=(epoch, number))
        return self.view(trained.training_batch(rows, np.random.default_rng(seed)))

    def _epochs(self, trained: Examples, weights: np.ndarray, done: int) -> Iterator[float]:
        """Trains an epoch, after those that are `done`, for each loss that is taken from it."""
        settings, size = self.settings, self.settings.batch_size
        targets = ((trained.y - self.centre) / self.scale).astype(np.float32)[:, None]
        weights = weights.astype(np.float32)
        shuffler = np.random.default_rng(settings.seed)
        seen = min(len(trained), settings.max_windows or len(trained))
        per_epoch = math.ceil(seen / size)
        factors = rate_factors(settings.schedule, settings.epochs, per_epoch)
        factors = islice(factors, done * per_epoch, None)
        for epoch in range(1, settings.epochs + 1):
            order, total = shuffler.permutation(len(trained))[:seen], 0.0
            if epoch <= done:
                continue
            steps = list(enumerate(np.split(order, range(size, seen, size))))
            make = partial(self._input, trained, epoch)
            with made_ahead(make, steps, self.batch_threads) as inputs:
                for (_, rows), batch in zip(steps, inputs, strict=True):
                    if settings.schedule != "constant":
                        self.optimizer.learning_rate = self.rate * next(factors)
                    total += self._step(batch, targets[rows], weights[rows]) * len(rows)
            yield total / seen / settings.ensemble * self.scale**self._power

    def _step(self, batch: np.ndarray, targets: np.ndarray, weights: np.ndarray) -> float:
        self.model.reset_metrics()
        logs = self.model.train_on_batch(
            batch, self._per_member(targets), self._per_member(weights), return_dict=True
        )
        return float(logs["loss"]) - float(logs.get("penalty", 0))

    @property
    def _power(self) -> int:
        return 1 if self.settings.loss == "mae" else 2

    def _loss(self, examples: Examples) -> float | None:
        if not len(examples) or not (known := np.isfinite(examples.y)).any():
            return None
        outputs, y = self.predict(examples)[known], examples.y[known]
        if self.classifies:
            return float(-np.log(outputs[np.arange(len(y)), y.astype(int)].clip(1e-7)).mean())
        return float((np.abs(outputs[:, 0] - y) ** self._power).mean())

    def predict(self, examples: Examples) -> np.ndarray:
        def make(rows: np.ndarray) -> np.ndarray:
            return self.view(examples.batch(rows))

        steps = list(examples.rows_by_batch(_IMAGES_PER_BATCH if self.takes_images else None))
        with made_ahead(make, steps, self.batch_threads) as inputs:
            parts = [np.array(self.model.predict_on_batch(batch)) for batch in inputs]
        outputs = np.concatenate(parts, axis=-2).astype(np.float64)
        outputs = outputs.mean(axis=0) if self.settings.ensemble > 1 else outputs
        return (outputs * self.scale + self.centre).clip(*self.limits)

    def save(self, folder: Path) -> None:
        scales = {"target": np.array([self.centre, self.scale]), "limits": self.limits}
        np.savez(folder / "weights.npz", *self.model.get_weights(), allow_pickle=False, **scales)

    def load(self, folder: Path) -> None:
        with np.load(folder / "weights.npz") as stored:
            self.centre, self.scale = map(float, stored["target"])
            self.limits = stored.get("limits", self.limits)
            self.model.set_weights([stored[f"arr_{i}"] for i in range(len(self.model.weights))])
