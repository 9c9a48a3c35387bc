"""The job that makes an experiment's tables."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from anesflow.config.parts import Code
from anesflow.contracts.base import Contract
from anesflow.contracts.summary import (
    ConditionSpec,
    Evaluated,
    OutcomeSpec,
    Recording,
    SettledStatistics,
    SummarySpec,
    Tuning,
    Who,
)
from anesflow.contracts.versions import source_digest
from anesflow.plan import resources
from anesflow.plan.experiments import PlannedCondition
from anesflow.plan.folds import Evaluation
from anesflow.plan.jobs import Job, Needs
from anesflow.plan.people import Person
from anesflow.plan.survey import Survey
from anesflow.store import digest
from anesflow.study.load import StudyFile

_SCORES_A_MINUTE = 600

Spec = TypeVar("Spec", bound=Contract)


def fixed_path_job(rule: str, label: str, spec: Spec, after: list[str], needs: Needs) -> Job[Spec]:
    key = digest([rule, source_digest(), spec.model_dump_json(exclude_defaults=True)])
    return Job(rule, key, label, spec, list(dict.fromkeys(after)), needs)


def _without_files(code: Code | None) -> Code | None:
    """Their checksums too, so that a comment makes no table again."""
    return code and code.bare.model_copy(update={"files": {}})


def _described(survey: Survey, person: Person) -> tuple[Who, list[Recording]]:
    group = survey.groups[person.participant]
    who = Who(dataset=person.dataset, participant=person.participant, group=group)
    return who, [
        Recording(
            **vars(who),
            recording=surveyed.recording.name,
            filtered=prepared.filtered,
            cleaned=prepared.cleaned,
            scaled=prepared.scaled,
        )
        for surveyed, prepared in person.recordings
    ]


def evaluated(evaluation: Evaluation, who: Callable[[Person], Who]) -> Evaluated:
    return Evaluated(
        rule=evaluation.job.rule,
        key=evaluation.job.key,
        fold=evaluation.fold.key,
        seed=evaluation.seed,
        people=list(map(who, evaluation.people)),
        trained=len(evaluation.fold.spec.trained),
        inner=tuple(evaluated(inner, who) for inner in evaluation.inner),
    )


def _tuning(loaded: StudyFile, name: str) -> Tuning | None:
    if not (tune := loaded.study.experiments[name].tune):
        return None
    candidates = loaded.conditions[name][0].candidates
    return Tuning(
        cv=tune.cv,
        over={key: list(dict.fromkeys(c.tuned[key] for c in candidates)) for key in tune.over},
        keys=list(dict.fromkeys(key for own in candidates for key in own.tuned_values)),
    )


def _condition_spec(
    loaded: StudyFile,
    surveys: dict[str, Survey],
    planned: PlannedCondition,
    people: dict[int, tuple[Who, list[Recording]]],
) -> ConditionSpec:
    def who(person: Person) -> Who:
        return people[id(person)][0]

    condition = planned.condition
    datasets = (*condition.design.datasets, *condition.design.test_on)
    cap = planned.people[0].recordings[0][0].montage
    first, target = surveys[datasets[0]].config, condition.design.target
    targets = {name: surveys[name].config.targets.get(target) for name in datasets}
    return ConditionSpec(
        levels=condition.levels,
        design=condition.design,
        settings=condition.settings,
        channels=planned.channels,
        trained_states=loaded.trained_states(condition),
        classes=loaded.classes_of(condition),
        bands={} if target == "state" else first.bands_of(target),
        is_series=target != "state" and bool(first.source_of(target).events),
        optimistic=condition.design.cv.is_optimistic,
        extents={name: one.extent for name, one in targets.items() if one},
        units={name: unit for name in datasets if (unit := surveys[name].units.get(target))},
        model_code=_without_files(condition.model_code),
        representation_code=_without_files(condition.representation_code),
        net=cap.net,
        sites={name: cap.site(name) for own in planned.variants for name in own.channels},
        evaluations=[evaluated(e, who) for e in planned.evaluations if not planned.candidates],
        among_all=tuple(evaluated(e, who) for e in planned.among_all if not planned.candidates),
        candidates=tuple(_condition_spec(loaded, surveys, c, people) for c in planned.candidates),
        tuned=condition.tuned,
        recordings=[one for person in planned.people for one in people[id(person)][1]],
    )


def _outcome_spec(
    loaded: StudyFile, surveys: dict[str, Survey], name: str, planned: list[PlannedCondition]
) -> OutcomeSpec:
    experiment = loaded.study.experiments[name]
    classification = planned[0].condition.is_classification
    datasets = tuple(dict.fromkeys(person.dataset for p in planned for person in p.people))
    metric = experiment.statistics.metric or ("accuracy" if classification else "mae")
    # Conditions that prepare alike share their people, who are then described once.
    distinct = {id(p): p for condition in planned for own in condition.variants for p in own.people}
    people = {which: _described(surveys[p.dataset], p) for which, p in distinct.items()}
    return OutcomeSpec(
        name=name,
        classification=classification,
        states=loaded.states_of((*planned[0].condition.design.datasets, *datasets)),
        dataset_states={dataset: loaded.states_of((dataset,)) for dataset in datasets},
        simulated=[dataset for dataset in datasets if surveys[dataset].simulated],
        repeats=experiment.repeats,
        tuning=_tuning(loaded, name),
        statistics=SettledStatistics.model_validate(
            vars(experiment.statistics) | {"metric": metric}
        ),
        conditions=[_condition_spec(loaded, surveys, condition, people) for condition in planned],
    )


def plan_summary(
    loaded: StudyFile,
    surveys: dict[str, Survey],
    name: str,
    experiments: dict[str, list[PlannedCondition]],
) -> Job[SummarySpec]:
    experiment = loaded.study.experiments[name]
    rivals = [other for other in experiment.statistics.against if other in experiments]
    spec = SummarySpec(
        **vars(_outcome_spec(loaded, surveys, name, experiments[name])),
        description=experiment.description,
        published=experiment.published,
        formats=loaded.study.report.formats,
        dpi=loaded.study.report.dpi,
        against=[_outcome_spec(loaded, surveys, other, experiments[other]) for other in rivals],
    )
    planned = [condition for one in (name, *rivals) for condition in experiments[one]]
    evaluations = [evaluation for condition in planned for evaluation in condition.all_evaluations]
    after = [job.key for evaluation in evaluations for job in (evaluation.job, evaluation.fold)]
    after += [r.scaled for one in spec.conditions for own in one.variants for r in own.recordings]
    # The spectra are drawn from the first condition's signals.
    drawn = (r for own in spec.conditions[0].variants for r in own.recordings)
    after += [key for r in drawn for key in (r.filtered, r.cleaned)]
    if spec.statistics.smooth > 1:
        # Their records say where the seams are.
        after += [r.filtered for condition in spec.conditions for r in condition.recordings]
    # The inner folds of one choice are read at a time, and are no larger than the outer ones.
    outer = [e for condition in planned for own in condition.variants for e in own.evaluations]
    rows = sum(person.held_out.windows.total() for e in outer for person in e.people)
    needs = resources.for_values(2e7 + rows * 20)
    inner_scores = sum(len(inner.people) for evaluation in outer for inner in evaluation.inner)
    needs = replace(needs, runtime=needs.runtime + inner_scores // _SCORES_A_MINUTE)
    return fixed_path_job("summarise", f"tables of {name}", spec, after, needs)


def minutes_by_state(survey: Survey) -> dict[str, dict[str, float]]:
    table = {}
    for participant, recordings in survey.people.items():
        row = table[participant] = dict.fromkeys(survey.config.named_states, 0.0)
        for span in (span for surveyed in recordings for span in surveyed.spans):
            row[span.state] += (span.end - span.start) / 60
    return table
