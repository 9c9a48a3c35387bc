"""The job that exports an experiment's model."""

from anesflow.contracts.base import Contract
from anesflow.contracts.export import ExportSpec, Reading, TrainingData
from anesflow.contracts.fold import Task
from anesflow.plan import resources
from anesflow.plan.experiments import PlannedCondition
from anesflow.plan.jobs import Job
from anesflow.plan.preparation import Fingerprint
from anesflow.plan.summaries import fixed_path_job, minutes_by_state
from anesflow.plan.survey import Survey
from anesflow.study.load import StudyFile


def _training_data(
    survey: Survey, planned: PlannedCondition, fingerprint: Fingerprint
) -> TrainingData:
    people = [p for p in planned.people if p.dataset == survey.name and p.trained.windows.total()]
    minutes = minutes_by_state(survey)
    line_freqs = {surveyed.line_freq for surveyed in survey.recordings}
    return TrainingData(
        name=survey.name,
        agent=survey.config.agent,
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


def plan_export(
    loaded: StudyFile,
    surveys: dict[str, Survey],
    name: str,
    planned: PlannedCondition,
    summary: Job[Contract] | None,
    fingerprint: Fingerprint,
) -> Job[ExportSpec]:
    assert planned.exported
    condition, design = planned.condition, planned.condition.design
    first = surveys[design.datasets[0]].config
    spec = ExportSpec(
        name=name,
        fold=planned.exported.key,
        summary=summary.key if summary else None,
        task=Task(**{key: getattr(planned.exported.spec, key) for key in Task.model_fields}),
        target=design.target,
        classes=loaded.classes_of(condition),
        bands={} if design.target == "state" else first.bands_of(design.target),
        channels=planned.channels,
        preprocess=condition.settings.preprocess,
        data=[_training_data(surveys[n], planned, fingerprint) for n in design.datasets],
    )
    after = [job.key for job in (planned.exported, summary) if job]
    return fixed_path_job("export", f"export {name}", spec, after, resources.for_values(0))
