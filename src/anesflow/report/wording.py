"""An experiment's design and findings in words, and its numbers as text."""

from collections.abc import Sequence
from typing import Any

from anesflow.catalogue import MODELS
from anesflow.config.conditions import show
from anesflow.report.style import LOWER_IS_BETTER, METRIC_NAMES, PERCENT_METRICS

Summary = dict[str, Any]
# How summary.json writes an infinite value.
INFINITE = "inf"

_REPRESENTATIONS = {
    "psd": "periodogram",
    "entropy": "sample and permutation entropy",
    "pgc": "partial Granger causalities",
    "cwt": "Morlet wavelet transform",
    "stft": "short-time Fourier transform",
    "multiscale": "spectrogram at three scales of time",
}


def number(value: float | str | None) -> str:
    if value is None or isinstance(value, str):
        return "∞" if value == INFINITE else "–"
    size = abs(value)
    digits = 0 if size >= 1000 else 1 if size >= 100 else 2 if size >= 1 else 3
    return f"{value:,.{digits}f}".replace("-", "−")


def score(value: float | str | None, metric: str) -> str:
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


def setting_values(summary: Summary) -> dict[str, list[str]]:
    """Per setting, the distinct values that the conditions give it."""
    values: dict[str, dict[str, None]] = {}
    for condition in summary["conditions"]:
        for key, value in condition["settings"].items():
            values.setdefault(key, {})[show(value)] = None
    return {key: list(shown) for key, shown in values.items()}


def _either(summary: Summary, describe: Any) -> str:
    return in_words(list(dict.fromkeys(map(describe, summary["conditions"]))), "or")


def validation_in_words(condition: dict[str, Any]) -> str:
    design = condition["design"]
    folds = design["cv"]["folds"]
    parts = {
        "lopo": ["leaving one participant out at a time"],
        "folds": [f"{folds}-fold cross-validation over participants"],
        "within": [f"{folds} blocks of time within each participant, a window's length apart"],
        "within-random": [f"{folds} random folds of each participant's windows (optimistic)"],
        "random": [f"{folds} random folds of everyone's windows (optimistic)"],
        "none": [],
    }[design["cv"]["scheme"]]
    if design["test_on"]:
        parts.append(f"training on everyone and testing on {in_words(design['test_on'])}")
    return " and by ".join(parts)


def design_in_words(summary: Summary) -> list[str]:
    def states(condition: dict[str, Any]) -> str:
        return in_words(condition["trained_states"])

    def scored(condition: dict[str, Any]) -> str:
        return in_words(condition["design"]["score_states"] or ["all states with a value"])

    def setting(key: str) -> str:
        return _either(summary, lambda condition: show(condition["settings"][f"preprocess.{key}"]))

    data = _either(summary, lambda condition: " + ".join(condition["design"]["datasets"]))
    if summary["classification"]:
        classes = _either(summary, lambda condition: in_words(condition["classes"]))
        task = f"Each window of EEG from {data} is classified as one of {classes}."
    else:
        target = _either(summary, lambda condition: condition["design"]["target"])
        task = f"The target {target} is predicted from each window of EEG from {data}."
        if len(summary["states"]) > 1:
            task += f" Training uses {_either(summary, states)}."
    is_chosen = any(condition["design"]["score_states"] for condition in summary["conditions"])
    if is_chosen or (len(summary["states"]) > 1 and not summary["classification"]):
        task += f" Scores are of {_either(summary, scored)}."
    task += f" It is evaluated by {_either(summary, validation_in_words)}."
    names = setting_values(summary)["model.name"]
    models = in_words([f"{name} ({MODELS[name].description})" for name in names])
    factors = [f"{factor} ({', '.join(levels)})" for factor, levels in summary["levels"].items()]
    design = f"The model{' is' if len(names) == 1 else 's are'} {models}."
    if factors:
        design += f" There are {len(summary['conditions'])} conditions: {' × '.join(factors)}."
    if summary["repeats"] > 1:
        design += f" Each person's score is the mean over {summary['repeats']} seeds."
    channels = _either(summary, lambda condition: str(len(condition["channels"])))
    band = _either(summary, lambda c: "–".join(map(show, c["settings"]["preprocess.band"])))
    preparation = (
        f"Recordings of {channels} channel{'s' * (channels != '1')} are filtered to {band} Hz, "
        f"resampled to {setting('sfreq')} Hz and cut into {setting('window')} s windows every "
        f"{setting('stride')} s (reference: {setting('reference')}; scaling: {setting('scaling')}; "
        f"cleaning: {setting('cleaning')}). Cleaning touches training data only."
    )
    for name in setting_values(summary)["preprocess.representation"]:
        if name != "raw":
            preparation += f" With {name}, a model sees each window's {_REPRESENTATIONS[name]}."
    return [task, design, preparation]


def _verdict(summary: Summary) -> str:
    tested = [row for row in summary["tables"]["anova"] if row["p_gg"] is not None]
    alpha = summary["statistics"]["alpha"]

    def effects(column: str) -> list[str]:
        return [row["effect"].replace(":", " × ") for row in tested if row[column] < alpha]

    if not (significant := effects("p_gg")):
        return f"No effect is significant at {alpha:g}." if tested else "This is not tested."
    text = f"Significant at {alpha:g}: {in_words(significant)}."
    if doubtful := [effect for effect in significant if effect not in effects("p_shared")]:
        text += f" Allowing for folds that share training data, not {in_words(doubtful, 'or')}."
    return text


def headline(summary: Summary) -> str:
    """In the metric, and on the time, that the tests use."""
    if not (metric := summary["tested_metric"]):
        return "The errors may be in different units, so they are neither ranked nor tested."
    shared, omitted = summary["tables"].get("tested_time"), summary["statistics"]["leave_out"]
    rows = shared or summary["tables"]["conditions"]
    rows = [row for row in rows if row["metric"] == metric and row["people"]]
    rows = [row for row in rows if row.get("held_out") == rows[0].get("held_out")]
    if not rows:
        return "No held-out window has a true value, so there are predictions but no scores."

    def levels(row: dict[str, Any]) -> dict[str, str]:
        return summary["conditions"][row["condition"]]["levels"]

    rows = [r for r in rows if not any(levels(r)[f] in omitted[f] for f in omitted)] or rows
    rows.sort(key=lambda row: row["mean"], reverse=metric not in LOWER_IS_BETTER)
    best, name = rows[0], metric_in_words(metric)
    schemes = {condition["design"]["cv"]["scheme"] for condition in summary["conditions"]}
    who = "held-out people" if schemes <= {"lopo", "folds", "none"} else "people's held-out windows"
    if len(rows) == 1:
        return f"Mean {name} is {score(best['mean'], metric)} over {best['people']} {who}."
    when = ", on the time that all conditions scored" if shared else ""
    return (
        f"Over {best['people']} {who}{when}, mean {name} is {score(best['mean'], metric)} at "
        f"best ({', '.join(levels(best).values())}) and {score(rows[-1]['mean'], metric)} at "
        f"worst. {_verdict(summary)}"
    )
