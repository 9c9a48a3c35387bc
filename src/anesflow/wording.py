"""An experiment's design and findings in words, and its numbers as text."""

import json
import math
from collections.abc import Callable, Mapping, Sequence

from pydantic import JsonValue

from anesflow import terms
from anesflow.config.values import show
from anesflow.contracts.summary import INFINITE, Described, Mean, Summary

METRIC_NAMES = {
    "accuracy": "Accuracy",
    "balanced_accuracy": "Balanced accuracy",
    "f1": "F1",
    "auc": "AUC",
    "loss": "Loss",
    "mae": "MAE",
    "rmse": "RMSE",
    "r2": "R²",
    "r": "r",
    "ccc": "Concordance",
    "pk": "Pk",
    "nmae": "MAE / range",
    "seed_sd": "SD over seeds",
}
PERCENT_METRICS = ("accuracy", "balanced_accuracy", "mdape")
METRICS_WITH_UNIT = ("mae", "rmse")
LOWER_IS_BETTER = ("loss", "mae", "rmse", "nmae")


def number(value: JsonValue) -> str:
    if value in (INFINITE, math.inf):
        return "∞"
    if not isinstance(value, int | float):
        return "–"
    size = abs(value)
    digits = 0 if size >= 1000 else 1 if size >= 100 else 2 if size >= 1 else 3
    return f"{value:,.{digits}f}".replace("-", "−")


def score(value: JsonValue, metric: str) -> str:
    if isinstance(value, int | float) and metric in PERCENT_METRICS:
        return f"{value:.1%}".replace("-", "−")
    return number(value)


def p_value(value: float | None) -> str:
    return "–" if value is None else "< 0.001" if value < 0.001 else f"{value:.3f}"


def in_words(items: Sequence[str], last: str = "and") -> str:
    return items[0] if len(items) == 1 else f"{', '.join(items[:-1])} {last} {items[-1]}"


def metric_in_words(metric: str) -> str:
    name = METRIC_NAMES[metric]
    return name.lower() if name[1:].islower() and len(name) > 2 else name


def heading_of(name: str, metric: str, conditions: Sequence[Described]) -> str:
    """For numbers that have the unit of this metric, if it has one."""
    unit = terms.error_unit(conditions) if metric in METRICS_WITH_UNIT else None
    return terms.with_unit(name, unit)


def metric_label(metric: str, conditions: Sequence[Described]) -> str:
    return heading_of(METRIC_NAMES[metric], metric, conditions)


def score_with_unit(value: JsonValue, metric: str, condition: Described) -> str:
    unit = f" {terms.error_unit([condition])}" if metric in METRICS_WITH_UNIT else ""
    return score(value, metric) + unit


def settings_in_words(levels: Mapping[str, str], between: str = "; ") -> str:
    return between.join(f"{terms.factor_label(k, [level])}: {level}" for k, level in levels.items())


def _factors_in_words(factors: dict[str, list[str]]) -> list[str]:
    def listed(factor: str, levels: list[str]) -> str:
        name = terms.factor_name(factor)
        unit = terms.factor_label(factor, levels).removeprefix(name).strip(" ()")
        return f"{name} ({', '.join(levels)}{f' {unit}' * bool(unit)})"

    return [listed(factor, levels) for factor, levels in factors.items()]


def _resolved(condition: Described) -> dict[str, JsonValue]:
    settings = condition.settings.resolved()
    own = {"model": condition.model_code, "representation": condition.representation_code}
    for part, code in own.items():
        if code:
            settings[f"{part}.source"] = code.source
            settings[f"{part}.options"] = json.dumps(code.options, ensure_ascii=False)
    return settings


def setting_values(summary: Summary) -> dict[str, list[str]]:
    """Per setting, the distinct values that the conditions give it."""
    values: dict[str, dict[str, None]] = {}
    for condition in summary.variants:
        for key, value in _resolved(condition).items():
            values.setdefault(key, {})[show(value)] = None
    return {key: list(shown) for key, shown in values.items()}


def validation_in_words(condition: Described) -> str:
    design = condition.design
    folds = design.cv.folds
    parts = {
        "lopo": ["leaving one participant out at a time"],
        "folds": [f"{folds}-fold cross-validation over participants"],
        "within": [f"{folds} blocks of time within each participant, a window's length apart"],
        "within-random": [f"{folds} random folds of each participant's windows (optimistic)"],
        "random": [f"{folds} random folds of everyone's windows (optimistic)"],
        "whole-random": [
            f"{folds} random folds of everyone's windows, each scored on the whole recordings of "
            "some participants, most of which it was trained on (optimistic)"
        ],
        "none": [],
    }[design.cv.scheme]
    if design.test_on:
        parts.append(f"training on everyone and testing on {in_words(design.test_on)}")
    return " and by ".join(parts)


