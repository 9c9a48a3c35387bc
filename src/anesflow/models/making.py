"""From a task to its model."""

from pkgutil import resolve_name

from anesflow.contracts.fold import Task
from anesflow.models.checkpoint import Checkpoint
from anesflow.models.estimator import Estimator


def make_estimator(
    task: Task, in_a_job: bool = True, checkpoint: Checkpoint | None = None
) -> Estimator:
    """A job has its process to itself, and seeds it."""
    source = resolve_name(f"anesflow.models.{task.entry.source}")
    if not task.entry.is_network:
        return source(task)
    from anesflow.models.network import Network

    return Network(task, source, in_a_job, checkpoint)
