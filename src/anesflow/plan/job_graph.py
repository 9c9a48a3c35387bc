"""A study's jobs in groups, as the report draws them."""

from collections.abc import Iterable, Mapping

from anesflow.contracts.base import Contract
from anesflow.contracts.prepare import FilterSpec
from anesflow.contracts.report import JobGraph, JobGroup, Step
from anesflow.plan.experiments import PlannedCondition
from anesflow.plan.jobs import Job
from anesflow.plan.survey import Survey
from anesflow.store import FOLD_RULES

Jobs = Mapping[str, Job[Contract]]
_EVALUATING = (*FOLD_RULES, "predict")


def _preparing(jobs: Jobs, survey: Survey) -> list[str]:
    paths = {str(surveyed.recording.path) for surveyed in survey.recordings}
    found: dict[str, None] = {}
    for key, job in jobs.items():
        if isinstance(job.spec, FilterSpec):
            is_own = job.spec.path in paths
        else:
            is_own = job.rule in ("clean", "scale") and job.after[0] in found
        if is_own:
            found[key] = None
    return list(found)


def _evaluating(planned: PlannedCondition) -> list[str]:
    return list(dict.fromkeys([*planned.folds, *(e.job.key for e in planned.all_evaluations)]))


def job_graph(
    jobs: Jobs,
    surveys: dict[str, Survey],
    experiments: dict[str, list[PlannedCondition]],
    summaries: Jobs,
    exports: Jobs,
) -> JobGraph:
    """The report is not yet among the jobs."""
    groups: list[JobGroup] = []

    def add(step: Step, owner: str, name: str, keys: list[str], after: Iterable[int]) -> int:
        groups.append(JobGroup(step=step, owner=owner, name=name, keys=keys, after=sorted(after)))
        return len(groups) - 1

    prepared = {}
    for name, survey in surveys.items():
        dataset = add("dataset", name, name, [], [])
        prepared[name] = add(
            "preparation", name, "Preparation", _preparing(jobs, survey), [dataset]
        )
    own = {name: list(map(_evaluating, planned)) for name, planned in experiments.items()}
    claimed = {key for conditions in own.values() for keys in conditions for key in keys}
    last = []
    for name, conditions in experiments.items():
        folds = []
        for planned, keys in zip(conditions, own[name], strict=True):
            sources = {prepared[person.dataset] for person in planned.people}
            title = " · ".join(planned.condition.levels.values())
            folds.append(add("folds", name, title, keys, sources))
        results = {"Tables": summaries.get(name), "Model": exports.get(name)}
        needed = dict.fromkeys(key for job in results.values() if job for key in job.after)
        if further := [k for k in needed if jobs[k].rule in _EVALUATING and k not in claimed]:
            sources = {source for place in folds for source in groups[place].after}
            folds.append(add("folds", name, "further folds", further, sources))
        last += [
            add("result", name, what, [job.key], folds) for what, job in results.items() if job
        ]
    add("report", "", "Report", [], last)
    return JobGraph(rules={key: job.rule for key, job in jobs.items()}, groups=groups)
