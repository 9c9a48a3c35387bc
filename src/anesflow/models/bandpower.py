"""The baseline: log power in five bands per channel, and a linear model."""

import numpy as np
from scipy.signal import welch
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.preprocessing import StandardScaler

from anesflow.bands import BAND_EDGES
from anesflow.models.classical import Arrays, Classical

_SEGMENT_SECONDS = 2
_POWER_FLOOR = 1e-10


def log_band_powers(windows: np.ndarray, sfreq: float, band: tuple[float, float]) -> np.ndarray:
    """Windows × channels × bands. A band that holds no frequency bin is left out."""
    length = min(windows.shape[-1], round(_SEGMENT_SECONDS * sfreq))
    freqs, density = welch(windows.astype(np.float64), sfreq, nperseg=length)
    inside = (freqs > 0) & (freqs >= band[0]) & (freqs <= band[1])
    inside = inside if inside.any() else freqs > 0
    bands = np.digitize(freqs, BAND_EDGES)
    powers = [density[..., inside & (bands == b)].mean(axis=-1) for b in np.unique(bands[inside])]
    return np.log(np.stack(powers, axis=-1) + _POWER_FLOOR)


class BandPower(Classical):
    def features(self, batch: np.ndarray) -> np.ndarray:
        return log_band_powers(batch, self.task.input.sfreq, self.task.input.band)

    def learn(self, features: np.ndarray, y: np.ndarray, weights: np.ndarray) -> Arrays:
        # Flat or saturated windows give extreme logs, which a line would follow anywhere.
        lowest, highest = np.percentile(features, [0.5, 99.5], axis=0)
        features = features.clip(lowest, highest)
        scaler = StandardScaler().fit(features)
        # A penalty that grows with the channels, or the model would learn the people by heart.
        penalty = features.shape[1]
        model = (
            LogisticRegression(C=1 / penalty, max_iter=1000)
            if self.task.classes
            else Ridge(penalty)
        )
        model.fit(scaler.transform(features), y, sample_weight=weights)
        slopes = np.atleast_2d(model.coef_) / scaler.scale_
        return {
            "lowest": lowest,
            "highest": highest,
            "slopes": slopes,
            "intercepts": model.intercept_ - slopes @ scaler.mean_,
        }

    def apply(self, features: np.ndarray) -> np.ndarray:
        return super().apply(features.clip(self.learned["lowest"], self.learned["highest"]))
