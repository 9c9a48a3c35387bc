"""The contract that every model keeps."""

from pathlib import Path
from pkgutil import resolve_name
from typing import Any, Protocol

import numpy as np

from anesflow.catalogue import MODELS
from anesflow.train.examples import Examples

Curve = list[dict[str, float | None]]


class Estimator(Protocol):
    device: str
    libraries: tuple[str, ...]

    @property
    def parameters(self) -> int: ...

    def fit(self, trained: Examples, weights: np.ndarray, watched: Examples) -> Curve:
        """`watched` is only scored after each epoch, for the curve. It must decide nothing."""

    def predict(self, examples: Examples) -> np.ndarray:
        """Windows × classes of probabilities, or windows × 1 in the target's unit."""

    def save(self, folder: Path) -> None: ...

    def load(self, folder: Path) -> None: ...


def make_estimator(spec: dict[str, Any], in_a_job: bool = True) -> Estimator:
    """A job has its process to itself, and seeds it."""
    entry = MODELS[spec["model"]["name"]]
    source = resolve_name(f"anesflow.models.{entry.source}")
    if not entry.is_network:
        return source(spec)
    from anesflow.models.network import Network

    return Network(spec, source, in_a_job)
