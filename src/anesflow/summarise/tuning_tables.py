"""What nested selection chose, and what choosing on the scored people would have claimed."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from anesflow.contracts.summary import ConditionSpec
from anesflow.store import Store
from anesflow.summarise.outcome import Outcome, cohort_of
from anesflow.summarise.tuning import Selection, best_of, mean_scores, people_scores
from anesflow.wording import LOWER_IS_BETTER

Row = dict[str, object]
_NESTED = -1


def _by_person(outcome: Outcome, selections: list[Selection]) -> pd.DataFrame:
    known = outcome.predictions.drop_duplicates(["dataset", "participant"])
    names = known.set_index(["dataset", "participant"])["person"].to_dict()
    return pd.DataFrame(
        {"condition": number, "person": names.get((who.dataset, who.participant)), **dict(who)}
        | condition.levels
        | {"held_out": cohort_of(choice.chosen), "seed": choice.chosen.seed}
        | candidate.tuned
        | {"inner_score": choice.inner[place], "chosen": place == choice.chosen.candidate}
        for number, condition in enumerate(outcome.conditions)
        for choice in selections[number].choices
        for who in choice.chosen.people
        for place, candidate in enumerate(condition.candidates)
    )


def _outer_scores(
    store: Store, outcome: Outcome, condition: ConditionSpec, places: list[int]
) -> pd.DataFrame:
    """People × candidates, and the chosen one's: means over the seeds at `places`."""
    parts = []
    for place in places:
        own = [[candidate.evaluations[place]] for candidate in condition.candidates]
        scores = people_scores(store, outcome.spec, condition, own)
        scores[_NESTED] = scores[condition.evaluations[place].candidate]
        parts.append(scores)
    return pd.concat(parts).groupby(level=[0, 1]).mean()


def _cohort(
    store: Store, outcome: Outcome, number: int, selection: Selection, cohort: str
) -> tuple[list[Row], Row]:
    condition, metric = outcome.conditions[number], outcome.metric
    places = [i for i, one in enumerate(condition.evaluations) if cohort_of(one) == cohort]
    choices = [selection.choices[place] for place in places]
    scores = _outer_scores(store, outcome, condition, places)
    *outer, nested = mean_scores(scores)
    inner = pd.DataFrame([choice.inner for choice in choices]).mean()
    where: Row = {"condition": number, "held_out": cohort}
    candidates: list[Row] = []
    for place, candidate in enumerate(condition.candidates):
        row = where | {"candidate": place + 1, **candidate.tuned}
        row["wins"] = sum(choice.chosen.candidate == place for choice in choices)
        row |= {"choices": len(choices), "metric": metric}
        row |= {"inner_score": inner[place], "outer_score": outer[place]}
        if selection.final is not None:
            row |= {"final_score": selection.final[place], "exported": place == condition.exported}
        candidates.append(row)
    best = best_of(np.array(outer), metric)
    naive = outer[best]
    return candidates, where | {
        "metric": metric,
        "people": len(scores.dropna(axis=1, how="all").dropna()) * (not np.isnan(nested)),
        "nested": nested,
        "naive": naive,
        "optimism": nested - naive if metric in LOWER_IS_BETTER else naive - nested,
        "candidate": best + 1,
        **condition.candidates[best].tuned,
    }


def tuning_tables(
    store: Store, outcome: Outcome, selections: list[Selection]
) -> tuple[dict[str, pd.DataFrame], dict[str, pd.DataFrame]]:
    """Those with the factors' columns, and those with only the condition's number."""
    if not selections:
        return {}, {}
    found = [
        _cohort(store, outcome, number, selections[number], cohort)
        for number, condition in enumerate(outcome.conditions)
        for cohort in dict.fromkeys(map(cohort_of, condition.evaluations))
    ]
    return {"tuning": _by_person(outcome, selections)}, {
        "tuning_candidates": pd.DataFrame([row for rows, _ in found for row in rows]),
        "tuning_optimism": pd.DataFrame([row for _, row in found]),
    }


def tuning_cautions(outcome: Outcome, selections: list[Selection]) -> Iterator[str]:
    inner = [choice.inner for selection in selections for choice in selection.choices]
    if blind := sum(np.isnan(scores).all() for scores in inner):
        yield (
            f"In {blind} of {len(inner)} choices no candidate had a value of {outcome.metric} "
            "among the training people, so the first was taken and nothing was tuned. Choose "
            "another statistics.metric."
        )
    if any(len({c.preprocess.grid for c in one.variants}) > 1 for one in outcome.conditions):
        yield (
            "The candidates score different windows, so they are compared on the time that all of "
            "them scored. A person's own score is of all the windows of their candidate, and "
            "a figure of time shows the windows that were chosen most often."
        )
