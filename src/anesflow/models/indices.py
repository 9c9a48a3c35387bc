"""The baseline's linear model, on the standard measures of depth."""

import numpy as np

from anesflow.models.bandpower import BandPower


class LinearOnIndices(BandPower):
    def features(self, batch: np.ndarray) -> np.ndarray:
        return batch.astype(np.float64)
