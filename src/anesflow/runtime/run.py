"""One invocation of the Snakefile: finding the study, and what happens at its start and end."""

import atexit
import os
import shutil
import sys
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

from anesflow.environment import library_environment
from anesflow.errors import UserError, exit_on_user_error
from anesflow.files.atomic import read_json, remove, write_json
from anesflow.runtime import slurm, warm
from anesflow.runtime.gpus import local_gpus
from anesflow.runtime.graph import Graph
from anesflow.runtime.job import (
    NO_GPU_WARNING,
    OWNER_VARIABLE,
    adoption_folder,
)
from anesflow.runtime.lock import lock_results
from anesflow.store import FOLD_RULES, PRODUCTS, digest

if TYPE_CHECKING:
    from anesflow.plan.build import Plan

CONFIG_VARIABLE = "ANESFLOW_CONFIG"
_FROZEN = "anesflow_frozen_graph"
_FAILURES_SHOWN = 20


def _say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


class Run:
    """`workflow` is Snakemake's object of that name."""

    plan: "Plan"

    def __init__(self, workflow: Any, config: dict[str, Any]) -> None:
        self.workflow = workflow
        self.lock: IO[str] | None = None
        self.scheduled: set[str] = set()
        self.is_under_way = False
        methods = {method.name for method in workflow.deployment_settings.deployment_method}
        os.environ["ANESFLOW_PYTHON"] = "python" if "CONDA" in methods else sys.executable
        os.environ["ANESFLOW_SCRIPTS"] = str(Path(workflow.basedir) / "workflow" / "scripts")
        if (source := Path(workflow.basedir) / "src").is_dir():
            paths = [str(source), os.environ.get("PYTHONPATH")]
            os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
        with exit_on_user_error():
            self.graph = Graph(**config[_FROZEN]) if _FROZEN in config else self._plan()
            self.store = self.graph.store
        if _FROZEN not in config:
            atexit.register(self._say_where_the_report_is)
        if local_gpus():
            workflow.register_resource("local_gpus", len(local_gpus()))

    def _plan(self) -> Graph:
        # Imported here so that cluster jobs, which get a frozen graph, start sooner.
        from anesflow.locate import open_study
        from anesflow.plan.build import build_plan
        from anesflow.runtime.outdated import void_incomplete

        given = list(self.workflow.overwrite_configfiles or ())
        given += filter(None, [os.environ.get(CONFIG_VARIABLE)])
        if len(given) > 1:
            raise UserError(f"{given[1]}: a study is one file. Give only one config file.")
        overrides = dict(self.workflow.config_settings.config)
        self.plan = build_plan(open_study(Path(given[0]) if given else None, overrides))
        for warning in self.plan.warnings:
            _say(f"Warning: {warning}")
        void_incomplete(self.plan)
        return Graph.of(self.plan)

    def inputs(self, key: str) -> list[str]:
        settings = self.workflow.dag_settings
        is_forced = settings.forceall or settings.forcerun
        return self.graph.inputs(key) if is_forced else self.graph.fewest_inputs(key)

    def local_gpu_share(self) -> int:
        """On a cluster the profile asks for GPUs, and those of the login node mean nothing."""
        return int(self.workflow.local_exec and bool(local_gpus()))

    def start(self) -> None:
        from anesflow.plan.explain import remember
        from anesflow.runtime.outdated import retire_outdated

        self.is_under_way = True
        with exit_on_user_error():
            self.lock = lock_results(self.store)
            slurm.cancel_orphans(self.store)
            shutil.rmtree(self.store.scratch, ignore_errors=True)
            self.store.mark_format()
            by_output = {self.graph.outputs(key)[0]: key for key in self.graph.jobs}
            outputs = (str(path) for job in self.workflow.dag.needrun_jobs() for path in job.output)
            self.scheduled = {by_output[path] for path in outputs if path in by_output}
            self._adopt_late_results()
            retire_outdated(self.plan, self.store)
            self._freeze()
            remember(self.plan, self.scheduled)
            if self.workflow.local_exec:
                os.environ[OWNER_VARIABLE] = str(os.getpid())
                # Snakemake 9.27 adds a repeating timer per job for it, until they fill a core.
                self.workflow.scheduler.job_rate_limiter = None
                if os.environ["ANESFLOW_PYTHON"] == sys.executable:
                    self.server = warm.start_server(library_environment(gpus=0))
            elif name := getattr(self.workflow.scheduler._executor, "run_uuid", None):
                slurm.note_run(self.store, name)

    def _adopt_late_results(self) -> None:
        """Keep what an earlier run's jobs finished after planning; Snakemake would delete it."""
        for key in self.scheduled:
            rule = self.graph.jobs[key]["rule"]
            if rule in PRODUCTS and not self.graph.jobs[key]["done"] and self.store.has(rule, key):
                shutil.copytree(self.store.product(rule, key), adoption_folder(self.store, key))

    def _freeze(self) -> None:
        for key, rows in self.plan.work.series.items():
            if not self.store.series_file(key).exists():
                write_json(self.store.series_file(key), rows)
        for key in self.scheduled:
            job = self.plan.work.jobs[key]
            told = {"rule": job.rule, "key": key, "label": job.label, "spec": job.spec}
            write_json(self.store.job_file(key), told, durable=False)
            self._log(key).unlink(missing_ok=True)
        if not self.workflow.local_exec:
            frozen = {_FROZEN: asdict(self.graph)}
            path = self.store.graph_file(digest(frozen))
            write_json(path, frozen)
            # Snakemake hands these files to each cluster job.
            self.workflow.config_settings.configfiles = [path.absolute()]

    def _log(self, key: str) -> Path:
        job = self.plan.work.jobs[key]
        name = key if job.rule in PRODUCTS else job.spec.get("name", job.rule)
        return self.store.log(job.rule, name)

    def _is_made(self, key: str) -> bool:
        return all(Path(path).exists() for path in self.graph.outputs(key))

    def _warn_of_lacking_gpus(self) -> None:
        folds = [k for k in self.scheduled if self.graph.jobs[k]["rule"] in FOLD_RULES]
        records = [self.store.record("train", key) for key in folds if self._is_made(key)]
        if lacking := sum("lacked_gpu" in record for record in records):
            _say(f"WARNING: each of {lacking} folds {NO_GPU_WARNING}")

    def succeed(self) -> None:
        self._warn_of_lacking_gpus()
        slurm.forget_run(self.store)
        self.is_under_way = False
        if self._is_made(self.graph.report):
            self.store.outdated_report.unlink(missing_ok=True)
            for name in self.graph.models:
                remove(self.store.outdated_model(name))

    def _say_where_the_report_is(self) -> None:
        """At exit, to be the last line, and because no hook runs when there is nothing to do."""
        executed = self.workflow.executor_plugin is not None and not self.workflow.dryrun
        if executed and not self.is_under_way and self._is_made(self.graph.report):
            for name in self.graph.experiments:
                with suppress(OSError, ValueError):
                    summary = read_json(self.store.experiment(name) / "summary.json")
                    for warning in summary.get("warnings", ()):
                        _say(f"Warning: {name}: {warning}")
            print(f"Report: {self.store.report.absolute()}")

    def fail(self) -> None:
        self._warn_of_lacking_gpus()
        unmade = {key for key in self.scheduled if not self._is_made(key)}
        failed = sorted(
            (self.graph.jobs[key]["label"], self._log(key))
            for key in unmade
            if unmade.isdisjoint(self.graph.jobs[key]["after"])
        )
        _say(f"\n{len(failed)} job{'s' * (len(failed) != 1)} failed or did not finish:")
        for label, log in failed[:_FAILURES_SHOWN]:
            lines = log.read_text(errors="replace").strip().splitlines() if log.exists() else []
            _say(f"- {label}\n  {lines[-1] if lines[1:] else 'It left no message.'}")
            _say(f"  Log: {log.absolute()}")
        _say("Finished jobs are kept. Mend the cause and run the same command again.")
