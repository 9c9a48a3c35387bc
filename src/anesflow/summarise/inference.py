"""The tests that an experiment's design calls for. Each says why if it cannot be made."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd

from anesflow.errors import listing
from anesflow.stats import anova, between, pairwise, shared_training
from anesflow.summarise.outcome import CROSS_VALIDATION, Outcome
from anesflow.summarise.shared_time import Side, Tested, on_shared_time, sides_of
from anesflow.summarise.tables import grouped
from anesflow.summarise.units import choose_metric

SHARED_TIME = "shared time"


@dataclass
class Inference:
    # That of the tests between conditions, or None if their errors are in different units.
    metric: str | None
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    # By the name of the table that they explain.
    notes: dict[str, list[str]] = field(default_factory=dict)
    # The notes that change what may be concluded.
    warnings: list[str] = field(default_factory=list)
    people: int = 0

    def note(self, table: str, text: str) -> None:
        self.notes.setdefault(table, []).append(text)

    def warn(self, table: str, text: str) -> None:
        if text not in self.warnings:
            self.note(table, text)
            self.warnings.append(text)


def tested_scores(scores: pd.DataFrame) -> pd.DataFrame:
    """The cross-validated people or, in a design without any, those of the test datasets."""
    cross_validated = scores[scores["held_out"] == CROSS_VALIDATION]
    return cross_validated if len(cross_validated) else scores


def inflation_of(sides: Sequence[Side]) -> float:
    """How much more the mean of people's scores varies because their folds share training data."""

    def of(side: Side) -> float:
        is_cross_validated = (side.scores["held_out"] == CROSS_VALIDATION).any()
        if not is_cross_validated or side.described.design.cv.is_within:
            return 1.0
        folds = sum(not evaluation.is_transfer for evaluation in side.described.evaluations)
        return shared_training.variance_inflation(folds // side.outcome.spec.repeats)

    return max(map(of, sides))


def _time_table(sides: list[Side], tested: list[Tested], metric: str) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "condition": side.condition,
            "windows_scored": one.scored_windows,
            "windows_tested": one.tested_windows,
            "left_out": one.left_out,
            "people": int(one.scores[metric].count()),
            "metric": metric,
            "mean": one.scores[metric].mean(),
        }
        for side, one in zip(sides, tested, strict=True)
    )


def _shared_scores(sides: list[Side], metric: str, found: Inference) -> pd.DataFrame:
    if len({frozenset(side.scores["dataset"]) for side in sides}) > 1:
        raise anova.Untestable("Cells are missing: the conditions score different datasets.")
    tested = on_shared_time(sides, classes_may_differ=True)
    scores = pd.concat([one.scores for one in tested if len(one.scores)] or [tested[0].scores])
    if all(one.is_whole for one in tested):
        return scores
    if not all(one.tested_windows for one in tested):
        raise anova.Untestable("The conditions scored different times, and share none to test on.")
    found.tables["scores_tested"] = scores.reset_index(drop=True)
    found.tables["tested_time"] = _time_table(sides, tested, metric)
    least, most = (pick(one.left_out for one in tested) for pick in (min, max))
    share = f"{least:.1%} to {most:.1%}" if most else "none"
    found.warn(
        "anova",
        "The conditions scored different windows, so they are tested on the time that all of them "
        f"scored. That leaves out {share} of a condition's windows. The other tables and the "
        "figures show each condition's own full score.",
    )
    return scores


