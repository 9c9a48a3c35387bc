"""Crossing an experiment's factors into conditions, each with all its settings resolved."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from pathlib import Path

from anesflow.catalogue.models import MODELS, ModelEntry, Recipe, model_entry
from anesflow.catalogue.representations import RepresentationEntry, representation_entry
from anesflow.config.parts import Code
from anesflow.config.settings import SETTING_KEYS, Settings
from anesflow.config.study import (
    CLASSIFICATION_METRICS,
    REGRESSION_METRICS,
    Design,
    Experiment,
)
from anesflow.config.validation import validate
from anesflow.config.values import show
from anesflow.config.yamlfile import Document, Place
from anesflow.errors import Problems, UserError, suggest
from anesflow.study.parts import Parts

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
_TUNING_COLUMNS = {
    *("candidate", "inner_score", "chosen", "wins", "choices", "outer_score", "exported"),
    *("final_score", "nested", "naive", "optimism"),
}

# Values by their dotted keys.
Assignments = dict[str, object]
# By factor and level.
Factors = dict[str, dict[str, Assignments]]


@dataclass(frozen=True)
class Condition:
    levels: dict[str, str]
    design: Design
    settings: Settings
    # Those of a target that is cut into classes.
    cut_classes: tuple[str, ...]
    # Of the user's own.
    model_code: Code | None
    representation_code: Code | None
    # Under `tune`, in the order written. `settings` are then those of the first.
    candidates: tuple["Condition", ...] = ()
    # Of a candidate: its levels of `tune.over`, and what they set.
    tuned: dict[str, str] = field(default_factory=dict)
    tuned_values: Assignments = field(default_factory=dict)

    @property
    def variants(self) -> tuple["Condition", ...]:
        """What is trained for it."""
        return self.candidates or (self,)

    @cached_property
    def model(self) -> ModelEntry:
        return model_entry(self.settings.model.name, self.model_code)

    @cached_property
    def representation(self) -> RepresentationEntry:
        return representation_entry(
            self.settings.preprocess.representation, self.representation_code
        )

    @property
    def label(self) -> str:
        return ", ".join(f"{name}={level}" for name, level in (self.levels | self.tuned).items())

    @property
    def augments(self) -> bool:
        return (
            self.model.training_read(self.settings.train, self.is_classification).augment != "none"
        )

    @property
    def is_classification(self) -> bool:
        return self.design.target == "state" or bool(self.cut_classes)


def conditions_of(parts: Parts, name: str) -> list[Condition]:
    experiment, document = parts.study.experiments[name], parts.document
    place: Place = ("experiments", name, "factors")
    factors = _read_factors(experiment.factors, parts, place)
    _refuse_shared_keys(factors, experiment, document.where(*place))
    tuned: Factors = {}
    if experiment.tune:
        place = ("experiments", name, "tune", "over")
        tuned = _read_factors(experiment.tune.over, parts, place)
        _check_tuned(factors, tuned, document.where(*place))
        _refuse_shared_keys(factors | tuned, experiment, document.where(*place))
    count = math.prod(map(len, (factors | tuned).values()))
    if count > MAX_CONDITIONS:
        raise UserError(
            f"{document.where(*place)}: these cross into {count:,} conditions, and the limit is "
            f"{MAX_CONDITIONS:,}. Remove levels, or split the experiment."
        )
    conditions = []
    for levels, chosen in _crossed(factors):
        variants = [
            replace(_resolve(parts, experiment, levels, chosen | own), tuned=of, tuned_values=own)
            for of, own in _crossed(tuned)
        ]
        candidates = tuple(variants) if tuned else ()
        conditions.append(replace(variants[0], candidates=candidates, tuned={}, tuned_values={}))
    return conditions


def _read_factors(written: Mapping[str, object], parts: Parts, place: Place) -> Factors:
    problems, factors = Problems(), Factors()
    for factor, levels in written.items():
        with problems.gather():
            factors[factor] = _read_factor(factor, levels, parts, (*place, factor))
    problems.raise_errors()
    return factors


def _crossed(factors: Factors) -> Iterator[tuple[dict[str, str], Assignments]]:
    for labels in product(*factors.values()):
        levels = dict(zip(factors, labels, strict=True))
        yield levels, {k: v for f, label in levels.items() for k, v in factors[f][label].items()}


def _check_tuned(factors: Factors, tuned: Factors, where: str) -> None:
    if both := [name for name in tuned if name in factors]:
        raise UserError(f"{where}: '{both[0]}' is also in `factors`. Keep it in one of them.")
    if taken := [name for name in factors | tuned if name in _TUNING_COLUMNS]:
        raise UserError(f"{where}: '{taken[0]}' would clash with a result column. Rename it.")
    for key in (key for levels in tuned.values() for level in levels.values() for key in level):
        if key in _DESIGN_KEYS:
            raise UserError(
                f"{where}: `{key}` changes the question, and the easiest question would win. "
                "Tune keys of preprocess, model and train, and move this to `factors`."
            )
    if math.prod(map(len, tuned.values())) < 2:
        raise UserError(f"{where}: there is one candidate, so nothing to choose. Add levels.")


def _nest(assignments: Assignments) -> dict[str, Assignments]:
    nested: dict[str, Assignments] = {}
    for dotted, value in assignments.items():
        section, _, key = dotted.partition(".")
        nested.setdefault(section, {})[key] = value
    return nested


def _recipe(parts: Parts, model: str) -> Recipe:
    if model not in parts.study.models:
        return MODELS[model].recipe
    recipe, place = _flatten(parts.study.models[model].recipe), ("models", model, "recipe")
    if wrong := [key for key in recipe if key.startswith("model.") or key in _DESIGN_KEYS]:
        raise UserError(
            f"{parts.document.where(*place, wrong[0])}: a recipe holds settings of `preprocess` "
            "and `train`. Move this to the experiment."
        )
    return {key: _typed(key, value, parts, (*place, key)) for key, value in recipe.items()}


def _resolve(
    parts: Parts, experiment: Experiment, levels: dict[str, str], chosen: Assignments
) -> Condition:
    given = parts.study.defaults.given() | experiment.given()
    given |= {key: value for key, value in chosen.items() if key in SETTING_KEYS}
    name = str(given.get("model.name", Settings().model.name))
    settings = Settings.model_validate(_nest({**_recipe(parts, name), **given}))
    code, preprocess = parts.code("models", name), settings.preprocess
    if preprocess.overlap is not None:
        stride = round(preprocess.window * (1 - preprocess.overlap), 9)
        preprocess = preprocess.model_copy(update={"stride": stride})
    model = model_entry(name, code).options_read(settings.model)
    design = Design.model_validate({k: chosen.get(k, getattr(experiment, k)) for k in _DESIGN_KEYS})
    dataset = parts.study.datasets.get(design.datasets[0])
    target = dataset.targets.get(design.target) if dataset else None
    return Condition(
        levels,
        design,
        Settings(preprocess=preprocess, model=model, train=settings.train),
        target.classes if target else (),
        code,
        parts.code("representations", preprocess.representation),
    )


def _typed(key: str, value: object, parts: Parts, place: Place) -> object:
    document = parts.document
    if key not in _FACTOR_KEYS:
        raise UserError(f"{document.where(*place)}: unknown setting. {suggest(key, _FACTOR_KEYS)}")
    nowhere = Document(Path())
    try:
        if key in _DESIGN_KEYS:
            return getattr(validate(Design, {"datasets": "any", key: value}, nowhere), key)
        return validate(Settings, _nest({key: value}), nowhere, parts.names).given()[key]
    except UserError as error:
        causes = (m.split(": ", 2)[-1] for m in error.messages)
        raise UserError(*(f"{document.where(*place)}: {cause}" for cause in causes)) from None


def _flatten(level: Mapping[str, object]) -> Assignments:
    flat: Assignments = {}
    for key, value in level.items():
        if key in Settings.model_fields and isinstance(value, dict):
            flat |= {f"{key}.{inner}": item for inner, item in value.items()}
        else:
            flat[key] = value
    return flat


def _read_factor(factor: str, levels: object, parts: Parts, place: Place) -> dict[str, Assignments]:
    document = parts.document
    where = document.where(*place)
    if factor in _COLUMNS or ":" in factor or factor.startswith(("p_", "_")):
        raise UserError(f"{where}: this name would clash with a result column. Rename the factor.")
    if not levels or not isinstance(levels, list | dict):
        raise UserError(f"{where}: a factor needs levels, as [average, cz]. List them.")
    if isinstance(levels, list):
        values = [_typed(factor, level, parts, place) for level in levels]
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
            labelled[label] = {factor: _typed(factor, level, parts, (*place, label))}
        elif sets_keys or level is None:
            labelled[label] = {
                key: _typed(key, value, parts, (*place, label, key))
                for key, value in _flatten(level or {}).items()
            }
        else:
            raise UserError(
                f"{document.where(*place, label)}: a level of a named factor sets keys, "
                "as {preprocess.channels: hd}. Write it so."
            )
    return labelled


def _refuse_shared_keys(factors: Factors, experiment: Experiment, where: str) -> None:
    owners = {"train.seed": "repeats"} if experiment.repeats > 1 else {}
    for factor, levels in factors.items():
        for key in dict.fromkeys(key for level in levels.values() for key in level):
            if key in owners:
                raise UserError(
                    f"{where}: both '{owners[key]}' and '{factor}' set {key}, so they cannot be "
                    "crossed. Set it in one of them."
                )
            owners[key] = factor