def design_in_words(summary: Summary) -> list[str]:
    def either(describe: Callable[[Described], object]) -> str:
        return in_words(list(dict.fromkeys(show(describe(c)) for c in summary.variants)), "or")

    data = either(lambda c: " + ".join(c.design.datasets))
    if summary.classification:
        classes = either(lambda c: in_words(c.classes))
        task = f"Each window of EEG from {data} is classified as one of {classes}."
    else:
        target = either(lambda c: terms.target_label([c]))
        task = f"The target {target} is predicted from each window of EEG from {data}."
        if len(summary.states) > 1:
            task += f" Training uses {either(lambda c: in_words(c.trained_states))}."
    is_chosen = any(condition.design.score_states for condition in summary.conditions)
    if is_chosen or (len(summary.states) > 1 and not summary.classification):
        scored = either(lambda c: in_words(c.design.score_states or ["all states with a value"]))
        task += f" Scores are of {scored}."
    task += f" It is evaluated by {either(validation_in_words)}."
    entries = {c.settings.model.name: c.model for c in summary.variants}
    models = in_words([f"{name} ({entry.description})" for name, entry in entries.items()])
    factors = _factors_in_words(summary.levels)
    design = f"The model{' is' if len(entries) == 1 else 's are'} {models}."
    if factors:
        design += f" There are {len(summary.conditions)} conditions: {' × '.join(factors)}."
    if summary.tuning:
        over = _factors_in_words(summary.tuning.over)
        design += f" Each fold chooses {in_words(over)} among its own training people."
    if summary.repeats > 1:
        design += f" Each person's score is the mean over {summary.repeats} seeds."
    channels = either(lambda c: len(c.channels))
    preparation = (
        f"Recordings of {channels} channel{'s' * (channels != '1')} are filtered to "
        f"{either(lambda c: '–'.join(map(show, c.preprocess.band)))} Hz, "
        f"resampled to {either(lambda c: c.preprocess.sfreq)} Hz and cut into "
        f"{either(lambda c: c.preprocess.window)} s windows every "
        f"{either(lambda c: c.preprocess.stride)} s "
        f"(reference: {either(lambda c: c.preprocess.reference)}; "
        f"scaling: {either(lambda c: c.preprocess.scaling)}; "
        f"cleaning: {either(lambda c: c.preprocess.cleaning)}). "
        "Cleaning touches training data only."
    )
    for name, entry in {
        c.preprocess.representation: c.representation for c in summary.variants
    }.items():
        if entry.is_stored or entry.is_image:
            preparation += f" With {name}, a model sees each window's {entry.description}."
    return [task, design, preparation]


def _verdict(summary: Summary) -> str:
    alpha, effects = summary.statistics.alpha, summary.effects
    if all(row.p_gg is None for row in effects):
        return "This is not tested."

    def is_below(p: float | None) -> bool:
        return p is not None and p < alpha

    significant = {terms.effect_name(row.effect): row for row in effects if is_below(row.p_gg)}
    if not significant:
        return f"No effect is significant at {alpha:g}."
    text = f"Significant at {alpha:g}: {in_words(list(significant))}."
    if doubtful := [name for name, row in significant.items() if not is_below(row.p_shared)]:
        text += f" Allowing for folds that share training data, not {in_words(doubtful, 'or')}."
    return text


def headline(summary: Summary) -> str:
    """In the metric, and on the time, that the tests use."""
    if not (metric := summary.tested_metric):
        return "The errors may be in different units, so they are neither ranked nor tested."
    shared, omitted = summary.means("tested_time"), summary.statistics.leave_out
    rows = [row for row in shared or summary.means() if row.metric == metric and row.people]
    rows = [row for row in rows if row.held_out == rows[0].held_out]
    if not rows:
        return "No held-out window has a true value, so there are predictions but no scores."

    def levels(row: Mean) -> dict[str, str]:
        return summary.conditions[row.condition].levels

    def mean(row: Mean) -> str:
        return score_with_unit(row.mean, metric, summary.conditions[row.condition])

    rows = [r for r in rows if not any(levels(r)[f] in omitted[f] for f in omitted)] or rows
    rows.sort(key=lambda row: row.mean or 0, reverse=metric not in LOWER_IS_BETTER)
    best, name = rows[0], metric_in_words(metric)
    splits_windows = any(condition.design.cv.splits_windows for condition in summary.conditions)
    who = "people's held-out windows" if splits_windows else "held-out people"
    if any(condition.design.cv.scores_trained_windows for condition in summary.conditions):
        who = "people's windows, trained ones included"
    if len(rows) == 1:
        return f"Mean {name} is {mean(best)} over {best.people} {who}."
    when = ", on the time that all conditions scored" if shared else ""
    return (
        f"Over {best.people} {who}{when}, mean {name} is {mean(best)} at "
        f"best ({', '.join(levels(best).values())}) and {mean(rows[-1])} at "
        f"worst. {_verdict(summary)}"
    )


def labelled_headline(summary: Summary) -> str:
    """For where it stands alone."""
    labels = ["simulated data"] * bool(summary.simulated) + ["optimistic"] * summary.optimistic
    name = f"{summary.name} ({', '.join(labels)})" if labels else summary.name
    return f"{name}: {headline(summary)}"
