"""What a run would train, why, and for how long."""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from anesflow import __version__
from anesflow.catalogue import MODELS
from anesflow.errors import listing
from anesflow.files.atomic import read_json, write_json
from anesflow.plan.build import Plan
from anesflow.plan.experiments import PlannedCondition
from anesflow.plan.jobs import Job
from anesflow.plan.training import unread_keys
from anesflow.plan.versions import STAGE_VERSIONS
from anesflow.store import FOLD_RULES, digest

_OTHER_CHANGES = "new repeats, test datasets or export, or a changed channel mapping or agent"
_WEIGHTS_CORRECTED = "train.weighting 'balanced' is corrected ('thesis' keeps the old weights)"
_READ_ANEW = " (this release also corrects how some channels, seams and targets are read)"
_MODEL_CODE = "anesflow's code for the model"
_ASPECTS = {"recordings": "{} changed", "states": "states of {} changed"}
_ASPECTS["targets"] = "target values of {} changed"


@dataclass(frozen=True)
class Outlook:
    name: str
    done: int
    reasons: Counter[str]
    seconds: float | None


def _facts(plan: Plan, planned: PlannedCondition) -> dict[str, Any]:
    condition = planned.condition
    design, model = condition.design, condition.settings.model.name
    settings = condition.settings.resolved() | {
        "target": design.target,
        "states": sorted(plan.loaded.trained_states(condition)),
        "cv": design.cv.model_dump(),
        "explain": any("explain" in evaluation.fold.spec for evaluation in planned.evaluations),
        "the set of channels": list(planned.channels),
        _MODEL_CODE: MODELS[model].version,
        **{f"anesflow's code for '{stage}'": v for stage, v in STAGE_VERSIONS.items()},
    }
    for key in unread_keys(condition.settings.train, model, condition.is_classification):
        del settings[f"train.{key}"]
    people = {p.label: p.facts for p in planned.people if p.dataset in design.datasets}
    return {"settings": settings, "people": people, "folds": planned.folds, "by": __version__}


def _history(plan: Plan) -> dict[str, Any]:
    with suppress(OSError, ValueError):
        return read_json(plan.store.internal / "history.json")
    return {}


def _slot(planned: PlannedCondition) -> str:
    return digest(planned.condition.levels)


def remember(plan: Plan, running: set[str]) -> None:
    """Note what each condition is run with, so that the next plan can say what changed."""
    history = _history(plan)
    for name, conditions in plan.experiments.items():
        folds = {key for planned in conditions for key in planned.folds}
        if all(key in running or plan.store.has("fit", key) for key in folds):
            history[name] = {_slot(planned): _facts(plan, planned) for planned in conditions}
    write_json(plan.store.internal / "history.json", history)


def _changes(before: dict[str, Any], now: dict[str, Any]) -> list[str]:
    old, new = before["settings"], now["settings"]
    settings = [key for key in new if key in old and old[key] != new[key]]
    if "preprocess.channels" in settings and "the set of channels" in settings:
        settings.remove("the set of channels")
    if "model.name" in settings and _MODEL_CODE in settings:
        settings.remove(_MODEL_CODE)
    corrected = MODELS[new["model.name"]].corrected
    changes = [
        f"{key} changed{f': {corrected}' if key == _MODEL_CODE and corrected else ''}"
        for key in settings
    ]
    old, new = before["people"], now["people"]
    if added := [label for label in new if label not in old]:
        changes.append(f"{listing(added, 3)} added")
    if removed := [label for label in old if label not in new]:
        changes.append(f"{listing(removed, 3)} removed")
    for aspect, phrase in _ASPECTS.items():
        people = [p for p in new if p in old and old[p][aspect] != new[p][aspect]]
        if people and not (aspect == "targets" and "target" in settings):
            changes.append(phrase.format(listing(people, 3)))
    return changes


