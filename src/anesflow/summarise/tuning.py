"""Nested selection: each fold takes the candidate that did best among its training people."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from anesflow.contracts.summary import ConditionSpec, Evaluated, OutcomeSpec
from anesflow.store import Store
from anesflow.summarise.outcome import gather_outcome
from anesflow.summarise.shared_time import on_shared_time, sides_of
from anesflow.summarise.tables import scores_by_seed, scores_over_seeds
from anesflow.wording import LOWER_IS_BETTER

_PERSON = ["dataset", "participant"]
# Scores that agree to so many decimals are tied.
_DECIMALS = 10


@dataclass(frozen=True)
class Choice:
    """Of one outer evaluation."""

    chosen: Evaluated
    # By candidate.
    inner: np.ndarray


@dataclass(frozen=True)
class Selection:
    """Of one condition."""

    choices: list[Choice]
    # By candidate, the scores that choose what is exported.
    final: np.ndarray | None


def mean_scores(scores: pd.DataFrame) -> np.ndarray:
    """Of people × candidates. All are judged on the same people, so none gains by missing some."""
    judged = scores.dropna(axis=1, how="all").dropna()
    return judged.mean().reindex(scores.columns).to_numpy(float)


def best_of(scores: np.ndarray, metric: str) -> int:
    """The first of the best. A candidate without a score comes last."""
    losses = (scores if metric in LOWER_IS_BETTER else -scores).round(_DECIMALS)
    return int(np.argmin(np.where(np.isnan(losses), np.inf, losses)))


def people_scores(
    store: Store, spec: OutcomeSpec, condition: ConditionSpec, own: Sequence[Sequence[Evaluated]]
) -> pd.DataFrame:
    """People × candidates, from each candidate's `own` evaluations, on the time that all scored."""
    candidates = [
        candidate.model_copy(update={"evaluations": list(evaluations)})
        for candidate, evaluations in zip(condition.candidates, own, strict=True)
    ]
    outcome = gather_outcome(store, spec.model_copy(update={"conditions": candidates}))
    sides = sides_of(outcome, scores_over_seeds(outcome, scores_by_seed(outcome, outcome.scored)))
    people = pd.MultiIndex.from_tuples(
        [(who.dataset, who.participant) for one in own[0] for who in one.people], names=_PERSON
    )
    table = pd.DataFrame(np.nan, people, range(len(candidates)))
    for side, tested in zip(sides, on_shared_time(sides, classes_may_differ=False), strict=True):
        if len(tested.scores):
            table[side.condition] = tested.scores.set_index(_PERSON)[outcome.metric].astype(float)
    return table


def _select(store: Store, spec: OutcomeSpec, condition: ConditionSpec) -> Selection:
    known: dict[tuple[str, ...], np.ndarray] = {}

    def scores(inner: list[tuple[Evaluated, ...]]) -> np.ndarray:
        keys = tuple(evaluation.key for evaluation in inner[0])
        if keys not in known:
            known[keys] = mean_scores(people_scores(store, spec, condition, inner))
        return known[keys]

    choices = []
    for rivals in zip(*(own.evaluations for own in condition.candidates), strict=True):
        inner = scores([evaluation.inner for evaluation in rivals])
        best = best_of(inner, spec.statistics.metric)
        choices.append(Choice(rivals[best].model_copy(update={"candidate": best}), inner))
    among_all = [candidate.among_all for candidate in condition.candidates]
    return Selection(choices, scores(among_all) if among_all[0] else None)


def settle(store: Store, spec: OutcomeSpec) -> tuple[OutcomeSpec, list[Selection]]:
    """The experiment with the chosen evaluations in each tuned condition, and how they won."""
    if not spec.tuning:
        return spec, []
    selections = [_select(store, spec, condition) for condition in spec.conditions]
    metric = spec.statistics.metric
    conditions = [
        condition.model_copy(
            update={
                "evaluations": [choice.chosen for choice in own.choices],
                "exported": None if own.final is None else best_of(own.final, metric),
            }
        )
        for condition, own in zip(spec.conditions, selections, strict=True)
    ]
    return spec.model_copy(update={"conditions": conditions}), selections
