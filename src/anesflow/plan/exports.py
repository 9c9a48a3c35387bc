"""The job that exports an experiment's model."""

from dataclasses import replace

from anesflow.config.dataset import distinct_units
from anesflow.contracts.base import Contract
from anesflow.contracts.export import ExportSpec, Reading, Residuals, Source, TrainingData
from anesflow.contracts.fold import Task
from anesflow.contracts.summary import Who
from anesflow.plan import resources
from anesflow.plan.experiments import PlannedCondition
from anesflow.plan.jobs import Job
from anesflow.plan.people import Person
from anesflow.plan.preparation import Fingerprint
from anesflow.plan.summaries import evaluated, fixed_path_job, minutes_by_state
from anesflow.plan.survey import Survey
from anesflow.store import digest
from anesflow.study.load import StudyFile

# What is familiar is learned from no more than these, so that the cost has a bound.
MOST_PEOPLE, MOST_RECORDINGS_EACH = 200, 16


def _training_data(
    survey: Survey, planned: PlannedCondition, fingerprint: Fingerprint
) -> TrainingData:
    people = [person for person in planned.exported_people if person.dataset == survey.name]
    minutes = minutes_by_state(survey)
    line_freqs = {surveyed.line_freq for surveyed in survey.recordings}
    return TrainingData(
        name=survey.name,
        agent=survey.config.agent,
        credit=survey.config.credit,
        simulated=survey.simulated,
        people=len(people),
        minutes={
            state: round(sum(minutes[person.participant][state] for person in people), 3)
            for state in survey.config.named_states
            if any(person.trained.windows[state] for person in people)
        },
        line_freq=line_freqs.pop() if len(line_freqs) == 1 else None,
        reading=Reading(**survey.config.model_dump(include=set(Reading.model_fields))),
        contents=sorted(fingerprint(r.recording.path).digest for r in survey.recordings),
    )


def _sources_of(person: Person) -> list[Source]:
    stages = {prepared.scaled: prepared for prepared in person.trained.prepared}
    recordings = sorted(person.trained.member.recordings, key=lambda one: digest(one.name))
    return [
        Source(
            labelled=one,
            filtered=stages[one.prepared].filtered,
            cleaned=stages[one.prepared].cleaned,
        )
        for one in recordings[:MOST_RECORDINGS_EACH]
    ]


def _sources(planned: PlannedCondition) -> list[list[Source]]:
    people = sorted(planned.exported_people, key=lambda person: digest(person.participant))
    return [_sources_of(person) for person in people[:MOST_PEOPLE]]


def _who(person: Person) -> Who:
    return Who(dataset=person.dataset, participant=person.participant, group=None)


def _residuals(surveys: dict[str, Survey], planned: PlannedCondition) -> Residuals:
    design = planned.condition.design
    targets = [surveys[name].config.targets.get(design.target) for name in design.datasets]
    ends = [end for target in targets if target for end in target.range or ()]
    return Residuals(
        datasets=[*(() if design.cv.splits_windows else design.datasets), *design.test_on],
        states=list(design.score_states or ()),
        range=(min(ends), max(ends)) if ends else None,
        evaluations=[
            evaluated(replace(evaluation, inner=()), _who)
            for evaluation in planned.evaluations
            if planned.condition.tuned
        ],
    )


def _export_spec(
    loaded: StudyFile,
    surveys: dict[str, Survey],
    name: str,
    planned: PlannedCondition,
    summary: Job[Contract] | None,
    fingerprint: Fingerprint,
) -> ExportSpec:
    assert planned.exported
    condition, design = planned.condition, planned.condition.design
    first = surveys[design.datasets[0]].config
    units = distinct_units(surveys[dataset].units.get(design.target) for dataset in design.datasets)
    return ExportSpec(
        name=name,
        fold=planned.exported.key,
        sources=_sources(planned),
        residuals=_residuals(surveys, planned),
        summary=summary.key if summary else None,
        task=Task(**{key: getattr(planned.exported.spec, key) for key in Task.model_fields}),
        target=design.target,
        unit=units[0] if len(units) == 1 else None,
        classes=loaded.classes_of(condition),
        bands={} if design.target == "state" else first.bands_of(design.target),
        channels=planned.channels,
        preprocess=condition.settings.preprocess,
        data=[_training_data(surveys[n], planned, fingerprint) for n in design.datasets],
        candidates=tuple(
            _export_spec(loaded, surveys, name, candidate, summary, fingerprint)
            for candidate in planned.candidates
        ),
    )


def plan_export(
    loaded: StudyFile,
    surveys: dict[str, Survey],
    name: str,
    planned: PlannedCondition,
    summary: Job[Contract] | None,
    fingerprint: Fingerprint,
) -> Job[ExportSpec]:
    spec = _export_spec(loaded, surveys, name, planned, summary, fingerprint)
    variants = spec.candidates or (spec,)
    after = [*(own.fold for own in variants), *([summary.key] if summary else [])]
    after += [evaluation.key for own in variants for evaluation in own.residuals.evaluations]
    sources = (one for own in variants for person in own.sources for one in person)
    after += [key for one in sources for key in (one.filtered, one.cleaned)]
    return fixed_path_job("export", f"export {name}", spec, after, resources.for_values(2e7))