def _reasons(plan: Plan, planned: PlannedCondition, past: dict[str, Any] | None) -> dict[str, str]:
    pending = [key for key in planned.folds if not plan.store.has("fit", key)]
    if past is None:
        return dict.fromkeys(pending, "new experiment")
    if (before := past.get(_slot(planned))) is None:
        return dict.fromkeys(pending, "new condition")
    now, is_upgraded = _facts(plan, planned), "by" not in before
    found = _changes(before, now)
    strata = [plan.work.jobs[key].spec["strata"] or {} for key in pending]
    was_balanced = before["settings"]["train.weighting"] == "balanced"
    if is_upgraded and was_balanced and any("equal_targets" in one for one in strata):
        found.insert(0, _WEIGHTS_CORRECTED)
    changes = "; ".join(found or [_OTHER_CHANGES])
    if is_upgraded and (not found or before["people"] != now["people"]):
        changes += _READ_ANEW
    return {key: "not finished yet" if key in before["folds"] else changes for key in pending}


def _kind(spec: dict[str, Any]) -> str:
    return digest([spec["model"], len(spec["input"]["channels"]), spec["input"]["samples"]])


class _Pace:
    """Seconds per unit of work in finished folds: of the same shape, or else the same model."""

    def __init__(self, plan: Plan) -> None:
        self.totals: dict[str, list[float]] = {}
        for path in (plan.store.root / "folds").glob("*/fold.json"):
            record = read_json(path)
            for kind in (_kind(record), record["model"]["name"]):
                totals = self.totals.setdefault(kind, [0, 0, 0, 0])
                parts = (1, record["seconds"], record["training_seconds"], record["work"])
                totals[:] = [total + part for total, part in zip(totals, parts, strict=True)]

    def seconds(self, job: Job) -> float | None:
        totals = self.totals.get(_kind(job.spec)) or self.totals.get(job.spec["model"]["name"])
        if totals is None:
            return None
        count, whole, training, work = totals
        return (whole - training) / count + training / work * job.spec["work"]


def outlook(plan: Plan) -> list[Outlook]:
    history, pace, outlooks = _history(plan), _Pace(plan), []
    counted: set[str] = set()
    for name, conditions in plan.experiments.items():
        reasons: dict[str, str] = {}
        for planned in conditions:
            reasons |= _reasons(plan, planned, history.get(name))
        times = [pace.seconds(plan.work.jobs[key]) for key in reasons.keys() - counted]
        reasons |= dict.fromkeys(reasons.keys() & counted, "shared with an experiment above")
        counted |= reasons.keys()
        done = len({key for planned in conditions for key in planned.folds}) - len(reasons)
        seconds = None if None in times else sum(filter(None, times))
        outlooks.append(Outlook(name, done, Counter(reasons.values()), seconds))
    return outlooks


def _duration(seconds: float | None) -> str:
    if seconds is None:
        return "no estimate until a fold of each model has finished"
    unit, size = ("h", 3600) if seconds >= 5400 else ("min", 60) if seconds >= 90 else ("s", 1)
    return f"about {seconds / size:.{int(unit == 'h')}f} {unit} of job time"


def describe(plan: Plan) -> str:
    lines, outlooks = [], outlook(plan)
    for view in outlooks:
        pending = view.reasons.total()
        time = f" ({_duration(view.seconds)})" if pending else ""
        lines.append(f"{view.name}: {view.done} folds done, {pending} to train{time}")
        lines += [f"  {count}: {reason}" for reason, count in view.reasons.most_common()]
    jobs = plan.work.jobs.values()
    folds = [job for job in jobs if job.rule in FOLD_RULES]
    pending = sum(not plan.store.has(job.rule, job.key) for job in folds)
    unshared = sum(len(p.folds) for conditions in plan.experiments.values() for p in conditions)
    stages = [job for job in jobs if job.rule in ("filter", "clean", "scale")]
    unprepared = sum(not plan.store.has(job.rule, job.key) for job in stages)
    times = [view.seconds for view in outlooks]
    total = None if None in times else sum(filter(None, times))
    return "\n".join(
        [
            *lines,
            "",
            f"Preparation: {len(stages) - unprepared} jobs done, {unprepared} to run",
            f"Study: {len(folds)} folds ({unshared} without sharing), {len(folds) - pending} done, "
            f"{pending} to train{f' ({_duration(total)})' if pending else ''}",
        ]
    )
