"""What each condition was last run with, so that a plan can say what has changed."""

from contextlib import suppress

from pydantic import JsonValue, TypeAdapter

from anesflow.config.values import show
from anesflow.contracts.base import Contract
from anesflow.contracts.versions import STAGE_VERSIONS
from anesflow.errors import listing
from anesflow.files.atomic import write_text
from anesflow.plan.build import Plan
from anesflow.plan.experiments import PlannedCondition
from anesflow.store import digest
from anesflow.version import __version__

_OTHER_CHANGES = "new repeats, test datasets or export, or a changed channel mapping or agent"
_WEIGHTS_CORRECTED = "train.weighting 'balanced' is corrected ('thesis' keeps the old weights)"
_READ_ANEW = " (this release also corrects how some channels, seams and targets are read)"
_MODEL_CODE = "anesflow's code for the model"
_ASPECTS = {"recordings": "{} changed", "states": "states of {} changed"}
_ASPECTS["targets"] = "target values of {} changed"


class Facts(Contract):
    # By the words that a change of each is reported in.
    settings: dict[str, JsonValue]
    # Digests, by person and aspect.
    people: dict[str, dict[str, str]]
    folds: list[str]
    # The release, from 0.3 on.
    by: str = ""


# By experiment, and by a digest of the condition's levels.
History = dict[str, dict[str, Facts]]


def _facts(plan: Plan, name: str, planned: PlannedCondition) -> Facts:
    tune = plan.loaded.study.experiments[name].tune
    condition, design = planned.condition, planned.condition.design
    settings: dict[str, JsonValue] = {
        **condition.settings.resolved(),
        "target": design.target,
        "states": [*sorted(plan.loaded.trained_states(condition))],
        "cv": design.cv.model_dump(),
        "tune": [show(list(own.tuned_values.items())) for own in condition.candidates],
        "tune.cv": str(tune.cv) if tune else None,
        "explain": any(spec.explain for spec in planned.folds.values()),
        "the set of channels": [*planned.channels],
        _MODEL_CODE: condition.model.version,
        **{f"anesflow's code for '{stage}'": v for stage, v in STAGE_VERSIONS.items()},
    }
    for code in filter(None, [condition.model_code, condition.representation_code]):
        settings[f"the {code.kind}'s code, options or packages"] = code.digest
    for key in condition.model.unread(condition.settings.train, condition.is_classification):
        del settings[f"train.{key}"]
    people = {p.label: p.facts for p in planned.people if p.dataset in design.datasets}
    return Facts(settings=settings, people=people, folds=list(planned.folds), by=__version__)


def read_history(plan: Plan) -> History:
    with suppress(OSError, ValueError):
        return TypeAdapter(History).validate_json(
            (plan.store.internal / "history.json").read_bytes()
        )
    return {}


def remember(plan: Plan, running: set[str]) -> None:
    history = read_history(plan)
    for name, conditions in plan.experiments.items():
        folds = {key for planned in conditions for key in planned.folds}
        if all(key in running or plan.store.has("fit", key) for key in folds):
            history[name] = {digest(p.condition.levels): _facts(plan, name, p) for p in conditions}
    write_text(
        plan.store.internal / "history.json", TypeAdapter(History).dump_json(history).decode()
    )


def _changes(before: Facts, now: Facts, corrected: str) -> list[str]:
    settings = [
        key for key, value in now.settings.items() if before.settings.get(key, value) != value
    ]
    for cause, effect in [
        ("preprocess.channels", "the set of channels"),
        ("model.name", _MODEL_CODE),
    ]:
        if cause in settings and effect in settings:
            settings.remove(effect)
    changes = [
        f"{key} changed{f': {corrected}' if key == _MODEL_CODE and corrected else ''}"
        for key in settings
    ]
    old, new = before.people, now.people
    if added := [label for label in new if label not in old]:
        changes.append(f"{listing(added, 3)} added")
    if removed := [label for label in old if label not in new]:
        changes.append(f"{listing(removed, 3)} removed")
    for aspect, phrase in _ASPECTS.items():
        people = [p for p in new if p in old and old[p][aspect] != new[p][aspect]]
        if people and not (aspect == "targets" and "target" in settings):
            changes.append(phrase.format(listing(people, 3)))
    return changes


def reasons_to_train(
    plan: Plan, name: str, planned: PlannedCondition, past: dict[str, Facts] | None
) -> dict[str, str]:
    """By the key of each fold that is not there."""
    pending = {key: spec for key, spec in planned.folds.items() if not plan.store.has("fit", key)}
    if past is None:
        return dict.fromkeys(pending, "new experiment")
    if (before := past.get(digest(planned.condition.levels))) is None:
        return dict.fromkeys(pending, "new condition")
    now = _facts(plan, name, planned)
    found = _changes(before, now, planned.condition.model.corrected)
    was_balanced = not before.by and before.settings["train.weighting"] == "balanced"
    if was_balanced and any(spec.strata and spec.strata.equal_targets for spec in pending.values()):
        found.insert(0, _WEIGHTS_CORRECTED)
    changes = "; ".join(found or [_OTHER_CHANGES])
    if not before.by and (not found or before.people != now.people):
        changes += _READ_ANEW
    return {key: "not finished yet" if key in before.folds else changes for key in pending}
