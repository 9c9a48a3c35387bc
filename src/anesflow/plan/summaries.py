"""The jobs that make an experiment's tables and the study's report."""

from typing import Any

from anesflow.bids.survey import Survey
from anesflow.config.load import StudyFile
from anesflow.plan import resources
from anesflow.plan.experiments import PlannedCondition
from anesflow.plan.jobs import Job, Needs
from anesflow.plan.people import Person
from anesflow.plan.versions import source_digest
from anesflow.store import digest


def fixed_path_job(
    rule: str, label: str, spec: dict[str, Any], after: list[str], needs: Needs
) -> Job:
    key = digest([rule, source_digest(), spec], ordered=True)
    return Job(rule, key, label, spec, list(dict.fromkeys(after)), needs)


def _describe(
    loaded: StudyFile, surveys: dict[str, Survey], planned: PlannedCondition
) -> dict[str, Any]:
    def who(person: Person) -> dict[str, Any]:
        group = surveys[person.dataset].groups[person.participant]
        return {"dataset": person.dataset, "participant": person.participant, "group": group}

    condition = planned.condition
    datasets = (*condition.design.datasets, *condition.design.test_on)
    cap = planned.people[0].recordings[0][0].montage
    first, target = surveys[datasets[0]].config, condition.design.target
    targets = {name: surveys[name].config.targets.get(target) for name in datasets}
    return {
        "levels": condition.levels,
        "design": condition.design.model_dump(mode="json"),
        "settings": condition.settings.resolved(),
        "channels": planned.channels,
        "cap": {"net": cap.net, "sites": {name: cap.site(name) for name in planned.channels}},
        "trained_states": loaded.trained_states(condition),
        "classes": loaded.classes_of(condition),
        "bands": {} if target == "state" else first.bands_of(target),
        "is_series": target != "state" and bool(first.source_of(target).events),
        "optimistic": condition.design.cv.is_optimistic,
        "extents": {name: one.extent for name, one in targets.items() if one},
        "evaluations": [
            {
                "rule": evaluation.job.rule,
                "key": evaluation.job.key,
                "fold": evaluation.fold.key,
                "seed": evaluation.seed,
                "people": [who(person) for person in evaluation.people],
            }
            for evaluation in planned.evaluations
        ],
        "recordings": [
            who(person)
            | {"recording": surveyed.recording.name}
            | {stage: getattr(prepared, stage) for stage in ("filtered", "cleaned", "scaled")}
            for person in planned.people
            for surveyed, prepared in person.recordings
        ],
    }


def _outcome_spec(
    loaded: StudyFile, surveys: dict[str, Survey], name: str, planned: list[PlannedCondition]
) -> dict[str, Any]:
    """What it takes to gather and score an experiment's predictions."""
    experiment = loaded.study.experiments[name]
    classification = planned[0].condition.is_classification
    datasets = tuple(dict.fromkeys(person.dataset for p in planned for person in p.people))
    statistics = experiment.statistics.model_dump(mode="json")
    statistics["metric"] = statistics["metric"] or ("accuracy" if classification else "mae")
    return {
        "name": name,
        "classification": classification,
        "states": loaded.states_of((*planned[0].condition.design.datasets, *datasets)),
        "dataset_states": {dataset: loaded.states_of((dataset,)) for dataset in datasets},
        "simulated": [dataset for dataset in datasets if surveys[dataset].simulated],
        "repeats": experiment.repeats,
        "statistics": statistics,
        "conditions": [_describe(loaded, surveys, condition) for condition in planned],
    }


def plan_summary(
    loaded: StudyFile,
    surveys: dict[str, Survey],
    name: str,
    experiments: dict[str, list[PlannedCondition]],
) -> Job:
    experiment = loaded.study.experiments[name]
    rivals = [other for other in experiment.statistics.against if other in experiments]
    spec: dict[str, Any] = _outcome_spec(loaded, surveys, name, experiments[name]) | {
        "description": experiment.description,
        "published": [figure.model_dump(mode="json") for figure in experiment.published],
        "figures": loaded.study.report.model_dump(mode="json", include={"formats", "dpi"}),
        "against": [_outcome_spec(loaded, surveys, other, experiments[other]) for other in rivals],
    }
    evaluations = [e for one in (name, *rivals) for p in experiments[one] for e in p.evaluations]
    after = [job.key for evaluation in evaluations for job in (evaluation.job, evaluation.fold)]
    after += [r["scaled"] for condition in spec["conditions"] for r in condition["recordings"]]
    # The spectra are drawn from the first condition's signals.
    after += [
        r[stage] for r in spec["conditions"][0]["recordings"] for stage in ("filtered", "cleaned")
    ]
    rows = sum(person.held_out.windows.total() for e in evaluations for person in e.people)
    needs = resources.for_values(2e7 + rows * 20)
    return fixed_path_job("summarise", f"tables of {name}", spec, after, needs)


def minutes_by_state(survey: Survey) -> dict[str, dict[str, float]]:
    table = {}
    for participant, recordings in survey.people.items():
        row = table[participant] = dict.fromkeys(survey.config.named_states, 0.0)
        for span in (span for surveyed in recordings for span in surveyed.spans):
            row[span.state] += (span.end - span.start) / 60
    return table


def plan_report(
    loaded: StudyFile,
    surveys: dict[str, Survey],
    summaries: dict[str, Job],
    exports: dict[str, Job],
    graph: dict[str, Any],
    warnings: list[str],
) -> Job:
    spec = {
        "title": loaded.study.report.title,
        "experiments": {name: job.key for name, job in summaries.items()},
        "models": {name: job.key for name, job in exports.items()},
        "datasets": {
            name: {
                "agent": survey.config.agent,
                "simulated": survey.simulated,
                "excluded": survey.config.exclude,
                "recordings": len(survey.recordings),
                "rates": sorted({surveyed.sfreq for surveyed in survey.recordings}),
                "minutes": minutes_by_state(survey),
                "states": survey.config.model_dump(mode="json", exclude_defaults=True).get(
                    "states"
                ),
                "targets": {
                    target_name: target.model_dump(mode="json", exclude_defaults=True)
                    for target_name, target in survey.config.targets.items()
                },
            }
            for name, survey in surveys.items()
        },
        "graph": graph,
        "warnings": warnings,
    }
    after = [job.key for job in (*summaries.values(), *exports.values())]
    return fixed_path_job("report", "report", spec, after, resources.for_values(3e7))
