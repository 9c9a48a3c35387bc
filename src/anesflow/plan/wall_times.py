"""The time to ask for a network's fold: for its device, and as finished folds have shown it."""

import math
from contextlib import suppress

from anesflow.contracts.fold import FoldRecord, FoldSpec, Task
from anesflow.plan.build import Plan
from anesflow.plan.resources import SPARE_MINUTES
from anesflow.store import FOLD_PREFIX, Store, digest

# The next node may be slower, or busier.
_MARGIN = 2


def _kind(task: Task) -> str:
    """What decides the time that a window takes."""
    train, described = task.train, task.input
    return digest(
        [
            task.model.given(),
            [code.digest for code in task.codes],
            [len(described.channels), described.samples, described.representation],
            [train.batch_size, train.precision, train.augment],
        ]
    )


def _work_done(record: FoldRecord) -> float:
    """Less than was planned if it stopped early."""
    return record.work * len(record.curve) / record.train.epochs


def _longest_of_each_kind(store: Store, on_gpu: bool) -> dict[str, FoldRecord]:
    """Starting up weighs least in those."""
    records = []
    for folder in store.product("train", "").glob(FOLD_PREFIX["train"] + "*"):
        with suppress(OSError, ValueError):
            records.append(FoldRecord.read(store, folder.name))
    return {
        _kind(record): record
        for record in sorted(filter(_work_done, records), key=_work_done)
        # If a fold asked for a GPU in vain, so may the next.
        if (record.device != "CPU" or record.lacked_gpu if on_gpu else record.device == "CPU")
    }


def wall_times(plan: Plan, on_gpu: bool) -> dict[str, int]:
    """Minutes, by the key of each unfinished fold whose time the study file leaves open."""
    pending = [
        (key, job.spec, job.needs.gpu_runtime if on_gpu else job.needs.runtime)
        for key, job in plan.work.jobs.items()
        if isinstance(job.spec, FoldSpec)
        and job.needs.gpu_runtime
        and not plan.store.has(job.rule, key)
    ]
    longest = _longest_of_each_kind(plan.store, on_gpu) if pending else {}
    minutes = {}
    for key, spec, guess in pending:
        minutes[key] = guess
        if like := longest.get(_kind(spec)):
            seconds = like.seconds * spec.work / _work_done(like)
            minutes[key] = SPARE_MINUTES + math.ceil(_MARGIN * seconds / 60)
    return minutes
