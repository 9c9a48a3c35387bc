"""What is gained by adding up the decisions of consecutive windows (Rathee et al. 2018)."""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import softmax

from anesflow.stats.scores import classification_scores
from anesflow.summarise.outcome import Outcome
from anesflow.summarise.tables import grouped


def _apart(onsets: np.ndarray, window: float) -> list[int]:
    """The first window, and each next one that does not overlap the last one taken."""
    taken = [0]
    for place, onset in enumerate(onsets):
        if onset >= onsets[taken[-1]] + window - 1e-6:
            taken.append(place)
    return taken


def _runs(rows: pd.DataFrame, classes: list[str], window: float) -> list[tuple[int, np.ndarray]]:
    """Per run of one true class in a recording: that class, and the log-probabilities."""
    rows = rows.sort_values(["recording", "onset"])
    labels = rows[["recording", "y_true"]]
    runs = []
    for _, run in rows.groupby((labels != labels.shift()).any(axis=1).cumsum()):
        probabilities = run[[f"p_{name}" for name in classes]].to_numpy()
        evidence = np.log(probabilities[_apart(run["onset"].to_numpy(), window)].clip(1e-7))
        runs.append((classes.index(run["y_true"].iloc[0]), evidence))
    return runs


def _summed(runs: list[tuple[int, np.ndarray]], count: int) -> dict[str, float] | None:
    """None unless each of the person's classes lasts so long."""
    long = [(truth, evidence) for truth, evidence in runs if len(evidence) >= count]
    if {truth for truth, _ in long} != {truth for truth, _ in runs}:
        return None
    # The mean ranks and decides as the sum does, and does not round to certainty.
    means = [sliding_window_view(evidence, count, axis=0).mean(axis=2) for _, evidence in long]
    truths = np.repeat([truth for truth, _ in long], list(map(len, means)))
    return classification_scores(truths, softmax(np.vstack(means), axis=1))


def accumulated(outcome: Outcome) -> dict[str, pd.DataFrame]:
    if (most := outcome.spec.statistics.accumulate) == 1:
        return {}
    found, columns = [], ["condition", "held_out", "person", "seed"]
    for identity, rows in grouped(outcome.scored, columns):
        condition = outcome.conditions[identity[0]]
        window = outcome.windows_of(rows).window
        runs = _runs(rows, sorted(condition.classes), window)
        for count in range(1, most + 1):
            if scores := _summed(runs, count):
                span = {"decisions": count, "seconds": count * window}
                found.append(dict(zip(columns, identity, strict=True)) | span | scores)
    if not found:
        return {}
    table = grouped(pd.DataFrame(found), [*columns[:2], "decisions", "seconds"]).agg(
        people=("person", "nunique"), accuracy=("accuracy", "mean"), auc=("auc", "mean")
    )
    return {"accumulated": table.reset_index()}
