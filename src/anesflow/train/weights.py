"""Sample weights that balance states, people, datasets and agents (thesis, §5.2.4)."""

import numpy as np
import pandas as pd

from anesflow.contracts.fold import Strata


def sample_weights(index: pd.DataFrame, strata: Strata | None) -> np.ndarray:
    """From the training windows alone. They sum to the number of windows."""
    if strata is None:
        return np.ones(len(index))
    rows = index[["person", "state", "y"]].copy()
    rows["dataset"] = np.array(strata.datasets)[rows["person"]]
    rows["agent"] = np.array(strata.agents)[rows["dataset"]]
    # The thesis also divides by the number of agents, which normalising undoes.
    counts = rows.groupby(["person", "state"])["y"].transform("size").to_numpy(float, copy=True)
    for group, member in [("person", "state"), ("dataset", "person"), ("agent", "dataset")]:
        counts *= rows.groupby(group)[member].transform("nunique").to_numpy()
    weights = pd.Series(1 / counts, rows.index)
    if strata.equal_targets:
        weights /= weights.groupby(rows["y"]).transform("sum")
    elif strata.by_target:
        # As printed. A state's size divides twice, so the rarer class gets most of the weight.
        weights /= weights.groupby(rows["y"]).transform("size")
    return (len(rows) * weights / weights.sum()).to_numpy(copy=True)
