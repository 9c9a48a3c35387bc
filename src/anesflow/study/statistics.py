"""Checking that an experiment's statistics and published figures refer to things that exist."""

from anesflow.config.study import CLASSIFICATION_METRICS, REGRESSION_METRICS, Study
from anesflow.config.yamlfile import Document
from anesflow.errors import Problems, listing, suggest
from anesflow.study.conditions import Condition


def check_statistics(
    study: Study,
    conditions: dict[str, list[Condition]],
    name: str,
    document: Document,
    problems: Problems,
) -> None:
    experiment, own = study.experiments[name], conditions[name]
    metrics = CLASSIFICATION_METRICS if own[0].is_classification else REGRESSION_METRICS

    def refuse(place: tuple[str | int, ...], message: str) -> None:
        problems.error(f"{document.where('experiments', name, *place)}: {message}")

    def check_metric(place: tuple[str | int, ...], metric: str | None) -> None:
        if metric and metric not in metrics:
            refuse(place, f"this experiment has no {metric}. Choose from: {listing(metrics)}.")

    def check_level(place: tuple[str | int, ...], factor: str, level: str) -> None:
        if factor not in own[0].levels:
            refuse(place, f"there is no factor '{factor}'. {suggest(factor, own[0].levels)}")
        elif level not in (levels := [condition.levels[factor] for condition in own]):
            refuse(place, f"'{factor}' has no level '{level}'. {suggest(level, levels)}")

    check_metric(("statistics", "metric"), experiment.statistics.metric)
    if experiment.statistics.accumulate > 1 and not own[0].is_classification:
        refuse(("statistics", "accumulate"), "only decisions between classes add up. Remove it.")
    for factor, levels in experiment.statistics.leave_out.items():
        for level in levels:
            check_level(("statistics", "leave_out", factor), factor, level)
    datasets = (d for c in own for d in (*c.design.datasets, *c.design.test_on))
    states = dict.fromkeys(s for d in datasets for s in study.datasets[d].named_states)
    for state in dict.fromkeys(s for pair in experiment.statistics.contrasts for s in pair):
        if state not in states:
            hint = suggest(state, states)
            refuse(("statistics", "contrasts"), f"its datasets have no state '{state}'. {hint}")
    others = [other for other in conditions if other != name]
    for other in experiment.statistics.against:
        if other not in others:
            refuse(
                ("statistics", "against"),
                f"no other experiment is '{other}'. {suggest(other, others)}",
            )
        elif conditions[other][0].is_classification != own[0].is_classification:
            refuse(
                ("statistics", "against"),
                f"of this and '{other}', only one classifies. Name one of the same kind.",
            )
    for number, figure in enumerate(experiment.published):
        check_metric(("published", number, "metric"), figure.metric)
        for factor, level in figure.levels.items():
            check_level(("published", number, "levels"), factor, level)
        if figure.dataset and figure.dataset not in study.datasets:
            hint = suggest(figure.dataset, study.datasets)
            refuse(
                ("published", number, "dataset"), f"there is no dataset '{figure.dataset}'. {hint}"
            )
