"""The contract that every model keeps."""

from pathlib import Path
from typing import Protocol

import numpy as np

from anesflow.contracts.fold import Point
from anesflow.signals.examples import Examples


class Estimator(Protocol):
    device: str
    libraries: tuple[str, ...]
    # The numbers of the training people whom `fit` set aside, to stop early.
    validated_on: tuple[int, ...]

    @property
    def parameters(self) -> int: ...

    def fit(self, trained: Examples, weights: np.ndarray, watched: Examples) -> list[Point]:
        """`watched` is only scored after each epoch, for the curve. It must decide nothing."""

    def predict(self, examples: Examples) -> np.ndarray:
        """Windows × classes of probabilities, or windows × 1 in the target's unit."""

    def save(self, folder: Path) -> None: ...

    def load(self, folder: Path) -> None: ...
