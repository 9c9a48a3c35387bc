"""How many windows of each true class or band were taken for each."""

import numpy as np
import pandas as pd

from anesflow.summarise.outcome import Outcome
from anesflow.summarise.tables import grouped


def _counts(truth: pd.Series, chosen: pd.Series, rows: list[str], columns: list[str]) -> pd.Series:
    cells = pd.MultiIndex.from_product([rows, columns], names=["true", "predicted"])
    return truth.groupby([truth, chosen]).size().reindex(cells, fill_value=0)


def _of_condition(outcome: Outcome, number: int, rows: pd.DataFrame) -> pd.Series:
    condition = outcome.conditions[number]
    if condition.design.target == "state":
        return _counts(rows["state"], rows["y_pred"], outcome.states_in(rows), condition.classes)
    if outcome.spec.classification:
        return _counts(rows["y_true"], rows["y_pred"], condition.classes, condition.classes)
    names, edges = list(condition.bands), list(condition.bands.values())[1:]
    truth, chosen = (
        pd.Series(np.array(names)[np.digitize(rows[column], edges)])
        for column in ("y_true", "y_pred")
    )
    return _counts(truth, chosen, names, names)


def confusion_tables(outcome: Outcome) -> dict[str, pd.DataFrame]:
    """Where the classes are states, each state has its row, scored or not."""
    by_state = [n for n, c in enumerate(outcome.conditions) if c.design.target == "state"]
    everything = outcome.predictions
    counted = everything["condition"].isin(by_state) | everything.index.isin(outcome.scored.index)
    parts = []
    for (number, cohort), rows in grouped(everything[counted], ["condition", "held_out"]):
        if not (outcome.spec.classification or outcome.conditions[number].bands):
            continue
        counts = _of_condition(outcome, number, rows)
        share = counts / counts.groupby("true").transform("sum")
        windows = counts / outcome.spec.repeats if outcome.spec.repeats > 1 else counts
        cells = pd.DataFrame({"n": windows, "share": share}).reset_index()
        where = {"condition": number, "held_out": cohort}
        parts.append(cells.assign(**where)[[*where, *cells]])
    return {"confusion": pd.concat(parts, ignore_index=True)} if parts else {}
