"""A continuous prediction judged as a choice between bands, as in Afshar et al. 2021."""

import numpy as np
import pandas as pd
from sklearn.metrics import multilabel_confusion_matrix


def against_the_rest(truth: np.ndarray, chosen: np.ndarray) -> pd.DataFrame:
    """A row per band that is ever the true one. The AUC is that of the yes-or-no decision."""
    present = np.unique(truth)
    tables = multilabel_confusion_matrix(truth, chosen, labels=present).reshape(-1, 4)
    rejected, false, missed, hit = (pd.Series(counts, present) for counts in tables.T)
    sensitivity, specificity = hit / (hit + missed), rejected / (rejected + false)
    return pd.DataFrame(
        {
            "sensitivity": sensitivity,
            "specificity": specificity,
            "precision": (hit / (hit + false)).fillna(0),
            "f1": 2 * hit / (2 * hit + false + missed),
            "auc": (sensitivity + specificity) / 2,
            "ovr_accuracy": (hit + rejected) / len(truth),
        }
    )
