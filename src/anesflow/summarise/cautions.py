"""What a reader must know of an experiment's scores, whatever is tested."""

import math
from collections.abc import Iterator

import pandas as pd

from anesflow.contracts.prepare import MOSTLY_AT_CAP
from anesflow.errors import listing
from anesflow.summarise.outcome import Outcome


def _granger(outcome: Outcome, quality: pd.DataFrame) -> Iterator[str]:
    if not any(c.representation.has_orders for c in outcome.variants):
        return
    rows = quality.dropna(subset="granger_orders")
    recordings = ["dataset", "recording"]
    if len(capped := rows[rows["granger_at_cap"] > MOSTLY_AT_CAP].drop_duplicates(recordings)):
        yield (
            f"Granger's order is at its cap in most windows of {len(capped)} of "
            f"{len(rows.drop_duplicates(recordings))} recordings, so the cap decides it and not "
            "Schwarz's criterion. The features can still tell states apart, but do not read them "
            "as the strength of connections. quality.tsv has the orders."
        )
    if rows["granger_cap"].isna().any():
        yield (
            "Some recordings were prepared before Granger's orders were recorded, so whether its "
            "cap decides them is not known. Delete the results' folder `prepared` and run again: "
            "no fold is trained again."
        )


def _unscored(outcome: Outcome) -> Iterator[str]:
    labelled, who = outcome.predictions.dropna(subset="y_true"), ["condition", "person"]
    people = labelled[who].drop_duplicates()
    kept = outcome.scored[who].drop_duplicates()
    if len(lost := pd.concat([people, kept]).drop_duplicates(keep=False)):
        names = listing(lost["person"].unique())
        yield f"Not scored, for want of a state in score_states: {names}."


def _other_ranges(outcome: Outcome) -> Iterator[str]:
    for condition in () if outcome.spec.classification else outcome.conditions:
        if len(stated := [unit for unit in condition.distinct_units if unit]) > 1:
            yield (
                f"The unit of {condition.design.target} is not the same in "
                f"{listing(condition.units)} ({listing(stated)}), yet one model predicts it in "
                "all. Values are not converted: `rescale` the target, or correct its `unit`."
            )
        extents = {name: extent for name, extent in condition.extents.items() if extent}
        if extents and not math.isclose(min(extents.values()), max(extents.values())):
            yield (
                f"The range of {condition.design.target} is not the same in "
                f"{listing(extents)}, yet one model predicts it in all. If the units differ, its "
                "errors mean little: `rescale` the target to one range."
            )


def _blocks_of_a_series(outcome: Outcome) -> Iterator[str]:
    if any(c.is_series and c.design.cv.scheme == "within" for c in outcome.conditions):
        yield (
            "Under `within`, a slowly changing target is low in training when it is high in the "
            "held-out block. So with no signal r, r2, ccc, pk and auc fall below their usual "
            "chance level, and they understate a weak signal."
        )


def cautions(outcome: Outcome, quality: pd.DataFrame) -> list[str]:
    found = [
        *_granger(outcome, quality),
        *_unscored(outcome),
        *_other_ranges(outcome),
        *_blocks_of_a_series(outcome),
    ]
    return list(dict.fromkeys(found))
