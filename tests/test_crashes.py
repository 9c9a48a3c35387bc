"""Local runs that are killed, starved of disk, doubled, or have a failing fold."""

import os
import resource
import shutil
import signal
import time

import psutil
import pytest
from interruption import background, finished_folds, wait_until
from support import (
    call,
    eeg,
    plan_of,
    run_whole,
    table,
    write_dataset,
    write_recording,
    write_study,
)

from anesflow.errors import UserError
from anesflow.prepare.filtering import filter_recording


def make_study(folder, **experiment):
    folder.mkdir()
    dataset = write_dataset(folder / "bids", seconds=5, strength=3)
    return write_study(folder, {"d": dataset}, {"main": experiment}, report={"formats": []})


def undisturbed_scores(tmp_path, **experiment):
    run_whole(make_study(tmp_path / "undisturbed", **experiment))
    return table(tmp_path / "undisturbed", "scores")


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_a_run_killed_at_each_stage_resumes(tmp_path):
    experiment = {"factors": {"train.seed": [0, 1, 2]}}
    folder = make_study(tmp_path / "study", **experiment).parent
    moments = [
        (lambda: list(folder.glob("results/prepared/filtered/*/record.json")), os.killpg),
        (lambda: len(finished_folds(folder)) >= 2, os.kill),
        (lambda: list(folder.glob("results/.anesflow/scratch/*/scores.tsv")), os.kill),
    ]
    finished = {}
    for moment, kill in moments:
        with background("anesflow", "run", "--cores", 2, cwd=folder) as run:
            wait_until(moment, run)
            children = psutil.Process(run.pid).children(recursive=True)
            kill(run.pid, signal.SIGKILL)
        deadline = time.monotonic() + 60
        while any(map(is_alive, children)):
            assert time.monotonic() < deadline, "jobs outlived their run"
            time.sleep(0.05)
        assert not (folder / "results/report.html").exists()
        assert finished.items() <= finished_folds(folder).items()
        finished = finished_folds(folder)
    call("anesflow", "run", "--cores", 2, cwd=folder)
    assert len(finished) == 9
    assert "computed 1 job, with 0 of the folds" in (folder / "results/report.html").read_text()
    assert finished_folds(folder) == finished
    assert table(folder, "scores").equals(undisturbed_scores(tmp_path, **experiment))


def test_a_second_run_is_refused_while_the_first_lives(tmp_path):
    folder = make_study(tmp_path / "study").parent
    with background("anesflow", "run", "--cores", 1, "prepared", cwd=folder) as run:
        wait_until(lambda: list(folder.glob("results/logs/filter/*")), run)
        run.send_signal(signal.SIGSTOP)
        for arguments in (["run"], ["clean", "--delete"]):
            refusal = call("anesflow", *arguments, cwd=folder, ok=False)
            assert f"another run (process {run.pid} on" in refusal
        run.send_signal(signal.SIGCONT)
        assert run.wait(300) == 0


def test_a_write_that_fails_half_way_leaves_nothing_that_counts_as_done(tmp_path):
    config = make_study(tmp_path / "study")
    write_recording(config.parent / "bids", "sub-01_task-wake", eeg(0, 60))

    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000))

    output = call(
        "anesflow", "run", "prepared", cwd=config.parent, ok=False, preexec_fn=limit_file_size
    )
    assert "1 job failed" in output
    assert "Check that the disk has room" in output
    plan = plan_of(config)
    filters = [job for job in plan.work.jobs.values() if job.rule == "filter"]
    [unfinished] = [job for job in filters if not plan.store.has("filter", job.key)]
    assert "sub-01_task-wake" in unfinished.label
    assert not list(plan.store.product("filter", unfinished.key).glob("*"))
    run_whole(config)
    assert list(table(config.parent, "scores")["n"]) == [65, 10, 10]


def test_one_failing_fold_stops_no_other_and_leaves_no_stale_result(tmp_path):
    config = make_study(tmp_path / "study")
    folder = config.parent
    run_whole(config)
    shutil.rmtree(folder / "results/folds")
    # Cleaning now drops all of `deep` but sub-01's, so the fold without sub-01 cannot learn it.
    for name in ("sub-02_task-deep", "sub-03_task-deep"):
        write_recording(folder / "bids", name, eeg(name, 5, strength=900))
    output = call("anesflow", "run", cwd=folder, ok=False)
    at_once, summary = output.split("1 job failed")
    assert "no training window of 'deep'" in at_once and "CalledProcessError" not in output
    assert "fold of main without sub-01" in summary
    log = summary.split("Log: ")[1].splitlines()[0]
    assert "no training window of 'deep'" in (folder / log).read_text()
    assert len(finished_folds(folder)) == 2
    assert not (folder / "results/experiments/main/scores.tsv").exists()
    assert not (folder / "results/report.html").exists()
    assert (folder / "results/report.outdated.html").exists()


def test_a_recording_that_changes_after_planning_is_not_stored_under_its_old_key(tmp_path):
    plan = plan_of(make_study(tmp_path / "study"))
    job = next(iter(plan.work.jobs.values()))
    write_recording(tmp_path / "study/bids", "sub-01_task-deep", eeg(0, 5))
    with pytest.raises(UserError, match="changed after this run was planned"):
        filter_recording(job.spec, plan.store, tmp_path)
