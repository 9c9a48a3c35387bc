"""The plan as Snakemake needs it: files and resources.

It can be frozen as JSON. A cluster job parses the Snakefile again, and then gets the frozen graph
in place of the study file, which may have been edited since.
"""

import json
import os
import uuid
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from anesflow.errors import UserError
from anesflow.store import (
    EXPERIMENT_FILES,
    FOLD_PREFIX,
    FOLD_RULES,
    KEY_PATTERN,
    MODEL_FILES,
    PRODUCTS,
    Store,
    digest,
)

if TYPE_CHECKING:
    from anesflow.plan.build import Plan


@dataclass(frozen=True)
class Ticket:
    """A rule's only parameter. Snakemake ignores objects when it looks for changed parameters."""

    label: str
    file: Path


class Node(NamedTuple):
    """A job. Not a pydantic model, which every cluster job would wait to import."""

    rule: str
    label: str
    done: bool
    after: list[str]
    threads: int
    mem_mb: int
    runtime: int


@dataclass(frozen=True)
class Graph:
    results: str
    jobs: dict[str, Node]
    experiments: dict[str, str]
    models: dict[str, str]
    report: str
    simulated: list[str]
    # Unique to this run, so that no gate of an earlier one can count.
    run: str

    @classmethod
    def of(cls, plan: "Plan", on_gpu: bool = False) -> "Graph":
        from anesflow.plan.wall_times import wall_times

        minutes = wall_times(plan, on_gpu)
        store, work = plan.store, plan.work.jobs
        done = {
            key for key, job in work.items() if job.rule in PRODUCTS and store.has(job.rule, key)
        }
        jobs = {
            key: Node(
                rule=job.rule,
                label=job.label,
                done=key in done,
                # If a deleted input is made again, Snakemake redoes every job that lists it.
                after=[k for k in job.after if k in done] if key in done else job.after,
                threads=job.needs.threads,
                mem_mb=job.needs.mem_mb,
                runtime=minutes.get(key, job.needs.runtime),
            )
            for key, job in work.items()
        }
        experiments = {name: job.key for name, job in plan.summaries.items()}
        simulated = [name for name, job in plan.summaries.items() if job.spec.simulated]
        models = {name: job.key for name, job in plan.exports.items()}
        run = uuid.uuid4().hex
        return cls(str(store.root), jobs, experiments, models, plan.report.key, simulated, run)

    def frozen(self) -> str:
        return json.dumps({field.name: getattr(self, field.name) for field in fields(self)})

    @classmethod
    def thawed(cls, frozen: str) -> "Graph":
        stored = json.loads(frozen)
        jobs = {key: Node(*node) for key, node in stored.pop("jobs").items()}
        return cls(jobs=jobs, **stored)

    @cached_property
    def store(self) -> Store:
        """With a relative path where there is one, so that `results/report.html` is a target."""
        root = Path(self.results)
        root = Path(os.path.relpath(root)) if root.is_relative_to(Path.cwd()) else root
        if {"{", "}"} & set(str(root)):
            raise UserError(
                f"{root}: Snakemake reads braces in a path as wildcards. "
                "Point `results` to a path without them."
            )
        return Store(root)

    def products(self, rule: str) -> list[str]:
        return [str(path) for path in self.store.files(rule, "{key}")]

    def tables(self, experiment: str) -> dict[str, str]:
        folder = self.store.experiment(experiment)
        files = {name.partition(".")[0]: folder / name for name in EXPERIMENT_FILES}
        files |= {"figures": folder / "figures"}
        files |= {"stamp": Store.stamp(folder, self.experiments[experiment])}
        return {name: str(path) for name, path in files.items()}

    def log(self, rule: str, name: str = "{key}") -> str:
        return str(self.store.log(rule, name))

    @cached_property
    def _outputs(self) -> dict[str, list[str]]:
        outputs = {key: list(self.tables(name).values()) for name, key in self.experiments.items()}
        for name, key in self.models.items():
            folder = self.store.model(name)
            paths = [*(folder / file for file in MODEL_FILES), Store.stamp(folder, key)]
            outputs[key] = list(map(str, paths))
        outputs[self.report] = [
            str(self.store.report),
            str(Store.stamp(self.store.root, self.report)),
        ]
        return outputs | {
            key: [str(path) for path in self.store.files(job.rule, key)]
            for key, job in self.jobs.items()
            if job.rule in PRODUCTS
        }

    def outputs(self, key: str) -> list[str]:
        return self._outputs[key]

    @cached_property
    def _gates(self) -> dict[str, str]:
        """For each job that waits for several others, a gate that it shares with its like.

        Snakemake's time grows with the number of edges, and every fold reads every recording.
        """
        waits = (
            (key, self._unfinished(key)) for key, job in self.jobs.items() if job.rule in PRODUCTS
        )
        return {key: digest([self.run, sorted(keys)]) for key, keys in waits if len(keys) > 2}

    @cached_property
    def _behind_gates(self) -> dict[str, str]:
        return {gate: key for key, gate in self._gates.items()}

    def _unfinished(self, key: str) -> list[str]:
        return [needed for needed in self.jobs[key].after if not self.jobs[needed].done]

    def gate(self, name: str = "{key}") -> str:
        return str(self.store.scratch / f"gate-{name}")

    def gate_inputs(self, gate: str) -> list[str]:
        return self._files(self._unfinished(self._behind_gates[gate]))

    def inputs(self, key: str) -> list[str]:
        return self._files(self.jobs[key].after)

    def prepared_inputs(self, key: str, finished_too: bool) -> list[str]:
        needed = self.jobs[key].after if finished_too else self._unfinished(key)
        return self._files([k for k in needed if self.jobs[k].rule in PRODUCTS])

    def is_up_to_date(self, key: str) -> bool:
        """Whether Snakemake would find all of a job's files there, and no input newer."""
        if self._unfinished(key):
            return False
        try:
            made = min(Path(path).stat().st_mtime for path in self._outputs[key])
            return all(Path(path).stat().st_mtime <= made for path in self.inputs(key))
        except OSError:
            return False

    @property
    def products_to_make(self) -> int:
        return sum(job.rule in PRODUCTS and not job.done for job in self.jobs.values())

    def fewest_inputs(self, key: str) -> list[str]:
        """Enough to order the jobs, as long as nothing finished is forced to run again."""
        if key in self._gates:
            return [self.gate(self._gates[key])]
        return self._files(self._unfinished(key) or self.jobs[key].after[:2])

    def _files(self, keys: list[str]) -> list[str]:
        """The record stands for a product, unless it is there without the rest."""
        files = []
        for needed in keys:
            outputs = self._outputs[needed]
            job = self.jobs[needed]
            is_partial = not job.done and Path(outputs[0]).exists()
            files += outputs if is_partial or job.rule not in PRODUCTS else outputs[:1]
        return files

    def targets(self, *rules: str) -> list[str]:
        keys = (key for key, job in self.jobs.items() if job.rule in rules)
        return [path for key in keys for path in self._outputs[key]]

    def unfinished_targets(self, *rules: str) -> list[str]:
        return self._files(
            [k for k, job in self.jobs.items() if job.rule in rules and not job.done]
        )

    def key_pattern(self, rule: str) -> str:
        """`fit` and `train` both write to folds/KEY; a key's first digit says which it is for."""
        return KEY_PATTERN if rule not in FOLD_RULES else FOLD_PREFIX[rule] + "[0-9a-f]{19}"

    def ticket(self, key: str) -> Ticket:
        return Ticket(self.jobs[key].label, Store(Path(self.results)).job_file(key))

    def mem_mb(self, key: str, attempt: int) -> int:
        return self.jobs[key].mem_mb * 2 ** (attempt - 1)

    def runtime(self, key: str, attempt: int) -> int:
        return self.jobs[key].runtime * 2 ** (attempt - 1)
