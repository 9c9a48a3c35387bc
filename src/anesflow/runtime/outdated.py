"""No old or incomplete table, model or report may pass for a current one."""

from contextlib import suppress
from pathlib import Path

from anesflow.files.atomic import remove
from anesflow.plan.build import Plan
from anesflow.plan.jobs import Job
from anesflow.plan.unused import own_files
from anesflow.store import Store


def void_incomplete(plan: Plan) -> None:
    """Snakemake knows only some of the files, but misses the stamp that lists them all."""
    stamps = [
        Store.stamp(plan.store.experiment(name), job.key) for name, job in plan.summaries.items()
    ]
    stamps += [Store.stamp(plan.store.model(name), job.key) for name, job in plan.exports.items()]
    for stamp in stamps:
        with suppress(OSError):
            listed = stamp.read_text(encoding="utf-8").splitlines()
            if not all((stamp.parent / file).exists() for file in listed):
                stamp.unlink()


def _is_current(folder: Path, job: Job | None) -> bool:
    return job is not None and Store.stamp(folder, job.key).exists()


def retire_outdated(plan: Plan, store: Store) -> None:
    """At a run's start, in case it fails or stops early."""
    for name in plan.experiments:
        folder, job = store.experiment(name), plan.summaries.get(name)
        if not _is_current(folder, job):
            for path in own_files(folder):
                remove(path)
    # Of an experiment that cannot be planned here, nothing is known.
    for name in {*plan.exports, *store.exported_names()} - set(plan.loaded.skipped):
        folder, job = store.model(name), plan.exports.get(name)
        if not _is_current(folder, job) and (files := own_files(folder)):
            aside = store.outdated_model(name)
            remove(aside)
            aside.mkdir()
            for path in files:
                path.rename(aside / path.name)
            with suppress(OSError):  # Unless the user keeps files of their own in it.
                folder.rmdir()
    if not _is_current(store.root, plan.report):
        for stamp in Store.stamps(store.root):
            stamp.unlink()
        if store.report.exists():
            store.report.replace(store.outdated_report)
