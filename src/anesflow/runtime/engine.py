"""All that we use of Snakemake's internals, which any release of it may change.

tests/test_engine.py looks for every attribute that is reached through `self._workflow`.
"""

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pydantic import JsonValue
    from snakemake.workflow import Workflow


class Engine:
    """Made of the object that a Snakefile knows as `workflow`."""

    def __init__(self, workflow: "Workflow") -> None:
        self._workflow = workflow

    @property
    def snakefile_folder(self) -> Path:
        return Path(self._workflow.basedir)

    @property
    def uses_conda(self) -> bool:
        methods = self._workflow.deployment_settings.deployment_method
        return any(method.name == "CONDA" for method in methods)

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
    def has_executed(self) -> bool:
        """False for a dry run, and for the likes of --dag and --unlock."""
        return self._workflow.executor_plugin is not None and not self._workflow.dryrun

    def offer_resource(self, name: str, count: int) -> None:
        self._workflow.register_resource(name, count)

    # The rest needs a run that has started.

    def outputs_to_make(self) -> list[str]:
        return [str(path) for job in self._workflow.dag.needrun_jobs() for path in job.output]

    def lift_rate_limit(self) -> None:
        """Snakemake 9.27 adds a repeating timer per job for it, until they fill a core."""
        self._workflow.scheduler.job_rate_limiter = None

    def slurm_job_name(self) -> str | None:
        """None with any other executor."""
        return getattr(self._workflow.scheduler._executor, "run_uuid", None)

    def give_cluster_jobs(self, config_file: Path) -> None:
        """In place of the config files of this run."""
        self._workflow.config_settings.configfiles = [config_file.absolute()]
