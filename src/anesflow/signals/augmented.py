"""Training windows that go through another amplifier each time that they are used."""

from dataclasses import dataclass

import numpy as np

from anesflow.contracts.fold import Input
from anesflow.contracts.prepare import Scaling
from anesflow.signals.amplifier import other_amplifier
from anesflow.signals.examples import Examples
from anesflow.signals.scaling import scale_batch


@dataclass(frozen=True)
class Augmented(Examples):
    """Its signals are in µV, so each batch gets its representation and its scale as it is cut."""

    described: Input
    scaling: Scaling

    def batch(self, rows: np.ndarray) -> np.ndarray:
        return scale_batch(super().batch(rows), self.scaling, self.described.sfreq)

    def training_batch(self, rows: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        sfreq, band = self.described.sfreq, self.described.band
        windows = other_amplifier(super().batch(rows), sfreq, band, rng)
        return scale_batch(windows, self.scaling, sfreq)
