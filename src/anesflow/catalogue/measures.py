"""The standard measures of depth, by the names of their columns."""

from dataclasses import dataclass

# In Hz: where the lowest band starts.
LOWEST = 0.5


@dataclass(frozen=True)
class Measure:
    # In Hz: a signal that does not reach this far cannot give it.
    highest: float
    # A usual value and a large change, which put unlike measures on one scale for a model.
    centre: float
    spread: float


MEASURES = {
    "suppression": Measure(0, 0, 25),
    "sef95": Measure(30, 17, 6),
    "sef95_compensated": Measure(30, 17, 6),
    "median_frequency": Measure(30, 5, 4),
    "beta_ratio": Measure(47, -1, 0.7),
    "spectral_entropy_32": Measure(32, 0.7, 0.15),
    "spectral_entropy_47": Measure(47, 0.7, 0.15),
    "aperiodic_slope": Measure(40, -2, 0.8),
    "alpha_power": Measure(12, 12, 7),
    "alpha_peak_frequency": Measure(40, 11, 3),
    "alpha_peak_height": Measure(40, 8, 5),
    "slow_power": Measure(1.5, 15, 8),
    "permutation_entropy": Measure(30, 0.8, 0.1),
    "lempel_ziv": Measure(30, 0.6, 0.15),
}


def measures_up_to(frequency: float) -> list[str]:
    return [name for name, measure in MEASURES.items() if measure.highest <= frequency]
