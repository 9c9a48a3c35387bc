"""The job that makes the study's report."""

from dataclasses import replace

from anesflow.config.values import show
from anesflow.contracts.report import (
    Cleaned,
    DatasetFacts,
    Filtered,
    Preparation,
    RecordingFacts,
    ReportSpec,
)
from anesflow.plan import resources
from anesflow.plan.experiments import PlannedCondition
from anesflow.plan.job_graph import Jobs, job_graph
from anesflow.plan.jobs import Job
from anesflow.plan.summaries import fixed_path_job, minutes_by_state
from anesflow.plan.survey import Survey
from anesflow.study.load import StudyFile

# Beyond the first way of preparing, which is always shown.
_MOST_PREPARATIONS, _MOST_CLEANED = 8, 3000

Experiments = dict[str, list[PlannedCondition]]


def _width(filtered: Filtered) -> float:
    return filtered.band[1] - filtered.band[0]


def _in_words(planned: PlannedCondition) -> str:
    settings, channels = planned.condition.settings.preprocess, len(planned.channels)
    return (
        f"{channels} channel{'s' * (channels != 1)}, {'–'.join(map(show, settings.band))} Hz, "
        f"windows of {show(settings.window)} s, cleaning {settings.cleaning}"
    )


def _recordings(experiments: Experiments) -> tuple[list[RecordingFacts], list[Preparation]]:
    places: dict[tuple[str, str], int] = {}
    facts: dict[int, RecordingFacts] = {}
    preparations: dict[tuple[str, ...], Preparation] = {}
    for name, conditions in experiments.items():
        for planned in (variant for one in conditions for variant in one.variants):
            own = [(person, *pair) for person in planned.people for pair in person.recordings]
            keys = tuple(prepared.cleaned for _, _, prepared in own)
            if keys in preparations:
                continue
            cleaned, band = [], planned.condition.settings.preprocess.band
            for person, surveyed, prepared in own:
                place = places.setdefault((person.dataset, surveyed.recording.name), len(places))
                filtered, spans = Filtered(key=prepared.filtered, band=band), surveyed.spans
                cleaned.append(Cleaned(recording=place, filtered=filtered, key=prepared.cleaned))
                if place not in facts or _width(filtered) > _width(facts[place].widest):
                    facts[place] = RecordingFacts(
                        dataset=person.dataset,
                        participant=person.participant,
                        name=surveyed.recording.name,
                        seconds=surveyed.samples / surveyed.sfreq,
                        labelled=(min(s.start for s in spans), max(s.end for s in spans)),
                        widest=filtered,
                    )
            label = f"{name} ({planned.condition.label})" if planned.condition.label else name
            words = f"{_in_words(planned)}, as in {label}"
            preparations[keys] = Preparation(name=words, recordings=cleaned)
    return list(facts.values()), list(preparations.values())


def _shown(preparations: list[Preparation]) -> list[Preparation]:
    """Those that bring a new recording come first, so that each can be looked at."""
    seen: set[int] = set()
    first, others = [], []
    for preparation in preparations:
        places = {cleaned.recording for cleaned in preparation.recordings}
        if places <= seen:
            others.append(preparation)
        else:
            first.append(preparation)
        seen |= places
    shown: list[Preparation] = []
    count = 0
    for preparation in (first + others)[: max(_MOST_PREPARATIONS, len(first))]:
        count += len(preparation.recordings)
        if count <= _MOST_CLEANED or not shown:
            shown.append(preparation)
    return shown


def plan_report(
    loaded: StudyFile,
    surveys: dict[str, Survey],
    experiments: Experiments,
    jobs: Jobs,
    summaries: Jobs,
    exports: Jobs,
    warnings: list[str],
) -> Job[ReportSpec]:
    recordings, preparations = _recordings(experiments)
    shown = _shown(preparations)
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
                units={target: unit for target, unit in survey.units.items() if unit},
            )
            for name, survey in surveys.items()
        },
        recordings=recordings,
        preparations=shown,
        preparations_left_out=len(preparations) - len(shown),
        graph=job_graph(jobs, surveys, experiments, summaries, exports),
        warnings=warnings,
        anonymous=loaded.study.report.anonymous,
    )
    after = [job.key for job in (*summaries.values(), *exports.values())]
    after += [recording.widest.key for recording in recordings]
    after += [key for p in shown for one in p.recordings for key in (one.filtered.key, one.key)]
    return fixed_path_job("report", "report", spec, after, resources.for_values(3e7))


def in_a_run(report: Job[ReportSpec], computed: set[str]) -> Job[ReportSpec]:
    """The same job under the same key, told which jobs its run does."""
    return replace(report, spec=report.spec.model_copy(update={"computed": sorted(computed)}))
