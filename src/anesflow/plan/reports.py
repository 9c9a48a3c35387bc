"""The job that makes the study's report."""

from collections import Counter
from collections.abc import Mapping

from anesflow.contracts.base import Contract
from anesflow.contracts.report import DatasetFacts, ReportSpec, RuleGraph
from anesflow.plan import resources
from anesflow.plan.jobs import Job
from anesflow.plan.summaries import fixed_path_job, minutes_by_state
from anesflow.plan.survey import Survey
from anesflow.study.load import StudyFile

Jobs = Mapping[str, Job[Contract]]


def rule_graph(jobs: Jobs, last: list[Job[Contract]]) -> RuleGraph:
    """The report, which is not yet among the jobs, follows the `last`."""
    edges = {(jobs[key].rule, job.rule) for job in jobs.values() for key in job.after}
    return RuleGraph(
        jobs=dict(sorted(Counter(job.rule for job in jobs.values()).items())) | {"report": 1},
        edges=sorted(edges | {(job.rule, "report") for job in last}),
    )


def plan_report(
    loaded: StudyFile,
    surveys: dict[str, Survey],
    summaries: Jobs,
    exports: Jobs,
    graph: RuleGraph,
    warnings: list[str],
) -> Job[ReportSpec]:
    spec = ReportSpec(
        title=loaded.study.report.title,
        experiments={name: job.key for name, job in summaries.items()},
        models={name: job.key for name, job in exports.items()},
        datasets={
            name: DatasetFacts(
                agent=survey.config.agent,
                simulated=survey.simulated,
                excluded=survey.config.exclude,
                recordings=len(survey.recordings),
                rates=sorted({surveyed.sfreq for surveyed in survey.recordings}),
                minutes=minutes_by_state(survey),
                states=survey.config.states,
                targets=survey.config.targets,
            )
            for name, survey in surveys.items()
        },
        graph=graph,
        warnings=warnings,
    )
    after = [job.key for job in (*summaries.values(), *exports.values())]
    return fixed_path_job("report", "report", spec, after, resources.for_values(3e7))
