"""An experiment's held-out predictions, gathered from its folds."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from anesflow.config.settings import Preprocess
from anesflow.contracts.summary import ConditionSpec, Evaluated, OutcomeSpec
from anesflow.store import Store

CROSS_VALIDATION = "cross-validation"
WHO = ["dataset", "participant", "group"]


@dataclass(frozen=True)
class Outcome:
    """`predictions` has the public columns, and `condition` (its number) and `person`.

    Its `_grid` is a place in the condition's `variants`: of the candidates with a row's windows,
    the one that `tune` chose most often.
    """

    spec: OutcomeSpec
    predictions: pd.DataFrame

    @property
    def conditions(self) -> list[ConditionSpec]:
        return self.spec.conditions

    @property
    def variants(self) -> list[ConditionSpec]:
        return [variant for condition in self.conditions for variant in condition.variants]

    def windows_of(self, rows: pd.DataFrame) -> Preprocess:
        """Settings with the window and stride of rows that are of one condition and grid."""
        condition = self.conditions[rows["condition"].iloc[0]]
        return condition.variants[rows["_grid"].iloc[0]].preprocess

    @property
    def factors(self) -> list[str]:
        return list(self.conditions[0].levels)

    @property
    def metric(self) -> str:
        return self.spec.statistics.metric

    @cached_property
    def levels(self) -> dict[str, list[str]]:
        """Of the factors that have more than one."""
        levels = {f: [c.levels[f] for c in self.conditions] for f in self.factors}
        return {f: list(dict.fromkeys(all_)) for f, all_ in levels.items() if len(set(all_)) > 1}

    @cached_property
    def scored(self) -> pd.DataFrame:
        """The predictions that have a true value, in each condition's `score_states`."""
        rows = self.predictions
        wanted = rows["y_true"].notna()
        for number, condition in enumerate(self.conditions):
            if states := condition.design.score_states:
                wanted &= (rows["condition"] != number) | rows["state"].isin(states)
        return rows[wanted]

    def states_in(self, rows: pd.DataFrame) -> list[str]:
        """The states that these rows are in, in the order of their own datasets."""
        ordered = (s for name in pd.unique(rows["dataset"]) for s in self.spec.dataset_states[name])
        present = set(rows["state"])
        return [state for state in dict.fromkeys(ordered) if state in present]

    @cached_property
    def names(self) -> list[str]:
        """States and classes, in the order that gives each its colour."""
        classes = [name for condition in self.conditions for name in condition.classes]
        is_cut = self.conditions[0].design.target != "state"
        return list(dict.fromkeys([*(classes if is_cut else ()), *self.spec.states, *classes]))

    @property
    def is_optimistic(self) -> bool:
        return any(condition.optimistic for condition in self.conditions)

    def title(self, condition: int) -> str:
        return self.conditions[condition].title

    @cached_property
    def cohorts(self) -> list[str]:
        """The cross-validated people, and each test dataset."""
        return sorted(pd.unique(self.predictions["held_out"]), key=lambda c: c != CROSS_VALIDATION)


def on_one_grid(rows: pd.DataFrame) -> pd.DataFrame:
    """Of one condition's rows, those with the windows that `tune` chose most often."""
    return rows[rows["_grid"].isin(rows.drop_duplicates(["person", "seed"])["_grid"].mode()[:1])]


def cohort_of(evaluation: Evaluated) -> str:
    return f"test on {evaluation.people[0].dataset}" if evaluation.is_transfer else CROSS_VALIDATION


def _evaluation(
    store: Store, spec: OutcomeSpec, condition: ConditionSpec, evaluation: Evaluated
) -> pd.DataFrame:
    folder = store.product(evaluation.rule, evaluation.key)
    stored = pd.read_parquet(folder / "predictions.parquet")
    people = pd.DataFrame(map(dict, evaluation.people), dtype=object)
    rows = people.iloc[stored["person"]].reset_index(drop=True)
    rows = rows.join(stored[["recording", "state", "onset"]]).assign(**condition.levels)
    outputs = stored.filter(like="output_").to_numpy()
    trained = rows["state"].isin(condition.trained_states) & stored["y"].notna()
    if spec.classification:
        classes = sorted(condition.classes)
        rows["y_true"] = stored["y"].map(dict(enumerate(classes))).astype(rows["state"].dtype)
        rows["y_pred"] = np.array(classes, object)[outputs.argmax(axis=1)]
        for name in condition.classes:
            rows[f"p_{name}"] = outputs[:, classes.index(name)]
    else:
        rows["y_true"], rows["y_pred"] = stored["y"], outputs[:, 0]
    # What the best constant guess would have scored. Folds made by anesflow 0.1 did not record it.
    misses = (stored.get("constant", np.nan) - stored["y"]).abs()
    rows["_constant"] = 1 - misses.clip(upper=1) if spec.classification else misses
    return rows.assign(
        trained=trained,
        seed=evaluation.seed,
        held_out=cohort_of(evaluation),
    )


def _condition(store: Store, spec: OutcomeSpec, condition: ConditionSpec) -> pd.DataFrame:
    grids = [variant.preprocess.grid for variant in condition.variants]
    wins = Counter(evaluation.candidate for evaluation in condition.evaluations)
    usual = {grids[candidate]: candidate for candidate, _ in reversed(wins.most_common())}
    rows = pd.concat(
        _evaluation(store, spec, condition, one).assign(_grid=usual[grids[one.candidate]])
        for one in condition.evaluations
    )
    # A random split scatters each recording over the folds.
    return rows.sort_values(["recording", "onset"]) if condition.optimistic else rows


def gather_outcome(store: Store, spec: OutcomeSpec) -> Outcome:
    parts = [
        _condition(store, spec, condition).assign(condition=number)
        for number, condition in enumerate(spec.conditions)
    ]
    rows = pd.concat(parts, ignore_index=True)
    recordings = [(r.dataset, r.participant) for c in spec.conditions for r in c.recordings]
    people = pd.DataFrame(recordings, columns=["dataset", "participant"]).drop_duplicates()
    prefix = people["dataset"] + " " if people["dataset"].nunique() > 1 else ""
    people = people.assign(person=prefix + "sub-" + people["participant"], _rank=range(len(people)))
    rows = rows.merge(people, on=["dataset", "participant"])
    rows = rows.sort_values(["condition", "_rank", "seed"], kind="stable", ignore_index=True)
    # A model that saw simulated data makes every score a simulated one.
    return Outcome(spec, rows.drop(columns="_rank").assign(simulated=bool(spec.simulated)))
