"""Runs on the real one-node Slurm of scripts/local-slurm, and on no other cluster."""

import os
import re
import shutil
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from interruption import background, finished_folds, wait_until
from support import REPOSITORY, RHYTHMS, call, eeg, table, write_recording, write_study

from anesflow.commands.doctor import lack_of_gpu
from anesflow.runtime.diagnosis import ASK_VARIABLE

pytestmark = pytest.mark.xdist_group("slurm")
COMMAND = ("snakemake", "--cores", "8", "--profile", "slurm")
SEEN = {}


def slurm(*arguments):
    return subprocess.run(arguments, capture_output=True, text=True, timeout=60).stdout


@pytest.fixture(autouse=True)
def cluster():
    conf = Path("/etc/slurm/slurm.conf")
    is_ours = conf.exists() and conf.read_text().startswith("# Written by anesflow")
    if not (is_ours and "SLURM_CONF" not in os.environ and "UP" in slurm("scontrol", "ping")):
        assert not os.environ.get("ANESFLOW_TEST_SLURM"), "the test cluster is not running"
        pytest.skip("no test cluster: start one with `sudo scripts/local-slurm start`")


def clone_with_study(folder, experiment, **top):
    ignored = shutil.ignore_patterns(".*", "results", "tests", "docs")
    shutil.copytree(REPOSITORY, folder, symlinks=True, ignore=ignored)
    events = {"onset": [0, 4], "duration": 4, "trial_type": ["wake", "deep"]}
    for person in "12":
        parts = [eeg((person, s), 4, rhythm=RHYTHMS[s], strength=3) for s in ("wake", "deep")]
        write_recording(folder / "bids", f"sub-{person}_task-x", np.hstack(parts), events=events)
    dataset = {"root": "bids", "states": {state: {"event": state} for state in ("wake", "deep")}}
    write_study(folder, {"d": dataset}, {"main": experiment}, report={"formats": []}, **top)
    return folder


def jobs_in(folder):
    """Slurm's own records of the jobs that were submitted from a folder, as last seen."""
    lines = slurm("scontrol", "show", "job", "--oneliner").splitlines()
    records = [dict(re.findall(r"(\w+)=(\S*)", line)) for line in lines]
    SEEN.update({record["JobId"]: record for record in records if "JobId" in record})
    return [record for record in SEEN.values() if record["WorkDir"] == str(folder)]


def watch(run, folder):
    """To its end, as this cluster forgets a job after 30 s."""
    deadline = time.monotonic() + 900
    while run.poll() is None:
        assert time.monotonic() < deadline
        jobs_in(folder)
        time.sleep(1)
    output = (folder / "background.log").read_text()
    assert run.returncode == 0, output[-4000:]
    return output


def running(folder, kind):
    return [j for j in jobs_in(folder) if kind in j["Comment"] and j["JobState"] == "RUNNING"]


def local_scores(tmp_path, experiment):
    folder = clone_with_study(tmp_path / "local", experiment)
    call("snakemake", "--cores", 2, "tables", cwd=folder)
    return table(folder, "scores")


