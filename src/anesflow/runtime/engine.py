"""All that we use of Snakemake's internals, which any release of it may change.

tests/test_engine.py looks for every attribute that is reached through `self._workflow`.
"""

import logging
from collections.abc import Callable
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pydantic import JsonValue
    from snakemake.workflow import Workflow

    from anesflow.runtime.console import Console

# What the console leaves to the log file. A message that is not listed is shown.
_ROUTINE_EVENTS = {"GROUP_INFO", "JOB_STARTED", "PROGRESS", "RESOURCES_INFO", "RUN_INFO"}
_ROUTINE_MESSAGES = (
    "Assuming unrestricted shared filesystem",
    "Building DAG of jobs",
    "Using shell:",
    "Conda environments: ignored",
    "Singularity containers: ignored",
    "Group jobs: inactive",
    "Select jobs to execute",
    "Job rate limit reached",
    "Touching output file",
    "Submitted array job",
    "MinJobAge ",
    "Cleaning up SLURM log files",
    "Elapsed time:",
    "Complete log(s):",
    "Exiting because a job execution failed",
    "WorkflowError:\nAt least one job did not complete",
)


class Engine:
    """Made of the object that a Snakefile knows as `workflow`."""

    def __init__(self, workflow: "Workflow") -> None:
        self._workflow = workflow
        self.is_module = not self._workflow.modifier.is_main_snakefile()

    def _deploys_with(self, name: str) -> bool:
        methods = self._workflow.deployment_settings.deployment_method
        return any(method.name == name for method in methods)

    @property
    def uses_conda(self) -> bool:
        return self._deploys_with("CONDA")

    @property
    def uses_apptainer(self) -> bool:
        return self._deploys_with("APPTAINER")

    def given(self, key: str) -> object:
        """A value from the command line's config, which a module's own lacks."""
        return self._workflow.config_settings.overwrite_config.get(key)

    @property
    def reruns_by_date_alone(self) -> bool:
        return {trigger.name for trigger in self._workflow.dag_settings.rerun_triggers} <= {"MTIME"}

    def add_hooks(self, **hooks: Callable[[], None]) -> None:
        """Snakemake ignores a module's. The main workflow's are known once it is executed."""
        execute = self._workflow.execute

        def both(ours: Callable[[], None], theirs: Callable[[str], None], log: str) -> None:
            ours()
            theirs(log)

        def with_hooks(*arguments: object, **named: object) -> object:
            for name, ours in hooks.items():
                theirs = getattr(self._workflow, f"_{name}")
                setattr(self._workflow, f"_{name}", partial(both, ours, theirs))
            return execute(*arguments, **named)

        vars(self._workflow)["execute"] = with_hooks

    @property
    def config_files(self) -> list[Path]:
        return [Path(path) for path in self._workflow.overwrite_configfiles or ()]

    @property
    def overrides(self) -> "dict[str, JsonValue]":
        """What --config gave."""
        return dict(self._workflow.config_settings.config)

    @property
    def is_forced(self) -> bool:
        return bool(self._workflow.dag_settings.forceall or self._workflow.dag_settings.forcerun)

    @property
    def is_local(self) -> bool:
        return bool(self._workflow.local_exec)

    @property
    def has_executor(self) -> bool:
        """True for a run and a dry run, but only once the Snakefile has been read."""
        return self._workflow.executor_plugin is not None

    @property
    def has_executed(self) -> bool:
        """False for a dry run, and for the likes of --dag and --unlock."""
        return self.has_executor and not self._workflow.dryrun

    def resources_given(self, rule: str) -> dict[str, str]:
        """By --set-resources or a profile. A module's rule may have a prefix."""
        given = self._workflow.resource_settings._parsed_overwrite_resources
        own = (resources for name, resources in given.items() if name.endswith(rule))
        return {name: str(value.raw) for resources in own for name, value in resources.items()}

    def offer_resource(self, name: str, count: int) -> None:
        self._workflow.register_resource(name, count)

    @property
    def has_colour(self) -> bool:
        return not self._workflow.output_settings.nocolor

    @property
    def _wants_every_job(self) -> bool:
        return bool(
            self._workflow.output_settings.verbose
            or self._workflow.output_settings.printshellcmds
            or self._workflow.output_settings.show_failed_logs
            or self._workflow.output_settings.debug_dag
        )

    def only_count_jobs(self) -> bool:
        """End a dry run after its table of counts. False if this is none, or must list them."""
        from snakemake.settings.enums import Quietness

        if not self._workflow.output_settings.dryrun or self._wants_every_job:
            return False
        # What a bare --quiet sets. The handlers keep the old value, and still show the table.
        self._workflow.output_settings.quiet = {Quietness.RULES, Quietness.PROGRESS}
        return True

    def hand_messages_to(self, console: "Console") -> bool:
        """Unless the user has chosen what to see. The log file gets them all as before."""
        asked = self._workflow.output_settings
        wants_more = self._wants_every_job or asked.dryrun or asked.stdout
        wants_less = any(about.name in ("ALL", "PROGRESS") for about in asked.quiet or ())
        handlers = self._workflow.logger_manager.logger.handlers
        # A logger plugin that writes to the console takes this one's place.
        stream = next((h for h in handlers if h.name == "DefaultStreamHandler"), None)
        if wants_more or wants_less or stream is None:
            return False
        usual = logging.Filterer()
        usual.filters, stream.filters = stream.filters, []

        def divert(record: logging.LogRecord) -> bool:
            is_shown = not self._is_dealt_with(record, console) and usual.filter(record)
            if is_shown and (text := stream.format(record)) not in ("", "None"):
                console.say(text)
            return False

        stream.addFilter(divert)
        return True

    def _is_dealt_with(self, record: logging.LogRecord, console: "Console") -> bool:
        told, text = vars(record), str(record.msg).strip()
        match event := getattr(told.get("event"), "name", None):
            case "JOB_INFO":
                console.started(self._first_outputs.get(told["jobid"], ""))
            case "JOB_FINISHED":
                console.finished(self._first_outputs.get(told["job_id"], ""))
            case "JOB_ERROR":
                output = self._first_outputs.get(told["jobid"], told["rule_name"])
                logs = [] if told["indent"] else list(map(Path, told["log"]))
                console.failed(output, told["rule_msg"], logs)
            case "GROUP_ERROR":
                jobs = f"a group of {len(told['job_error_info'])} jobs"
                console.failed(jobs, None, list(map(Path, told["aux_logs"])))
            case _ if text.startswith("Terminating processes on user request"):
                console.interrupted()
            case _ if text.startswith("Trying to restart job"):
                console.retried()
            case _:
                return (
                    event in _ROUTINE_EVENTS
                    or text.startswith(_ROUTINE_MESSAGES)
                    or " has been submitted with SLURM jobid " in text
                    # It comes again as the job's error.
                    or text.startswith("RuleException:\nCalledProcessError")
                )
        return True

    # The rest needs a run that has started.

    @cached_property
    def _first_outputs(self) -> dict[int, str]:
        jobs = (job for job in self._workflow.dag.jobs if job.output)
        return {self._workflow.dag.jobid(job): str(job.output[0]) for job in jobs}

    def log_files(self) -> list[str]:
        return list(self._workflow.logger_manager.get_logfile())

    def outputs_to_make(self) -> list[str]:
        return [str(path) for job in self._workflow.dag.needrun_jobs() for path in job.output]

    def lift_rate_limit(self) -> None:
        """Snakemake 9.27 adds a repeating timer per job for it, until they fill a core."""
        self._workflow.scheduler.job_rate_limiter = None

    def slurm_job_name(self) -> str | None:
        """None with any other executor."""
        return getattr(self._workflow.scheduler._executor, "run_uuid", None)

    def fit_slurm_to_cluster(self) -> None:
        from anesflow.runtime.slurm_plugin import fit_to_cluster

        fit_to_cluster(self._workflow.scheduler._executor)

    def give_cluster_jobs(self, config_file: Path) -> None:
        """In place of the config files of this run, unless those are another workflow's."""
        kept = self._workflow.config_settings.configfiles if self.is_module else []
        self._workflow.config_settings.configfiles = [*kept, config_file.absolute()]
