"""What the splits score, and how often the tests reject, on simulated noise.

The splitting, the `bandpower` model, the scores and the tests are the product's own. Only the
reading and filtering of files are left out. Everything is seeded.
"""

import gc
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from sklearn import config_context
from threadpoolctl import threadpool_limits

from anesflow.config.settings import Train
from anesflow.config.study import CrossValidation
from anesflow.contracts.fold import FoldSpec, Input, Parts, Task
from anesflow.models.bandpower import BandPower
from anesflow.plan.splits import count_folds, split
from anesflow.signals.examples import Examples
from anesflow.stats import shared_training
from anesflow.stats.anova import rm_anova
from anesflow.stats.pairwise import pairwise_tests
from anesflow.stats.scores import classification_scores, regression_scores
from anesflow.train.parts import sides_of

PEOPLE, RATE, ALPHA = 8, 64, 0.05
SPLITS = {
    "lopo": CrossValidation(scheme="lopo"),
    "folds": CrossValidation(folds=4),
    "test_on": CrossValidation(scheme="none"),
    **{s: CrossValidation(scheme=s, folds=5) for s in ("within", "within-random", "random")},
}


@dataclass(frozen=True)
class Noise:
    """A recording of white noise per person and state, with a window every second."""

    windows: tuple[int, ...] = (20, 20)
    window: int = 1
    channels: int = 2
    # The target is a random walk, which the noise knows nothing of.
    is_series: bool = False
    # How much larger the second state is, for tests between conditions that are equally good.
    gain: float = 1.0


DESIGNS = {
    "equal classes": Noise(),
    "classes of 1 to 4": Noise((15, 60)),
    "8 s windows every 1 s": Noise((60, 60), window=8, channels=4),
    "a slow series": Noise((100,), is_series=True),
}


def simulate(noise: Noise, rng: np.random.Generator) -> Examples:
    rows, signals = [], []
    for person in range(PEOPLE):
        for state, count in enumerate(noise.windows):
            y = rng.normal(size=count).cumsum() if noise.is_series else [float(state)] * count
            rows += [(person, str(state), onset, y[onset], len(signals)) for onset in range(count)]
            shape = ((count + noise.window - 1) * RATE, noise.channels)
            signals.append(rng.normal(0, noise.gain**state, shape))
    index = pd.DataFrame(rows, columns=["person", "state", "onset", "y", "signal"])
    index = index.assign(recording=index["state"], start=index["onset"] * RATE, centre=0, scale=1)
    return Examples(index.assign(row=index.index), signals, noise.window * RATE)


def _input(samples: int) -> Input:
    return Input(channels=(), samples=samples, sfreq=RATE, band=(1, 30))


def folds(everyone: Examples, cv: CrossValidation) -> Iterator[tuple[Examples, Examples]]:
    def of(people: list[int]) -> Examples:
        return everyone.only(everyone.index["person"].isin(people).to_numpy())

    people = list(range(PEOPLE))
    if not cv.splits_windows:
        yield from ((of(trained), of(held_out)) for trained, held_out in split(people, cv))
        return
    parts = Parts(count=cv.folds, random=cv.is_optimistic, held=range(cv.folds), people=people)
    spec = FoldSpec.model_construct(parts=parts, train=Train(), input=_input(everyone.samples))
    for own in [of([person]) for person in people] if cv.is_within else [everyone]:
        yield from sides_of(own, own, spec)


def scores(noise: Noise, cv: CrossValidation, rng: np.random.Generator) -> pd.DataFrame:
    """A row per person of one simulated study."""
    classes = None if noise.is_series else ["0", "1"]
    model = BandPower(Task.model_construct(classes=classes, input=_input(noise.window * RATE)))

    def features_of(examples: Examples) -> np.ndarray:
        windows = examples.batch(np.arange(len(examples)))
        return model.features(windows).reshape(len(examples), -1)

    everyone = simulate(noise, rng)
    features = features_of(everyone)
    outputs = np.empty((len(everyone), len(classes or [None])))
    if cv.scheme == "none":
        others = simulate(noise, rng)
        model.learned = model.learn(features_of(others), others.y, np.ones(len(others)))
        outputs = model.apply(features)
    for trained, held_out in folds(everyone, cv):
        known, new = (side.index["row"].to_numpy() for side in (trained, held_out))
        model.learned = model.learn(features[known], trained.y, np.ones(len(known)))
        outputs[new] = model.apply(features[new])
    return pd.DataFrame(
        classification_scores(everyone.y[own].astype(int), outputs[own])
        if classes
        else regression_scores(everyone.y[own], outputs[own, 0])
        for own in everyone.index.groupby("person").indices.values()
    )


def chance(noise: Noise, cv: CrossValidation, studies: int) -> pd.DataFrame:
    """A row per study, of scores whose chance level is a half."""
    rng = np.random.default_rng(0)
    metrics = ["pk"] if noise.is_series else ["balanced_accuracy", "auc"]
    return pd.DataFrame(scores(noise, cv, rng)[metrics].mean() for _ in range(studies))


def rejections(noise: Noise, cv: CrossValidation, conditions: int, draws: int) -> pd.Series:
    """The share of experiments with a significant test, each of three conditions from a pool."""
    rng = np.random.default_rng(1)
    pool = np.array([scores(noise, cv, rng)["accuracy"] for _ in range(conditions)])
    cells = pd.MultiIndex.from_product([range(3), range(PEOPLE)], names=["level", "person"])
    shares_people = cv.scheme in ("lopo", "folds")
    inflation = shared_training.variance_inflation(count_folds(cv, PEOPLE)) if shares_people else 1
    found = []
    for _ in range(draws):
        drawn = pool[rng.choice(conditions, 3, replace=False)]
        table = cells.to_frame(index=False).assign(score=drawn.ravel())
        design = (table, "score", "person", ["level"])
        anova, pairs = rm_anova(*design), pairwise_tests(*design)
        gc.freeze()  # statsmodels collects garbage at each correction, which would take longest.
        found.append(
            {
                "ANOVA p_gg": anova["p_gg"].min(),
                "ANOVA p_shared": shared_training.anova_p(anova, inflation).min(),
                "pairwise p_holm": pairs["p_holm"].min(),
                "pairwise p_shared": shared_training.paired_p(pairs, inflation).min(),
            }
        )
    return (pd.DataFrame(found) < ALPHA).mean()


def main() -> None:
    for name, noise, conditions in [
        ("lopo", Noise(), 200),
        ("folds", Noise(), 120),
        ("test_on", Noise(), 120),
        ("within", Noise(), 30),
        ("lopo", Noise(gain=1.25), 100),
    ]:
        rates = rejections(noise, SPLITS[name], conditions, draws=300)
        shown = ", ".join(f"{test} {rate:.1%}" for test, rate in rates.items())
        print(f"{name}{', equal signal' * (noise.gain != 1)}: {shown}", flush=True)
    for design, noise in DESIGNS.items():
        for name, cv in SPLITS.items():
            studies = chance(noise, cv, studies=6)
            shown = ", ".join(f"{m} {v.mean():.3f} ± {v.sem():.3f}" for m, v in studies.items())
            print(f"{design}, {name}: {shown}", flush=True)


if __name__ == "__main__":
    with threadpool_limits(1), config_context(assume_finite=True, skip_parameter_validation=True):
        main()
