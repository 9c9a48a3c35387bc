"""Infomax ICA of one recording, without the components that look like blinks or heartbeats.

Few recordings have an EOG or ECG, so a component is judged by its own map and time course. Both
artefacts come in spikes, which frontal alpha under propofol does not.
"""

import numpy as np
from mne.preprocessing import infomax
from scipy.signal import correlate
from scipy.stats import kurtosis

from anesflow.contracts.prepare import FilterRecord
from anesflow.signals.interpolation import located_info

MOST_COMPONENTS = 20
SPIKY_KURTOSIS = 5.0
# The front fifth of the channels, and the share of a component's map that they must hold.
FRONT, FRONTAL_SHARE = 0.2, 0.6
BEAT_SECONDS, REGULARITY = (0.4, 1.5), 0.25
_MOST_SAMPLES = 30_000
_SAMPLES_PER_WEIGHT = 5


def decompose(signal: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Samples × components, and components × channels, within the largest principal components."""
    centred = signal - signal.mean(axis=0)
    fitted = centred[:: -(-len(centred) // _MOST_SAMPLES)]
    _, sizes, axes = np.linalg.svd(fitted, full_matrices=False)
    rank = int((sizes > 1e-4 * sizes[0]).sum())
    count = min(MOST_COMPONENTS, rank, int(np.sqrt(len(fitted) / _SAMPLES_PER_WEIGHT)))
    if count < 2:
        return centred[:, :0], axes[:0]
    whitening = axes[:count] * np.sqrt(len(fitted)) / sizes[:count, None]
    unmixing = infomax(fitted @ whitening.T, extended=False, rng=0, verbose="error") @ whitening
    return centred @ unmixing.T, np.linalg.pinv(unmixing).T


def _is_frontal(maps: np.ndarray, filtered: FilterRecord) -> np.ndarray:
    info, known = located_info(filtered.sites, filtered.net)
    forward = np.array([channel["loc"][1] for channel in info["chs"]])
    front = np.array(known, int)[np.argsort(-forward)[: round(FRONT * len(known))]]
    return (maps[:, front] ** 2).sum(axis=1) > FRONTAL_SHARE * (maps**2).sum(axis=1)


def _beats(source: np.ndarray, sfreq: float) -> bool:
    """Whether its power repeats at a heart's rate, having faded between the beats."""
    power = source**2 - (source**2).mean()
    shortest, longest = (round(seconds * sfreq) for seconds in BEAT_SECONDS)
    echo = correlate(power, power)[len(power) - 1 :][: longest + 1] / (power**2).sum()
    between = echo[shortest // 2 : shortest].max(initial=0)
    return bool(echo[shortest:].max(initial=0) - between > REGULARITY)


def without_eyes_and_heart(signal: np.ndarray, filtered: FilterRecord) -> np.ndarray:
    if not signal.any():
        return signal
    sources, maps = decompose(signal)
    beating = np.array([_beats(source, filtered.sfreq) for source in sources.T], bool)
    removed = (kurtosis(sources) > SPIKY_KURTOSIS) & (_is_frontal(maps, filtered) | beating)
    print(f"ICA: {removed.sum()} of {len(maps)} components removed")
    return signal - sources[:, removed] @ maps[removed]
