"""Jobs, and the set of them that a study needs."""

from dataclasses import dataclass, field
from typing import Generic, TypeVar

from anesflow.contracts.base import Contract, Order
from anesflow.files.atomic import write_text
from anesflow.plan.events import Series
from anesflow.store import Store

Spec = TypeVar("Spec", bound=Contract, covariant=True)


@dataclass(frozen=True)
class Needs:
    """For a first attempt. `runtime` is in minutes, without a GPU."""

    mem_mb: int
    runtime: int
    threads: int = 1
    # Only for a network whose time the study file leaves open.
    gpu_runtime: int = 0


@dataclass(frozen=True)
class Job(Generic[Spec]):
    rule: str
    key: str
    label: str
    # All that the job is told. It never reads the study file.
    spec: Spec
    after: list[str]
    needs: Needs

    @property
    def order(self) -> Order:
        return Order.model_construct(
            rule=self.rule, key=self.key, label=self.label, spec=self.spec.stored()
        )


@dataclass
class JobSet:
    jobs: dict[str, Job[Contract]] = field(default_factory=dict)
    # Targets from events.tsv, stored once however many folds use them.
    series: dict[str, Series] = field(default_factory=dict)

    def add(self, job: Job[Spec]) -> Job[Spec]:
        """Jobs with the same key are one job, which is how conditions share work."""
        self.jobs.setdefault(job.key, job)
        return job

    def add_series(self, series: Series | None) -> str | None:
        return self.series.setdefault(series.key, series).key if series else None

    def store_series(self, store: Store) -> None:
        """Before any job starts, so that a later edit of a table reaches none."""
        for key, series in self.series.items():
            if not store.series_file(key).exists():
                write_text(store.series_file(key), series.read())