def _test_levels(
    outcome: Outcome, sides: list[Side], metric: str, factors: list[str], found: Inference
) -> None:
    scores = _shared_scores(sides, metric, found)
    design, inflation = (scores, metric, "person", factors), inflation_of(sides)
    effects, pairs = anova.rm_anova(*design), pairwise.pairwise_tests(*design)
    families = (family for _, family in pairs.groupby("factor"))
    tables = {
        "anova": effects.assign(p_shared=shared_training.anova_p(effects, inflation)),
        "pairwise": pairs.assign(
            p_shared=pd.concat(shared_training.paired_p(one, inflation) for one in families)
        ),
    }
    if outcome.spec.statistics.type2:
        tables["anova_type2"] = between.type2_anova(scores, metric, factors)
    marks: dict[str, object] = {"metric": metric} if metric != outcome.metric else {}
    if "tested_time" in found.tables:
        left_out = found.tables["tested_time"]["left_out"].max()
        marks |= {"tested_on": SHARED_TIME, "left_out": left_out}
    found.tables |= {name: table.assign(**marks) for name, table in tables.items()}
    if constant := list(effects["effect"][effects["F"].isna()]):
        found.note("anova", f"No test of {listing(constant)}: it does not vary between people.")
    found.people = scores.dropna(subset=metric)["person"].nunique()
    predicted = outcome.predictions[outcome.predictions["held_out"].isin(scores["held_out"])]
    if lacking := predicted["person"].nunique() - found.people:
        found.warn("anova", f"Left out, for want of a value of {metric}: {lacking} of the people.")


def compare_levels(outcome: Outcome, scores: pd.DataFrame, found: Inference) -> None:
    scores, levels = tested_scores(scores), dict(outcome.levels)
    for factor, omitted in outcome.spec.statistics.leave_out.items():
        scores = scores[~scores[factor].isin(omitted)]
        levels[factor] = [level for level in levels.get(factor, []) if level not in omitted]
        found.note(
            "anova", f"Left out of the tests, by the study file: {factor} {listing(omitted)}."
        )
    factors = [factor for factor, kept in levels.items() if len(kept) > 1]
    found.tables["anova"] = pd.DataFrame(columns=[*anova.COLUMNS, "p_shared"])
    found.tables["pairwise"] = pd.DataFrame(columns=[*pairwise.COLUMNS, "p_shared"])
    sides = sides_of(outcome, scores)
    choice = choose_metric(outcome.metric, sides)
    found.metric = choice.metric
    if choice.caution:
        found.warn("anova", choice.caution)
    if not factors:
        found.note("anova", anova.ONE_CONDITION)
    elif unscored := [factor for factor in factors if set(levels[factor]) - set(scores[factor])]:
        found.warn("anova", f"Cells are missing: a level of {listing(unscored)} has no score.")
    elif choice.metric:
        try:
            _test_levels(outcome, sides, choice.metric, factors, found)
        except anova.Untestable as reason:
            found.warn("anova", f"The conditions are not tested. {reason}")
    if len({frozenset(side.described.classes) for side in sides}) > 1:
        found.note(
            "anova",
            "The conditions have other classes by design, so each is scored on its own, and "
            "what chance would score is not the same for all.",
        )


def compare_groups(outcome: Outcome, by_state: pd.DataFrame, found: Inference) -> None:
    """In a regression, the mean predictions of a dataset's groups across the states."""
    if outcome.spec.classification:
        return
    columns = ["condition", *outcome.factors, "dataset"]
    tables: dict[str, list[pd.DataFrame]] = {"anova_mixed": [], "simple_effects": []}
    for identity, rows in grouped(by_state.dropna(subset="group"), columns):
        states = outcome.states_in(rows)
        if rows["group"].nunique() < 2 or len(states) < 2:
            continue
        rows = rows.sort_values("state", key=lambda c: c.map(states.index), kind="stable")
        design = (rows, "mean_pred", "person", "group", "state")
        where = dict(zip(columns, identity, strict=True))
        try:
            results = between.mixed_anova(*design), between.simple_effects(*design)
        except anova.Untestable as reason:
            found.warn("anova_mixed", f"{where['dataset']} is not tested. {reason}")
            continue
        for parts, result in zip(tables.values(), results, strict=True):
            parts.append(result.assign(**where)[[*columns, *result]])
    found.tables |= {name: pd.concat(parts) for name, parts in tables.items() if parts}
