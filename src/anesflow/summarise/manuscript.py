"""An experiment's tables as a manuscript shows them."""

import pandas as pd

from anesflow import terms
from anesflow.summarise.outcome import Outcome

# Columns that hold a regression's values or errors, or may.
_MEASURED = {
    *("metric", "mae", "bias", "mean_pred", "difference"),
    *("loss", "constant_score", "nested", "inner_score"),
}


def caption_of(outcome: Outcome, name: str, table: pd.DataFrame) -> str:
    caption = f"{outcome.spec.name}: {name.replace('_', ' ')}"
    caption += " (simulated data)" if outcome.spec.simulated else ""
    is_optimistic = outcome.is_optimistic or (
        name.startswith("comparisons") and table["optimistic"].any()
    )
    caption += " (optimistic: random split)" if is_optimistic else ""
    if not outcome.spec.classification and _MEASURED.intersection(table):
        unit = terms.error_unit(outcome.conditions)
        caption += f". Any target value, bias, MAE or RMSE is in {unit}."
    return caption


def in_words(outcome: Outcome, table: pd.DataFrame) -> pd.DataFrame:
    """With words for the settings that head its columns or name its effects."""
    factors = [*outcome.factors, *(outcome.spec.tuning.over if outcome.spec.tuning else ())]
    named = {
        column: table[column].map(terms.effect_name, na_action="ignore")
        for column in ("effect", "factor")
        if column in table and column not in factors
    }
    headings = {f: terms.factor_label(f, table[f]) for f in factors if f in table}
    return table.assign(**named).rename(columns=headings)
