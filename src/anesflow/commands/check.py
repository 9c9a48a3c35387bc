"""`anesflow check`: every problem of a study, from headers and short samples."""

from anesflow.bids.cache import SignalCache
from anesflow.contracts.fold import FoldSpec
from anesflow.errors import Problems
from anesflow.plan.build import rehearse
from anesflow.plan.datasets import survey_datasets
from anesflow.plan.jobs import JobSet
from anesflow.plan.summaries import minutes_by_state
from anesflow.plan.survey import Survey
from anesflow.study.load import StudyFile


def _minutes_table(survey: Survey) -> str:
    states = list(survey.config.named_states)
    rows = [["minutes", *states]]
    for participant, minutes in minutes_by_state(survey).items():
        rows.append([f"sub-{participant}", *(f"{m:.1f}" if m else "-" for m in minutes.values())])
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = [
        "  " + "  ".join([name.ljust(first), *map(str.rjust, cells, widths)])
        for name, *cells in rows
    ]
    title = f"{survey.name}{' (simulated)' if survey.simulated else ''}"
    counts = f"{len(survey.people)} participants, {len(survey.recordings)} recordings"
    return "\n".join([f"{title}: {counts}", *lines])


def _try_own_code(jobs: JobSet, problems: Problems) -> None:
    folds = (job.spec for job in jobs.jobs.values() if isinstance(job.spec, FoldSpec))
    kinds = {
        (
            spec.model,
            spec.code and spec.code.digest,
            str(spec.input.keyed()),
            spec.classes,
            spec.train.weighting,
            not spec.held_out,
        ): spec
        for spec in folds
        if spec.codes
    }
    if kinds:
        from anesflow.commands.trial import try_out

        for spec in kinds.values():
            with problems.gather():
                try_out(spec, is_stored=not spec.held_out)


def check(loaded: StudyFile) -> None:
    problems = Problems()
    names = [name for name, dataset in loaded.study.datasets.items() if dataset.is_configured]
    surveys = survey_datasets(loaded, names, SignalCache(None), problems)
    _try_own_code(rehearse(loaded, surveys, problems), problems)
    for survey in surveys.values():
        if survey.people:
            print(_minutes_table(survey), end="\n\n")
    for warning in [*loaded.skip_notes, *problems.warnings]:
        print(f"Warning: {warning}")
    problems.raise_errors()
    for name, conditions in loaded.conditions.items():
        count = len(conditions[0].candidates)
        tuned = f", tuned over {count} candidates" if count else ""
        print(f"{name}: {len(conditions)} condition{'s' * (len(conditions) != 1)}{tuned}")
    print(f"{loaded.document.path}: no problems found.")
