"""`anesflow doctor`: a tiny simulated study through the real workflow, and what came of it."""

import os
import platform
import re
import shutil
import signal
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from anesflow.commands.run import snakemake_command
from anesflow.contracts.fold import FoldRecord
from anesflow.errors import UserError
from anesflow.locate import open_study, refuse_inside_dataset
from anesflow.plan.build import Plan, build_plan
from anesflow.runtime import slurm
from anesflow.runtime.console import last_words, plain
from anesflow.runtime.diagnosis import ASK_VARIABLE, GPU_REASON, diagnose
from anesflow.runtime.graph import Graph
from anesflow.runtime.run import CONFIG_VARIABLE
from anesflow.version import installed_versions

_LIBRARIES = ("snakemake", "snakemake-executor-plugin-slurm", "tensorflow", "keras", "mne")


class Problem(NamedTuple):
    cause: str
    remedy: str


def _listed(versions: dict[str, str]) -> str:
    return ", ".join(f"{name} {version}" for name, version in versions.items())


def _run(plan: Plan, options: list[str], log: Path, minutes: float) -> Problem | None:
    """A problem if it had to be stopped."""
    command = snakemake_command(None, [*options, "--retries=0"])
    environment = os.environ | {CONFIG_VARIABLE: str(plan.loaded.document.path), ASK_VARIABLE: "1"}
    with log.open("w") as said:
        process = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=said,
            stderr=said,
            env=environment,
            start_new_session=True,
        )
    try:
        process.wait(60 * minutes)
    except subprocess.TimeoutExpired:
        queue = slurm.queue_of_run(plan.store)
        return Problem(
            f"it had not ended after {minutes:g} minutes." + (queue and f" In the queue: {queue}."),
            "If the machine or the queue is only busy, allow more --minutes. Otherwise choose "
            "another `slurm_partition` in slurm/config.yaml.",
        )
    finally:
        if process.poll() is None:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
            slurm.cancel_orphans(plan.store)
    return None


def _explained(said: str, last_line: str | None) -> Problem:
    unknown = last_line or "it left no message.", "Read the logs in the folder named below."
    return Problem(*diagnose(said) or unknown)


def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8", errors="replace") if path.exists() else ""


def _failure(graph: Graph, key: str, said: str) -> Problem:
    """From the job's own log, else from Slurm's or from what Snakemake said of it."""
    job = graph.jobs[key]
    for log in sorted(graph.store.log(job.rule, key).parent.glob("*.log")):
        # Tables, models and the report have logs under their names.
        if (log.stem == key or log.stem not in graph.jobs) and (words := last_words(log)):
            return _explained(words, words)
    _, is_named, own = said.partition(f"Failed: {job.label}\n")
    own = own.partition("\nFailed: ")[0] if is_named else said
    logs = [_text(Path(path)) for path in re.findall(r"Log: (.*)", own)]
    lines = own.strip().splitlines() or [""]
    return _explained("\n".join([*logs, own]), lines[0 if is_named else -1].strip())


def _report_on_jobs(graph: Graph, said: str, stopped: Problem | None) -> list[Problem]:
    unmade = {k for k in graph.jobs if not all(Path(path).exists() for path in graph.outputs(k))}
    problems = []
    for rule in dict.fromkeys(job.rule for job in graph.jobs.values()):
        keys = [key for key, job in graph.jobs.items() if job.rule == rule]
        tried = [k for k in keys if k in unmade and unmade.isdisjoint(graph.jobs[k].after)]
        if tried:
            problems.append(stopped or _failure(graph, tried[0], said))
            state = "did not finish" if stopped else "FAILED"
        elif not unmade.isdisjoint(keys):
            state = "not tried"
        elif rule == "train":
            record = FoldRecord.read(graph.store, keys[0])
            state = f"ok, on the {record.device}, with {_listed(record.versions)}"
            if record.lacked_gpu:
                problems.append(lack_of_gpu(_text(graph.store.log(rule, keys[0]))))
        else:
            state = "ok"
        print(f"  {rule:10} {state}")
    return problems


def lack_of_gpu(log: str) -> Problem:
    reasons = [line for line in log.splitlines() if line.startswith(GPU_REASON)]
    return Problem(
        " ".join(["`train` asked for a GPU, and found none.", *reasons]),
        "Install anesflow's `cuda` extra, and give `train` a partition with GPUs (in a container, "
        "also --nv). Or ask for none: --set-resources train:gpu=0",
    )


def doctor(options: list[str], minutes: float) -> None:
    refuse_inside_dataset(Path.cwd())
    versions = {"Python": platform.python_version()} | installed_versions(*_LIBRARIES)
    print(f"Here: {_listed(versions)}")
    # Not in the temporary folder, which a cluster's nodes do not share.
    folder = Path(tempfile.mkdtemp(prefix="anesflow-doctor-", dir=Path.cwd()))
    shutil.copyfile(Path(__file__).with_suffix(".yaml"), folder / "config.yaml")
    print(f"Trying each kind of job on simulated data, for up to {minutes:g} minutes", flush=True)
    plan = build_plan(open_study(folder))
    graph, log = Graph.of(plan), folder / "snakemake.log"
    stopped = _run(plan, options, log, minutes)
    problems = dict.fromkeys(_report_on_jobs(graph, _text(log), stopped))
    for problem in problems:
        print(plain(f"Problem: {problem.cause}\n  {problem.remedy}"), flush=True)
    if problems:
        raise UserError(f"{folder}: the trial found problems. Its logs are kept in this folder.")
    shutil.rmtree(folder, ignore_errors=True)
    print("No problems found.")
