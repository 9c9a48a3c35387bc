"""What the models without TensorFlow share.

scikit-learn fits them, but they predict from plain arrays, so that storing one needs no pickle.
"""

from abc import ABC, abstractmethod
from pathlib import Path

import numpy as np
from scipy.special import softmax

from anesflow.contracts.fold import Point, Task
from anesflow.signals.examples import Examples

Arrays = dict[str, np.ndarray]


class Classical(ABC):
    """Linear in its features, with `slopes` and `intercepts`, unless `apply` is replaced."""

    device = "CPU"
    libraries: tuple[str, ...] = ("scipy", "scikit-learn")
    # The learned arrays whose values count as parameters.
    counted: tuple[str, ...] = ("slopes", "intercepts")
    validated_on: tuple[int, ...] = ()

    def __init__(self, task: Task) -> None:
        self.task = task
        self.learned: Arrays = {}

    @property
    def parameters(self) -> int:
        return sum(self.learned[name].size for name in self.counted)

    def features(self, batch: np.ndarray) -> np.ndarray:
        return batch.astype(np.float64)

    @abstractmethod
    def learn(self, features: np.ndarray, y: np.ndarray, weights: np.ndarray) -> Arrays: ...

    def apply(self, features: np.ndarray) -> np.ndarray:
        outputs = features @ self.learned["slopes"].T + self.learned["intercepts"]
        if not self.task.classes:
            return outputs
        # For two classes scikit-learn keeps only the second one's log odds.
        return softmax(np.pad(outputs, [(0, 0), (int(outputs.shape[1] == 1), 0)]), axis=1)

    def _table(self, examples: Examples) -> np.ndarray:
        parts = [self.features(batch) for batch in examples.batches()]
        return np.concatenate(parts).reshape(len(examples), -1)

    def fit(self, trained: Examples, weights: np.ndarray, watched: Examples) -> list[Point]:
        shuffled = np.random.default_rng(self.task.train.seed).permutation(len(trained))
        rows = np.sort(shuffled[: self.task.train.max_windows])
        if self.task.classes:  # Without a window, a rare class would lose its column.
            rows = np.union1d(rows, np.unique(trained.y, return_index=True)[1])
        self.learned = self.learn(self._table(trained.only(rows)), trained.y[rows], weights[rows])
        return []

    def predict(self, examples: Examples) -> np.ndarray:
        return self.apply(self._table(examples))

    def save(self, folder: Path) -> None:
        np.savez(folder / "weights.npz", allow_pickle=False, **self.learned)

    def load(self, folder: Path) -> None:
        with np.load(folder / "weights.npz") as stored:
            self.learned = dict(stored)
