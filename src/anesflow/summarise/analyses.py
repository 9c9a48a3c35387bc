"""The further tables that a design or its `statistics` call for."""

import pandas as pd

from anesflow.summarise.agreement import performance_errors
from anesflow.summarise.confusion import confusion_tables
from anesflow.summarise.contrasts import contrast_states
from anesflow.summarise.folds import Folds
from anesflow.summarise.inference import Inference
from anesflow.summarise.outcome import Outcome
from anesflow.summarise.timing import timing_tables


def further_tables(outcome: Outcome, folds: Folds, found: Inference) -> dict[str, pd.DataFrame]:
    """Each has the number of its `condition`, and no levels yet."""
    tables = confusion_tables(outcome) | performance_errors(outcome)
    return tables | contrast_states(outcome, found) | timing_tables(outcome, folds)
