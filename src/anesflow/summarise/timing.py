"""How long the folds took to train. Unlike the other tables, it differs between two runs."""

import pandas as pd

from anesflow.summarise.folds import Folds
from anesflow.summarise.outcome import Outcome
from anesflow.summarise.tables import grouped


def timing_tables(outcome: Outcome, folds: Folds) -> dict[str, pd.DataFrame]:
    if not outcome.spec.statistics.timing:
        return {}
    rows = pd.DataFrame(
        {"condition": number} | folds[key].model_dump(include={"device", "training_seconds"})
        for number, condition in enumerate(outcome.conditions)
        for key in condition.folds
    )
    table = grouped(rows, ["condition", "device"])["training_seconds"].agg(
        folds="size", seconds="mean", shortest="min", longest="max"
    )
    table["relative"] = table["seconds"] / table.groupby("device")["seconds"].transform("min")
    return {"timing": table.reset_index()}
