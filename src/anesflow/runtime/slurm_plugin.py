"""Fitting Snakemake's Slurm plugin to the cluster at hand.

It has no hooks for this, so some of its functions are wrapped. tests/test_cluster.py checks them.
"""

import re
import shlex
import subprocess
import sys
from collections.abc import AsyncIterator, Callable
from functools import cache
from logging import Logger

import snakemake_executor_plugin_slurm as plugin
from snakemake_interface_executor_plugins.executors.base import SubmittedJobInfo

_TIME_LIMIT = re.compile(r"(?:(\d+)-)?(?:(\d+):)?(\d+):\d+")
_SHORTEST_PAUSE_SECONDS = 2


def _ask(*command: str) -> str | None:
    try:
        return subprocess.check_output(command, text=True, timeout=60, stderr=subprocess.DEVNULL)
    except (OSError, subprocess.SubprocessError):
        return None


def has_accounting() -> bool:
    return _ask("sacct", "--noheader", "--allocations", "--name=anesflow") is not None


@cache
def time_limit(partitions: str) -> int | None:
    """In minutes, the longest that any of these allows. None if there is none, or none is known."""
    said = _ask("sinfo", "--noheader", "--format=%l", f"--partition={partitions}") or ""
    limits = []
    for word in said.split():
        if not (parts := _TIME_LIMIT.fullmatch(word)):
            return None
        days, hours, minutes = (int(part or 0) for part in parts.groups())
        limits.append((days * 24 + hours) * 60 + minutes)
    return max(limits, default=None)


@cache
def _warn_of_limit(partition: str, limit: int) -> None:
    print(
        f"Warning: the partition {partition} allows {limit} minutes, so jobs that would ask for "
        "more ask for that. If they run out of time, choose another `slurm_partition`.",
        file=sys.stderr,
    )


def within_time_limit(sbatch: str) -> str:
    """By now a job has its partition, a retry its doubled time, and a group the sum of its own."""
    words = shlex.split(sbatch)
    if not {"-p", "-t"} <= set(words) or "--clusters" in words:
        return sbatch
    partition, minutes = (words[words.index(flag) + 1] for flag in ("-p", "-t"))
    limit = time_limit(partition)
    if not limit or not minutes.isdigit() or int(minutes) <= limit:
        return sbatch
    _warn_of_limit(partition, limit)
    # Of two, sbatch takes the last.
    return f"{sbatch} -t {limit}"


def _then_limited(command_of: Callable[..., str]) -> Callable[..., str]:
    return lambda *arguments, **named: within_time_limit(command_of(*arguments, **named))


def with_forgotten(states: dict[str, str], active: list[str]) -> dict[str, str]:
    """A job that has left the queue has ended. For UNKNOWN, Snakemake goes by its outputs."""
    arrays = {job.partition("_")[0] for job in states if "[" in job}
    return {job: "UNKNOWN" for job in active if job.partition("_")[0] not in arrays} | states


def _follow_the_queue(executor: plugin.Executor) -> None:
    """The plugin waits for ever for a job that squeue has forgotten, or after a failed query."""
    check, query = executor.check_active_jobs, plugin.query_job_status
    kept_for = plugin.get_min_job_age()
    active: list[str] = []

    async def query_queue(command: str, logger: Logger) -> tuple[dict[str, str], float]:
        states, seconds = await query(f"{command} --all", logger)
        if states is None:
            return {}, 0.0
        # The jobs of another cluster were never in this queue.
        return with_forgotten(states, [] if executor._submitted_job_clusters else active), seconds

    async def check_in_time(jobs: list[SubmittedJobInfo]) -> AsyncIterator[SubmittedJobInfo]:
        active[:] = [str(job.external_jobid) for job in jobs]
        async for job in check(jobs):
            yield job
        if kept_for:
            pause = min(executor.next_seconds_between_status_checks, kept_for // 2)
            executor.next_seconds_between_status_checks = max(pause, _SHORTEST_PAUSE_SECONDS)

    executor.workflow.executor_settings.status_command = "squeue"
    # Or it would turn to sacct by itself, working or not.
    plugin.get_min_job_age = lambda: sys.maxsize
    plugin.query_job_status = query_queue
    executor.check_active_jobs = check_in_time


def _tell_why_groups_fail(executor: plugin.Executor) -> None:
    """Snakemake drops the cause of a group's failure, such as sbatch's refusal."""
    tell = executor.print_job_error

    def with_cause(job_info: SubmittedJobInfo, msg: str | None = None, **rest: object) -> None:
        if msg and job_info.job.is_group():
            executor.logger.error(msg.partition("sbatch call:")[0].strip())
        tell(job_info, msg=msg, **rest)

    executor.print_job_error = with_cause


@cache
def fit_to_cluster(executor: plugin.Executor) -> None:
    _tell_why_groups_fail(executor)
    plugin.get_submit_command = _then_limited(plugin.get_submit_command)
    if executor.get_status_command() == "squeue" or not has_accounting():
        _follow_the_queue(executor)
