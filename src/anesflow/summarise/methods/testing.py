"""Sentences on the choice of settings, the scores, and the tests that were really made."""

from collections.abc import Iterator

from anesflow.catalogue.references import GREENHOUSE, HOLM, NADEAU
from anesflow.contracts.summary import Summary
from anesflow.summarise.methods.citing import Citations
from anesflow.summarise.methods.signal import counted
from anesflow.terms import factor_name
from anesflow.wording import in_words, metric_in_words


def factor_in_words(factor: str) -> str:
    name = factor_name(factor)
    return name[0].lower() + name[1:] if name != factor and name[1].islower() else name


def levels_in_words(levels: dict[str, list[str]]) -> str:
    return in_words([f"{factor_in_words(name)} ({'; '.join(own)})" for name, own in levels.items()])


def tuning(summary: Summary) -> Iterator[str]:
    if tune := summary.tuning:
        inner = f"{tune.cv.folds}-fold" if tune.cv.folds else "leave-one-participant-out"
        yield (
            f"Settings were tuned over {levels_in_words(tune.over)} by nested cross-validation: "
            f"each fold took the one of {len(summary.conditions[0].candidates)} candidates with "
            f"the best mean {metric_in_words(summary.statistics.metric)} in a {inner} "
            "cross-validation over its own training participants, so those that it held out "
            "had no part in the choice."
        )


def scoring(summary: Summary) -> Iterator[str]:
    seeds = f" over {summary.repeats} random seeds, and then" * (summary.repeats > 1)
    yield (
        f"The main score, {metric_in_words(summary.statistics.metric)}, was computed for each "
        f"participant and averaged{seeds} over participants."
    )
    if any(row.ci_low is not None for row in summary.means()):
        yield "Its 95% confidence intervals are from the t distribution."


def _between_conditions(summary: Summary, cite: Citations) -> Iterator[str]:
    if not summary.tested_metric or all(row.p_gg is None for row in summary.effects):
        if len(summary.conditions) > 1:
            yield "Differences between the conditions were not tested."
        return
    omitted = {name: list(own) for name, own in summary.statistics.leave_out.items()}
    yield (
        f"Conditions were compared on {metric_in_words(summary.tested_metric)} by a "
        f"repeated-measures ANOVA over {counted(summary.tested_people, 'participant')}, with the "
        f"Greenhouse-Geisser correction{cite(GREENHOUSE)}, and by paired t-tests with Holm's "
        f"correction within each factor{cite(HOLM)}, at α = {summary.statistics.alpha:g}."
    )
    if omitted:
        yield f"These tests left out {levels_in_words(omitted)}."
    if "tested_time" in summary.tables:
        yield "They used only the time that all conditions scored."
    if any(row.p_shared != row.p_gg for row in summary.effects if row.p_gg) and any(
        one.design.cv.scheme != "none" and not one.design.cv.is_within for one in summary.conditions
    ):
        yield (
            "As folds share training data, p-values were also computed with Nadeau and Bengio's "
            f"correction of the variance{cite(NADEAU)}."
        )


def tests(summary: Summary, cite: Citations) -> Iterator[str]:
    def has(table: str) -> bool:
        return any(row.get("p") is not None for row in summary.tables.get(table, []))

    yield from _between_conditions(summary, cite)
    if has("anova_type2"):
        yield "A type II ANOVA that treats all scores as independent was also computed."
    if has("comparisons"):
        yield (
            f"Scores were compared with those of {in_words(summary.against)} by paired t-tests on "
            f"the participants in both, with Holm's correction{cite(HOLM)}."
        )
    if has("contrasts"):
        pairs = in_words([" against ".join(pair) for pair in summary.statistics.contrasts])
        yield (
            f"Participants' mean predictions were compared between states ({pairs}) by paired "
            f"t-tests with Holm's correction{cite(HOLM)}."
        )
    if has("anova_mixed"):
        yield "Mean predictions were analysed by a mixed ANOVA of group × state."
