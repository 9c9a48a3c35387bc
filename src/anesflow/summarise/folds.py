"""What the folds' records say: how they were trained, and what their models rely on."""

from collections import Counter
from statistics import fmean

import numpy as np
import pandas as pd

from anesflow.contracts.fold import FoldRecord
from anesflow.contracts.summary import Provenance
from anesflow.stats.pairwise import interval_half_width
from anesflow.store import Store
from anesflow.summarise.outcome import CROSS_VALIDATION, Outcome
from anesflow.summarise.tables import grouped

Folds = dict[str, FoldRecord]


def read_folds(store: Store, outcome: Outcome) -> Folds:
    keys = dict.fromkeys(key for condition in outcome.conditions for key in condition.folds)
    return {key: FoldRecord.read(store, key) for key in keys}


def provenance(outcome: Outcome, folds: Folds) -> Provenance:
    return Provenance(
        folds=len(folds),
        parameters=[folds[condition.folds[0]].parameters for condition in outcome.conditions],
        devices=Counter(fold.device for fold in folds.values()),
        lacked_gpu=sum(fold.lacked_gpu for fold in folds.values()),
        versions=sorted({pair for fold in folds.values() for pair in fold.versions.items()}),
    )


def training_table(outcome: Outcome, folds: Folds) -> pd.DataFrame:
    """A row per condition: its folds' means, and the score of their best constant guess."""
    guesses = outcome.scored.groupby(["condition", "person"])["_constant"].mean()
    constant = guesses.groupby("condition").mean()
    rows = []
    for number, condition in enumerate(outcome.conditions):
        own = [folds[key] for key in condition.folds]
        # Only in the log, so that the same study always gives the same tables.
        print(f"{fmean(f.training_seconds for f in own):.1f} s to train a fold", condition.title)
        rows.append(
            {
                "condition": number,
                "folds": len(own),
                "parameters": round(fmean(fold.parameters for fold in own)),
                "windows": round(fmean(fold.windows for fold in own)),
                "epochs": fmean(len(fold.curve) for fold in own) or np.nan,
                "constant_score": constant.get(number, np.nan),
            }
        )
    return pd.DataFrame(rows)


def learning_curves(outcome: Outcome, folds: Folds) -> pd.DataFrame:
    rows = [
        (number, key, point.epoch, point.loss, point.validation_loss, point.held_out_loss)
        for number, condition in enumerate(outcome.conditions)
        for key in condition.folds
        for point in folds[key].curve
    ]
    losses = ["loss", "validation_loss", "held_out_loss"]
    curves = pd.DataFrame(rows, columns=["condition", "fold", "epoch", *losses])
    return curves.astype(dict.fromkeys(losses, float))


def reliance_tables(outcome: Outcome, folds: Folds) -> dict[str, pd.DataFrame]:
    rows = [
        dict(row) | dict(evaluation.people[row.person]) | {"condition": number}
        for number, condition in enumerate(outcome.conditions)
        for evaluation in condition.evaluations
        if not evaluation.is_transfer
        for row in folds[evaluation.fold].reliance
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
    table.insert(4, "metric", "accuracy" if outcome.spec.classification else "mae")
    return {"reliance": table}
