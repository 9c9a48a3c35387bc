"""What the models of each condition rely on, over the held-out people."""

import pandas as pd

from anesflow.stats.pairwise import interval_half_width
from anesflow.store import Store
from anesflow.summarise.outcome import CROSS_VALIDATION, Outcome
from anesflow.summarise.tables import grouped


def reliance_tables(store: Store, outcome: Outcome) -> dict[str, pd.DataFrame]:
    rows = [
        row | evaluation["people"][row["person"]] | {"condition": number}
        for number, condition in enumerate(outcome.conditions)
        for evaluation in condition["evaluations"]
        for row in store.record(evaluation["rule"], evaluation["key"]).get("reliance", ())
    ]
    if not rows:
        return {}
    parts = ["condition", "part", "name"]
    people = grouped(pd.DataFrame(rows), [*parts, "dataset", "participant"])["loss"].mean()
    table = grouped(people.reset_index(), parts)["loss"].agg(
        people="size", loss="mean", half=interval_half_width
    )
    half = table.pop("half")
    table = table.assign(ci_low=table["loss"] - half, ci_high=table["loss"] + half).reset_index()
    table.insert(1, "held_out", CROSS_VALIDATION)
    table.insert(4, "metric", "accuracy" if outcome.spec["classification"] else "mae")
    return {"reliance": table}
