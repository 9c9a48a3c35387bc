"""What a cluster needs of the lock and of the Slurm plugin, with stand-ins for nodes and clients."""

import asyncio
import fcntl
import os
import subprocess
import sys
import time
from types import SimpleNamespace
from unittest.mock import MagicMock

import pytest
import snakemake_executor_plugin_slurm as plugin
from throttler import Throttler

from anesflow.errors import UserError
from anesflow.runtime import lock, slurm_plugin
from anesflow.store import Store


@pytest.fixture
def on_node(tmp_path, monkeypatch):
    """Takes the lock where `flock` knows nothing of other nodes."""
    monkeypatch.setattr(fcntl, "flock", lambda *_: None)
    monkeypatch.setattr(lock, "BEAT_SECONDS", 0.05)

    def take(name):
        monkeypatch.setattr(lock, "_node", lambda: name)
        return lock.ResultsLock(Store(tmp_path))

    return take


def test_a_run_on_another_node_is_refused_until_the_first_ends(on_node):
    with on_node("a"), pytest.raises(UserError, match=f"another run .process {os.getpid()} on"):
        on_node("b")
    on_node("b").release()


@pytest.mark.parametrize(
    ("node", "age", "waits"), [("a", 0, False), ("b", 0, True), ("b", 9, False)]
)
def test_a_killed_run_is_waited_for_only_if_it_might_live(on_node, tmp_path, monkeypatch, capsys, node, age, waits):  # fmt: skip
    monkeypatch.setattr(lock, "SILENCE_SECONDS", 1)
    left = Store(tmp_path).internal / "leases" / "a_1"
    left.parent.mkdir(parents=True)
    left.write_text("process 1 on a\n7")
    os.utime(left, (time.time() - age,) * 2)
    with on_node(node):
        assert not left.exists()
    assert ("process 1 on a still runs" in capsys.readouterr().err) == waits
    assert not list(left.parent.iterdir())


def test_a_run_that_has_lost_its_lease_stops(tmp_path):
    code = (
        "import pathlib, time; from anesflow.runtime import lock; lock.BEAT_SECONDS = 0.05;"
        "lock.ResultsLock(lock.Store(pathlib.Path()))._lease.unlink(); time.sleep(60)"
    )
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 1 and "another run took these results over" in done.stderr


@pytest.fixture
def client(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    slurm_plugin.time_limit.cache_clear()
    for name in ("get_submit_command", "get_min_job_age", "query_job_status"):
        monkeypatch.setattr(plugin, name, getattr(plugin, name))

    def write(name, script):
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)

    return write


@pytest.mark.parametrize(
    ("limits", "minutes"),
    [("7:00", 7), ("4:30:00", 270), ("1-02:00:00", 1560), ("2-00:00:00", 2280), ("7:00 1:00:00", 60), ("7:00 infinite", 2280), ("", 2280)],
)  # fmt: skip
def test_a_wall_time_is_cut_to_the_partitions(client, limits, minutes):
    client("sinfo", f"echo {limits}")
    call = slurm_plugin.within_time_limit("sbatch --comment 'a -t b' -p gpu -t 2280")
    assert call.endswith(f" -t {minutes}")


def follow(client, chosen, sacct, squeue):
    """One round of the plugin's own check on the jobs 1 and 2: those that wait and those done."""
    client("sacct", sacct)
    client("squeue", squeue)
    client("scontrol", "echo MinJobAge = 8 sec")
    executor = plugin.Executor.__new__(plugin.Executor)
    settings = plugin.ExecutorSettings(status_command=chosen, keep_successful_logs=True)
    vars(executor).update(
        workflow=SimpleNamespace(executor_settings=settings),
        logger=MagicMock(),
        report_job_success=MagicMock(),
        run_uuid="run",
        status_rate_limiter=Throttler(100),
        _next_seconds_between_status_checks=100,
        _submitted_job_clusters=set(),
        _status_query_cycle_rows=[],
        **{f"_status_query_{name}": 0 for name in ("calls", "failures", "total_seconds", "min_seconds", "max_seconds")},
    )  # fmt: skip
    slurm_plugin.fit_to_cluster(executor)

    async def check():
        jobs = [SimpleNamespace(external_jobid=number, aux={}) for number in "12"]
        return [job.external_jobid async for job in executor.check_active_jobs(jobs)]

    waiting = asyncio.run(check())
    done = [call.args[0].external_jobid for call in executor.report_job_success.call_args_list]
    return waiting, done, executor.next_seconds_between_status_checks


ACCOUNTS = "echo '1|COMPLETED'; echo '2|RUNNING'"


@pytest.mark.parametrize(
    ("chosen", "sacct", "squeue", "expected"),
    [
        ("sacct", ACCOUNTS, "echo '1|RUNNING'", (["2"], ["1"], 40)),
        ("squeue", ACCOUNTS, "echo '1|RUNNING'", (["1"], ["2"], 4)),
        ("sacct", "exit 1", "echo '1|RUNNING'", (["1"], ["2"], 4)),
        ("sacct", "exit 1", "exit 1", (["1", "2"], [], 4)),
    ],
    ids=["accounting", "the user's choice", "a forgotten job", "a failed query"],
)
def test_jobs_are_followed_with_what_the_cluster_has(client, chosen, sacct, squeue, expected):
    assert follow(client, chosen, sacct, squeue) == expected


def test_a_waiting_array_is_not_forgotten():
    states = slurm_plugin.with_forgotten({"7_[2-3]": "PENDING"}, ["7_2", "8"])
    assert states == {"7_[2-3]": "PENDING", "8": "UNKNOWN"}
