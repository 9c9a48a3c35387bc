"""One invocation of the Snakefile: finding the study, and what happens at its start and end."""

import atexit
import gc
import os
import shutil
import subprocess
import sys
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from anesflow.environment import CONFIG_VARIABLE, library_environment
from anesflow.errors import UserError, exit_on_user_error
from anesflow.files.atomic import remove, write_json, write_text
from anesflow.runtime import slurm, warm_server
from anesflow.runtime.console import FAILURES_SHOWN, Console, last_words, plain
from anesflow.runtime.engine import Engine
from anesflow.runtime.gpus import NO_CUDA_WARNING, NO_GPU_WARNING, has_cuda_libraries, local_gpus
from anesflow.runtime.graph import Graph
from anesflow.runtime.lock import OWNER_VARIABLE, ResultsLock
from anesflow.store import FOLD_RULES, PRODUCTS, digest

if TYPE_CHECKING:
    from anesflow.plan.build import Plan

_RARELY, _USUALLY = 1_000_000, gc.get_threshold()
_MOST_JOBS_LISTED = 100
_FROZEN = "anesflow_frozen_graph"


class Run:
    plan: "Plan"

    def __init__(self, engine: Engine, config: Mapping[str, object]) -> None:
        # Planning and Snakemake's graph make many objects and free few. `start` undoes this.
        gc.freeze()
        gc.set_threshold(_RARELY)
        self.engine = engine
        self.lock: ResultsLock | None = None
        self.server: subprocess.Popen[bytes] | None = None
        self.scheduled: set[str] = set()
        self.is_under_way = False
        # A module's config names its study, and the command line's is the other workflow's.
        self.named = str(config.get("study", "")) if engine.is_module else ""
        frozen = engine.given(_FROZEN + self.named)
        if engine.is_module:
            engine.add_hooks(onstart=self.start, onsuccess=self.succeed, onerror=self.fail)
        self.console = Console()
        self.shows_progress = not (frozen or engine.is_module) and engine.hand_messages_to(
            self.console
        )
        with exit_on_user_error():
            self.graph = Graph.thawed(str(frozen)) if frozen else self._plan()
            self.store = self.graph.store
        if not frozen:
            atexit.register(self._conclude)
            self._shorten_a_long_dry_run()
        if local_gpus():
            engine.offer_resource("local_gpus", len(local_gpus()))

    def _plan(self) -> Graph:
        # Imported here so that cluster jobs, which get a frozen graph, start sooner.
        from anesflow.locate import open_study
        from anesflow.plan.build import build_plan
        from anesflow.runtime.outdated import void_incomplete

        given, overrides = self.engine.config_files, self.engine.overrides
        if self.engine.is_module:
            given, overrides = [Path(self.named or "config.yaml")], {}
        if named := os.environ.get(CONFIG_VARIABLE):
            given.append(Path(named))
        if len(given) > 1:
            raise UserError(f"{given[1]}: a study is one file. Give only one config file.")
        self.plan = build_plan(open_study(given[0] if given else None, overrides))
        for warning in self.plan.warnings:
            self.console.say(f"Warning: {warning}")
        void_incomplete(self.plan)
        given_to_train = self.engine.resources_given("train")
        on_gpu = given_to_train.get("gpu", "0") != "0" or "gpu" in given_to_train.get("gres", "")
        return Graph.of(self.plan, on_gpu)

    def inputs(self, key: str) -> list[str]:
        return self.graph.inputs(key) if self.engine.is_forced else self.graph.fewest_inputs(key)

    def _shorten_a_long_dry_run(self) -> None:
        if self.graph.products_to_make > _MOST_JOBS_LISTED and self.engine.only_count_jobs():
            self.console.say("A dry run of this many jobs only counts them. Add -p to list them.")

    @property
    def _needs_whole_graph(self) -> bool:
        """As Snakemake's report and drawings do. A run needs only what may change."""
        return self.engine.is_forced or not (
            self.engine.has_executor and self.engine.reruns_by_date_alone
        )

    def table_inputs(self, key: str) -> list[str]:
        """With none, Snakemake need not build the jobs behind tables that it would leave alone."""
        is_settled = not self._needs_whole_graph and self.graph.is_up_to_date(key)
        return [] if is_settled else self.graph.inputs(key)

    def report_inputs(self) -> list[str]:
        return self.graph.prepared_inputs(self.graph.report, finished_too=self._needs_whole_graph)

    @cached_property
    def _wants_local_gpus(self) -> bool:
        """On a cluster the profile asks for GPUs, and those of the login node mean nothing."""
        is_declined = self.engine.resources_given("train").get("gpu") == "0"
        return self.engine.is_local and bool(local_gpus()) and not is_declined

    def local_gpu_share(self) -> int:
        """Jobs in environments of their own bring their own libraries."""
        is_deployed = self.engine.uses_conda or self.engine.uses_apptainer
        return int(self._wants_local_gpus and (is_deployed or has_cuda_libraries()))

    def start(self) -> None:
        from anesflow.plan.history import remember
        from anesflow.runtime.outdated import retire_outdated

        self.is_under_way = True
        if self.engine.is_module and not self.engine.reruns_by_date_alone:
            self.console.say(
                "Warning: without anesflow's profiles/default, finished folds may train again."
            )
        gc.freeze()
        gc.set_threshold(*_USUALLY)
        with exit_on_user_error():
            self.lock = ResultsLock(self.store)
            slurm.cancel_orphans(self.store)
            shutil.rmtree(self.store.scratch, ignore_errors=True)
            self.store.mark_format()
            by_output = {self.graph.outputs(key)[0]: key for key in self.graph.jobs}
            outputs = self.engine.outputs_to_make()
            self.scheduled = {by_output[path] for path in outputs if path in by_output}
            self._adopt_late_results()
            retire_outdated(self.plan, self.store)
            self._freeze()
            remember(self.plan, self.scheduled)
            if self.engine.is_local:
                os.environ[OWNER_VARIABLE] = str(os.getpid())
                self.engine.lift_rate_limit()
                if os.environ["ANESFLOW_PYTHON"] == sys.executable:
                    self.server = warm_server.start_server(library_environment(gpus=0))
            elif name := self.engine.slurm_job_name():
                slurm.note_run(self.store, name)
                self.engine.fit_slurm_to_cluster()
        trains = any(self.graph.jobs[key].rule == "train" for key in self.scheduled)
        if trains and self._wants_local_gpus and not self.local_gpu_share():
            self.console.say(f"Warning: {NO_CUDA_WARNING}")
        if self.shows_progress:
            jobs = {self.graph.outputs(key)[0]: self.graph.jobs[key] for key in self.scheduled}
            self.console.open(jobs, self.engine.has_colour)

    def _adopt_late_results(self) -> None:
        """Keep what an earlier run's jobs finished after planning; Snakemake would delete it."""
        for key in self.scheduled:
            rule = self.graph.jobs[key].rule
            if rule in PRODUCTS and not self.graph.jobs[key].done and self.store.has(rule, key):
                shutil.copytree(self.store.product(rule, key), self.store.adopted(key))

    def _freeze(self) -> None:
        from anesflow.plan.reports import in_a_run

        computed = {key for key in self.scheduled if not self.store.adopted(key).exists()}
        jobs = self.plan.work.jobs | {self.graph.report: in_a_run(self.plan.report, computed)}
        self.plan.work.store_series(self.store)
        for key in self.scheduled:
            order = jobs[key].order.model_dump_json()
            write_text(self.store.job_file(key), order, durable=False)
            self._log(key).unlink(missing_ok=True)
        if not self.engine.is_local:
            frozen = {_FROZEN + self.named: self.graph.frozen()}
            path = self.store.graph_file(digest(frozen))
            write_json(path, frozen)
            self.engine.give_cluster_jobs(path)

    def _log(self, key: str) -> Path:
        rule = self.graph.jobs[key].rule
        named = [*self.graph.experiments.items(), *self.graph.models.items()]
        names = {own: name for name, own in named} | {self.graph.report: rule}
        return self.store.log(rule, names.get(key, key))

    def _is_made(self, key: str) -> bool:
        return all(Path(path).exists() for path in self.graph.outputs(key))

    def _warn_of_lacking_gpus(self) -> None:
        from anesflow.contracts.fold import FoldRecord

        folds = [k for k in self.scheduled if self.graph.jobs[k].rule in FOLD_RULES]
        records = [FoldRecord.read(self.store, key) for key in folds if self._is_made(key)]
        if lacking := sum(record.lacked_gpu for record in records):
            self.console.say(f"WARNING: each of {lacking} folds {NO_GPU_WARNING}")

    def succeed(self) -> None:
        self.console.close()
        if self.server:
            self.server.communicate()
        self._warn_of_lacking_gpus()
        slurm.forget_run(self.store)
        self.is_under_way = False
        if self._is_made(self.graph.report):
            self.store.outdated_report.unlink(missing_ok=True)
            for name in self.graph.models:
                remove(self.store.outdated_model(name))

    def _conclude(self) -> None:
        """At exit, to be the last line, and because no hook runs when there is nothing to do."""
        self.console.close()
        gc.freeze()  # Or Python would look through every object before it ends.
        if not self.engine.has_executed or self.is_under_way:
            return
        from anesflow.contracts.summary import Summary
        from anesflow.wording import labelled_headline

        summaries = []
        for name, key in self.graph.experiments.items():
            with suppress(OSError, ValueError):
                summaries += [Summary.read(self.store, name)] if self._is_made(key) else []
        for summary in summaries:
            print(plain(labelled_headline(summary)), flush=True)
        for summary in summaries:
            for warning in summary.warnings:
                self.console.say(f"Warning: {summary.name}: {warning}")
        if self._is_made(self.graph.report):
            print(f"Report: {self.store.report.absolute()}")

    def fail(self) -> None:
        self.console.close()
        self._warn_of_lacking_gpus()
        if self.console.is_interrupted:
            self.console.say("Stopped. Finished jobs are kept: the same command goes on from here.")
            return
        unmade = {key for key in self.scheduled if not self._is_made(key)}
        failed = sorted(
            (self.graph.jobs[key].label, self._log(key))
            for key in unmade
            if unmade.isdisjoint(self.graph.jobs[key].after)
        )
        self.console.say(f"\n{len(failed)} job{'s' * (len(failed) != 1)} failed or did not finish:")
        for label, log in failed[:FAILURES_SHOWN]:
            self.console.say(f"- {label}\n  {last_words(log) or 'It left no message.'}")
            self.console.say(f"  Log: {log.absolute()}")
        for path in self.engine.log_files():
            self.console.say(f"Snakemake's log: {path}")
        self.console.say("Finished jobs are kept. Mend the cause and run the same command again.")
