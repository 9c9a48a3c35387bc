"""Crossing an experiment's factors into conditions, each with all its settings resolved."""

import math
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from anesflow.catalogue import MODELS
from anesflow.config.settings import SETTING_KEYS, Settings
from anesflow.config.study import (
    CLASSIFICATION_METRICS,
    REGRESSION_METRICS,
    Design,
    Experiment,
    Study,
)
from anesflow.config.validation import validate
from anesflow.config.yamlfile import Document, Place
from anesflow.errors import Problems, UserError, suggest

MAX_CONDITIONS = 2000

_DESIGN_KEYS = tuple(Design.model_fields)
_FACTOR_KEYS = SETTING_KEYS + _DESIGN_KEYS
_COLUMNS = {
    *("dataset", "participant", "group", "recording", "state", "onset", "y_true", "y_pred"),
    *("n", "seed", "simulated", "trained", "fold", "epoch", "condition", "held_out"),
    *("person", "people", "metric", "mean", "sd", "ci_low", "ci_high", "seed_sd", "cleaning"),
    *("mean_true", "mean_pred", "mdape", "bias", "lower", "upper"),
    *("effect", "at", "df1", "df2", "F", "p", "eps_gg", "eta2_partial"),
    *CLASSIFICATION_METRICS,
    *REGRESSION_METRICS,
}

Assignments = dict[str, Any]


@dataclass(frozen=True)
class Condition:
    levels: dict[str, str]
    design: Design
    settings: Settings
    # Those of a target that is cut into classes.
    cut_classes: tuple[str, ...] = ()

    @property
    def label(self) -> str:
        return ", ".join(f"{factor}={level}" for factor, level in self.levels.items())

    @property
    def is_classification(self) -> bool:
        return self.design.target == "state" or bool(self.cut_classes)


def show(value: Any) -> str:
    """A setting as it appears in tables: the same for `1` and `1.0`."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.12g}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(show, value))}]"
    if hasattr(value, "scheme"):
        return value.scheme if value.folds is None else f"{value.folds} {value.scheme}"
    return "none" if value is None else str(value)


def conditions_of(study: Study, name: str, document: Document) -> list[Condition]:
    experiment = study.experiments[name]
    place = ("experiments", name, "factors")
    problems = Problems()
    factors: dict[str, dict[str, Assignments]] = {}
    for factor, levels in experiment.factors.items():
        with problems.gather():
            factors[factor] = _read_factor(factor, levels, document, (*place, factor))
    problems.raise_errors()
    _refuse_shared_keys(factors, experiment, document.where(*place))
    count = math.prod(map(len, factors.values()))
    if count > MAX_CONDITIONS:
        raise UserError(
            f"{document.where(*place)}: these cross into {count:,} conditions, and the limit is "
            f"{MAX_CONDITIONS:,}. Remove levels, or split the experiment."
        )
    conditions = []
    for labels in product(*factors.values()):
        levels = dict(zip(factors, labels, strict=True))
        chosen = {k: v for f, label in levels.items() for k, v in factors[f][label].items()}
        conditions.append(_resolve(study, experiment, levels, chosen))
    return conditions


def _nest(assignments: Assignments) -> dict[str, Assignments]:
    nested: dict[str, Assignments] = {}
    for dotted, value in assignments.items():
        section, _, key = dotted.partition(".")
        nested.setdefault(section, {})[key] = value
    return nested


def _resolve(
    study: Study, experiment: Experiment, levels: dict[str, str], chosen: Assignments
) -> Condition:
    given = study.defaults.given() | experiment.given()
    given |= {key: value for key, value in chosen.items() if key in SETTING_KEYS}
    recipe = MODELS[given.get("model.name", Settings().model.name)].recipe
    design = {key: chosen.get(key, getattr(experiment, key)) for key in _DESIGN_KEYS}
    chosen = {**recipe, **given}
    if (overlap := chosen.get("preprocess.overlap")) is not None:
        window = chosen.get("preprocess.window", Settings().preprocess.window)
        chosen["preprocess.stride"] = round(window * (1 - overlap), 9)
    dataset = study.datasets.get(design["datasets"][0])
    target = dataset.targets.get(design["target"]) if dataset else None
    settings = Settings.model_validate(_nest(chosen))
    return Condition(levels, Design(**design), settings, target.classes if target else ())


def _typed(key: str, value: Any, document: Document, place: Place) -> Any:
    if key not in _FACTOR_KEYS:
        raise UserError(f"{document.where(*place)}: unknown setting. {suggest(key, _FACTOR_KEYS)}")
    nowhere = Document(Path())
    try:
        if key in _DESIGN_KEYS:
            return getattr(validate(Design, {"datasets": "any", key: value}, nowhere), key)
        return validate(Settings, _nest({key: value}), nowhere).given()[key]
    except UserError as error:
        causes = (m.split(": ", 2)[-1] for m in error.messages)
        raise UserError(*(f"{document.where(*place)}: {cause}" for cause in causes)) from None


def _flatten(level: dict[str, Any]) -> Assignments:
    flat: Assignments = {}
    for key, value in level.items():
        if key in Settings.model_fields and isinstance(value, dict):
            flat |= {f"{key}.{inner}": item for inner, item in value.items()}
        else:
            flat[key] = value
    return flat


def _read_factor(
    factor: str, levels: Any, document: Document, place: Place
) -> dict[str, Assignments]:
    where = document.where(*place)
    if factor in _COLUMNS or ":" in factor or factor.startswith(("p_", "_")):
        raise UserError(f"{where}: this name would clash with a result column. Rename the factor.")
    if not levels or not isinstance(levels, list | dict):
        raise UserError(f"{where}: a factor needs levels, as [average, cz]. List them.")
    if isinstance(levels, list):
        values = [_typed(factor, level, document, place) for level in levels]
        labelled = {show(value): {factor: value} for value in values}
        if len(labelled) < len(values):
            raise UserError(f"{where}: a level is listed twice. Remove one.")
        return labelled
    labelled = {}
    for label, level in levels.items():
        if not label or not label.isprintable():
            raise UserError(f"{where}: {label!r} cannot name a level. Use visible characters.")
        sets_keys = isinstance(level, dict) and (factor != "cv" or "cv" in level)
        if factor in _FACTOR_KEYS and not sets_keys:
            labelled[label] = {factor: _typed(factor, level, document, (*place, label))}
        elif sets_keys or level is None:
            labelled[label] = {
                key: _typed(key, value, document, (*place, label, key))
                for key, value in _flatten(level or {}).items()
            }
        else:
            raise UserError(
                f"{document.where(*place, label)}: a level of a named factor sets keys, "
                "as {preprocess.channels: hd}. Write it so."
            )
    return labelled


def _refuse_shared_keys(
    factors: dict[str, dict[str, Assignments]], experiment: Experiment, where: str
) -> None:
    owners = {"train.seed": "repeats"} if experiment.repeats > 1 else {}
    for factor, levels in factors.items():
        for key in dict.fromkeys(key for level in levels.values() for key in level):
            if key in owners:
                raise UserError(
                    f"{where}: both '{owners[key]}' and '{factor}' set {key}, so they cannot be "
                    "crossed. Set it in one of them."
                )
            owners[key] = factor