def test_a_run_survives_a_cancelled_job_and_an_edited_config(tmp_path, monkeypatch):
    monkeypatch.setenv(ASK_VARIABLE, "1")
    experiment = {"model": {"name": "cnn2d", "size": "small"}, "train": {"epochs": 1}}
    folder = clone_with_study(tmp_path / "clone", experiment, resources={"runtime": 6})
    profile = folder / "slurm/config.yaml"
    profile.write_text(
        profile.read_text().replace("# slurm_partition: my-partition", "slurm_partition: short")
    )
    assert re.search(r"MinJobAge += 30 sec", slurm("scontrol", "show", "config"))
    with background(*COMMAND, cwd=folder) as run:
        wait_until(lambda: jobs_in(folder), run, step=0.2)
        config = folder / "config.yaml"
        config.write_text(config.read_text().replace("epochs: 1", "epochs: 9") + "\nhalf: [typed")
        cancelled = wait_until(lambda: running(folder, "rule_train"), run, step=0.2)[0]
        slurm("scancel", cancelled["JobId"])
        output = watch(run, folder)

    jobs = jobs_in(folder)
    for job in jobs:
        assert ("gpu" in job.get("TresPerJob", "")) == job["Comment"].startswith("rule_train")
    assert sum("prepare" in job["Comment"] for job in jobs) == 1
    [_, retry] = [job for job in jobs if job["Comment"] == cancelled["Comment"]]
    assert retry["JobState"] == "COMPLETED"
    assert cancelled["TimeLimit"] == "00:06:00" and retry["TimeLimit"] == "00:07:00"
    assert {job["Partition"] for job in jobs} == {"short"}
    assert max(job["TimeLimit"] for job in jobs) == "00:07:00"
    assert output.count("the partition short allows 7 minutes") == 1
    assert int(retry["MinMemoryNode"][:-1]) == 2 * int(cancelled["MinMemoryNode"][:-1])
    assert "WARNING: each of 2 folds asked for a GPU" in output
    log = next(folder.glob("results/logs/train/*.log")).read_text()
    assert re.search(r"TensorFlow's reason: \w", lack_of_gpu(log).cause)
    assert "asked for a GPU, found none" in (folder / "results/report.html").read_text()
    assert table(folder, "scores").equals(local_scores(tmp_path, experiment))


def test_a_run_killed_at_each_stage_resumes(tmp_path):
    folder = clone_with_study(tmp_path / "clone", {})
    finished = {}
    for kind in ("prepare", "rule_fit", "rule_experiment"):
        with background(*COMMAND, cwd=folder) as run:
            wait_until(lambda: running(folder, kind), run, step=0.2)  # noqa: B023
            run.send_signal(signal.SIGKILL)
        finished = finished_folds(folder) | finished
    with background(*COMMAND, cwd=folder) as run:
        watch(run, folder)
    assert len(finished) == 2
    assert finished_folds(folder) == finished
    assert {job["JobState"] for job in jobs_in(folder)} <= {"COMPLETED", "CANCELLED"}
    assert table(folder, "scores").equals(local_scores(tmp_path, {}))


def test_doctor_tries_each_kind_of_job_on_the_cluster(tmp_path):
    options = ("--profile", "slurm", "--set-resources", "train:gpu=0")
    with background("anesflow", "doctor", *options, cwd=tmp_path) as run:
        output = watch(run, tmp_path)
    kinds = {"filter", "clean", "scale", "fit", "train", "predict", "summarise", "export", "report"}
    assert set(re.findall(r"^  (\w+) +ok", output, re.MULTILINE)) == kinds
    assert re.search(r"train +ok, on the CPU, with .*tensorflow \d", output)
    assert any("rule_train" in job["Comment"] for job in jobs_in(tmp_path))
    assert not list(tmp_path.glob("anesflow-doctor-*"))


def test_doctor_names_a_wrong_partition(tmp_path):
    options = ("--profile", "slurm", "--default-resources", "slurm_partition=nowhere")
    output = call("anesflow", "doctor", *options, cwd=tmp_path, ok=False)
    assert re.search(r"Problem: .*invalid partition.*nowhere\n  Set `slurm_partition`", output)
    assert output.count("Problem:") == 1 and re.search("train +not tried", output)


def test_doctor_gives_up_on_a_job_that_never_starts_and_cancels_it(tmp_path):
    options = ("--profile", "slurm", "--default-resources", "slurm_extra='--hold'")
    output = call("anesflow", "doctor", "--minutes=0.7", *options, cwd=tmp_path, ok=False)
    assert "In the queue: PENDING in main (JobHeld" in output
    assert {job["JobState"] for job in jobs_in(tmp_path)} == {"CANCELLED"}
