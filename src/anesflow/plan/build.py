"""Putting the plan together."""

from dataclasses import dataclass

from anesflow.bids.cache import Seen, SignalCache
from anesflow.bids.events_cache import EventsCache
from anesflow.contracts.report import ReportSpec
from anesflow.contracts.summary import SummarySpec
from anesflow.errors import Problems, UserError
from anesflow.plan.datasets import survey_datasets
from anesflow.plan.experiments import ExperimentPlanner, PlannedCondition
from anesflow.plan.exports import plan_export
from anesflow.plan.jobs import Job, JobSet
from anesflow.plan.preparation import Fingerprint
from anesflow.plan.reports import plan_report
from anesflow.plan.splits import count_folds
from anesflow.plan.summaries import plan_summary
from anesflow.plan.survey import Survey
from anesflow.store import Store
from anesflow.study.load import StudyFile

MAX_FOLDS = 50_000


@dataclass(frozen=True)
class Plan:
    loaded: StudyFile
    store: Store
    work: JobSet
    experiments: dict[str, list[PlannedCondition]]
    summaries: dict[str, Job[SummarySpec]]
    exports: dict[str, Job]
    report: Job[ReportSpec]
    warnings: list[str]


def _refuse_too_many_folds(loaded: StudyFile, surveys: dict[str, Survey]) -> None:
    total = 0
    for name, conditions in loaded.conditions.items():
        experiment = loaded.study.experiments[name]
        for design in (own.design for condition in conditions for own in condition.variants):
            people = sum(len(surveys[d].people) for d in design.datasets if d in surveys)
            folds = min(count_folds(design.cv, people), people) + bool(design.test_on)
            inner = min(count_folds(experiment.tune.cv, people), people) if experiment.tune else 0
            total += folds * (1 + inner) * experiment.repeats + inner * experiment.export
    if total > MAX_FOLDS:
        raise UserError(
            f"{loaded.document.where('experiments')}: these make {total:,} folds, and the limit is "
            f"{MAX_FOLDS:,}. Use `cv: {{folds: N}}`, fewer levels or repeats, or split the study."
        )


def _plan_experiments(
    loaded: StudyFile, surveys: dict[str, Survey], fingerprint: Fingerprint, problems: Problems
) -> tuple[JobSet, dict[str, list[PlannedCondition]]]:
    planner = ExperimentPlanner(loaded, surveys, fingerprint, problems)
    _refuse_too_many_folds(loaded, surveys)
    return planner.jobs, {name: planner.plan(name) for name in loaded.conditions}


def rehearse(loaded: StudyFile, surveys: dict[str, Survey], problems: Problems) -> JobSet:
    """Find what planning would refuse, without the wait for hashing."""
    with problems.gather():
        return _plan_experiments(
            loaded, surveys, lambda p: Seen(digest=str(p), signature=[]), problems
        )[0]
    return JobSet()


def build_plan(loaded: StudyFile) -> Plan:
    if not loaded.conditions:
        remedy = "Fill in the `root` of a dataset" if loaded.skipped else "Add one"
        raise UserError(f"{loaded.document.path}: has no experiment that can run. {remedy}.")
    store = Store(loaded.results)
    store.check_format()
    designs = [c.design for conditions in loaded.conditions.values() for c in conditions]
    used = {name for design in designs for name in (*design.datasets, *design.test_on)}
    cache = SignalCache(store.internal / "signals.json")
    events, problems = EventsCache(store.internal / "events.cache"), Problems()
    surveys = survey_datasets(
        loaded, (n for n in loaded.study.datasets if n in used), cache, problems, events
    )
    paths = [r.recording.path for survey in surveys.values() for r in survey.recordings]
    if problems.errors or any(not cache.entry(path).digest for path in paths):
        rehearsal = Problems()
        rehearsal.errors |= problems.errors
        rehearse(loaded, surveys, rehearsal)
        rehearsal.raise_errors()
        cache.read_digests(paths)
    work, experiments = _plan_experiments(loaded, surveys, cache.entry, problems)
    problems.raise_errors()
    scored = {name: planned for name, planned in experiments.items() if planned[0].evaluations}
    summaries = {name: work.add(plan_summary(loaded, surveys, name, scored)) for name in scored}
    exports = {
        name: work.add(plan_export(loaded, surveys, name, first, summaries.get(name), cache.entry))
        for name, (first, *_) in experiments.items()
        if first.exported
    }
    warnings = [*loaded.skip_notes, *problems.warnings]
    report = work.add(
        plan_report(loaded, surveys, experiments, work.jobs, summaries, exports, warnings)
    )
    return Plan(loaded, store, work, experiments, summaries, exports, report, warnings)
