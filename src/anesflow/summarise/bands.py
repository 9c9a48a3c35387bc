"""A regression's errors pooled over windows, and in the bands of its target."""

import numpy as np
import pandas as pd

from anesflow.stats.bands import against_the_rest
from anesflow.stats.scores import regression_scores
from anesflow.summarise.outcome import WHO, Outcome
from anesflow.summarise.tables import grouped


def _errors(rows: pd.DataFrame, repeats: int) -> dict[str, float]:
    errors = rows["y_pred"] - rows["y_true"]
    sizes = {"n": len(rows) // repeats, "bias": errors.mean()}
    return sizes | {"mae": errors.abs().mean(), "mse": (errors**2).mean()}


def _decisions(rows: pd.DataFrame) -> pd.DataFrame:
    return against_the_rest(rows["_true_band"].to_numpy(), rows["_chosen_band"].to_numpy())


def _over_bands(rows: pd.DataFrame) -> dict[str, float]:
    plain = (rows["_true_band"] == rows["_chosen_band"]).mean()
    return {"band_accuracy": plain} | dict(_decisions(rows).mean())


def band_tables(outcome: Outcome) -> dict[str, pd.DataFrame]:
    if outcome.spec.classification:
        return {}
    tables: dict[str, list[dict[str, object]]] = {"pooled": [], "bands": [], "band_scores": []}
    scored, repeats = outcome.scored, outcome.spec.repeats
    for (number, cohort), rows in grouped(scored, ["condition", "held_out"]):
        where = {"condition": number, "held_out": cohort}
        scores = regression_scores(rows["y_true"].to_numpy(), rows["y_pred"].to_numpy())
        pooled = where | _errors(rows, repeats) | {m: scores[m] for m in ("rmse", "r2", "r")}
        if bands := outcome.conditions[number].bands:
            edges = list(bands.values())[1:]
            rows = rows.assign(
                _true_band=np.digitize(rows["y_true"], edges),
                _chosen_band=np.digitize(rows["y_pred"], edges),
            )
            pooled |= _over_bands(rows)
            for band, decided in _decisions(rows).iterrows():
                errors = _errors(rows[rows["_true_band"] == band], repeats)
                tables["bands"].append(where | {"band": list(bands)[band]} | errors | dict(decided))
            for who, own in grouped(rows, ["person", *WHO]):
                person = dict(zip(["person", *WHO], who, strict=True))
                own_scores = _errors(own, repeats) | _over_bands(own)
                tables["band_scores"].append(where | person | own_scores)
        tables["pooled"].append(pooled)
    return {name: pd.DataFrame(rows) for name, rows in tables.items() if rows}
