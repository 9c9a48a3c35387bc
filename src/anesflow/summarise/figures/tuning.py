"""Figures of what `tune` chose, and of what more training people bring. Each is of one cohort."""

from collections.abc import Iterator
from statistics import fmean

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from anesflow import drawing, terms
from anesflow.contracts.summary import ConditionSpec
from anesflow.stats.pairwise import interval_half_width
from anesflow.summarise.figures.axes import label_metric
from anesflow.summarise.outcome import Outcome, cohort_of

_MOST_CANDIDATES, _MOST_CONDITIONS = 30, 12

CAPTIONS = {
    "tuning": (
        "Tuning",
        "How often each candidate was chosen, and its mean scores: among the training people, "
        "which chose, and on the held-out people, which did not. The line is the nested score. "
        f"At most {_MOST_CANDIDATES} candidates and {_MOST_CONDITIONS} conditions are drawn.",
    ),
    "training_people": (
        "Score against training people",
        "Means over held-out people with 95% confidence intervals, at the mean number of people "
        "that the folds were trained on. A smaller set lies within each larger one.",
    ),
}


def tuning_plot(outcome: Outcome, candidates: pd.DataFrame, nested: float) -> Figure:
    """`candidates` are those of one condition."""
    number = candidates["condition"].iloc[0]
    rows = candidates.nlargest(_MOST_CANDIDATES, "wins").sort_index()
    tuned = [outcome.conditions[number].candidates[n - 1].tuned for n in rows["candidate"]]
    figure, (wins, scores) = drawing.panels(2, 2, 0.9 + 0.22 * len(rows), sharey=True)
    places = range(len(rows))
    wins.barh(places, rows["wins"], color=drawing.colour(0))
    wins.set_yticks(places, [drawing.tidy(" · ".join(own.values()), 40) for own in tuned])
    wins.set(xlabel=f"Times chosen, of {rows['choices'].iloc[0]}", ylim=(len(rows) - 0.4, -0.6))
    names = [terms.factor_label(name, (own[name] for own in tuned)) for name in tuned[0]]
    wins.set_ylabel(drawing.wrapped(" · ".join(names), 20))
    wins.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    wins.set_title(drawing.wrapped(outcome.title(number)), loc="left", fontweight="bold")
    handles = [
        scores.plot(rows[column], places, drawing.marker(i), color=drawing.colour(i), ms=5)[0]
        for i, column in enumerate(["inner_score", "outer_score"])
    ]
    handles.append(scores.axvline(nested, color=drawing.INK, lw=1, ls="--"))
    scores.grid(axis="y", alpha=0.25)
    label_metric(scores.xaxis, outcome, outcome.metric)
    drawing.legend(figure, handles, ["Training people", "Held-out people", "Nested"])
    return figure


def _counts(condition: ConditionSpec) -> frozenset[int | str]:
    return frozenset(variant.settings.train.people for variant in condition.variants)


def _factor_of_people(outcome: Outcome) -> str | None:
    """The one whose level decides `train.people`, if that varies."""
    if len(set(map(_counts, outcome.conditions))) < 2:
        return None
    for factor, levels in outcome.levels.items():
        if len({(c.levels[factor], _counts(c)) for c in outcome.conditions}) == len(levels):
            return factor
    return None


def training_people_plot(outcome: Outcome, scores: pd.DataFrame, factor: str) -> Figure:
    cohort = scores["held_out"].iloc[0]
    lines: dict[str, list[tuple[float, float, float]]] = {}
    for number, values in scores.groupby("condition")[outcome.metric]:
        condition = outcome.conditions[number]
        people = fmean(one.trained for one in condition.evaluations if cohort_of(one) == cohort)
        name = " · ".join(condition.levels[other] for other in outcome.levels if other != factor)
        point = people, values.mean(), interval_half_width(values.dropna())
        lines.setdefault(name, []).append(point)
    figure, [ax] = drawing.panels(1, 2, 2.8)
    handles = []
    for place, points in enumerate(lines.values()):
        x, means, errors = zip(*sorted(points), strict=True)
        colour, marker = drawing.colour(place), drawing.marker(place)
        handles.append(ax.errorbar(x, means, errors, capsize=3, color=colour, marker=marker))
    ax.set_xlabel("People trained on")
    ax.set_xlim(left=0)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.grid(axis="y", alpha=0.25)
    label_metric(ax.yaxis, outcome, outcome.metric)
    if len(lines) > 1:
        drawing.legend(figure, handles, list(lines))
    return figure


def figures(outcome: Outcome, tables: dict[str, pd.DataFrame]) -> Iterator[tuple[str, Figure]]:
    if factor := _factor_of_people(outcome):
        yield "training_people", training_people_plot(outcome, tables["scores"], factor)
    if outcome.spec.tuning:
        candidates = tables["tuning_candidates"]
        for row in tables["tuning_optimism"][:_MOST_CONDITIONS].to_dict("records"):
            own = candidates[candidates["condition"] == row["condition"]]
            yield "tuning", tuning_plot(outcome, own, row["nested"])
