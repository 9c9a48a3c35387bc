"""What a run shows of its progress."""

import re
import sys

import pytest

from anesflow.runtime import console as module
from anesflow.runtime.console import FAILURES_SHOWN, Console
from anesflow.runtime.graph import Node
from anesflow.runtime.progress import Stage


def opened(count, label="a fold"):
    console = Console()
    console.open({str(n): Node("fit", label, False, [], 1, 1, 1) for n in range(count)})
    return console


@pytest.mark.parametrize("at_once", [1, 4, 50])
def test_the_time_left_allows_for_jobs_that_run_at_once(at_once):
    stage = Stage("Training", total=5 * at_once)
    for job in range(at_once):
        stage.start(f"first {job}", 0)
    assert stage.seconds_left(99) is None
    for job in range(at_once):
        stage.finish(f"first {job}", 100)
        stage.start(f"second {job}", 100)
    assert stage.seconds_left(130) == pytest.approx(370)
    assert stage.state(130) == "about 6 min left"


def test_a_retried_job_counts_once():
    stage = Stage("Training", total=1)
    stage.start("a", 0)
    stage.fail("a")
    assert stage.state(5) == "1 failed"
    stage.start("a", 10)
    stage.finish("a", 30)
    assert (stage.done, stage.state(99)) == (1, "took 30 s")


def test_a_pipe_gets_a_line_a_minute(capsys, monkeypatch):
    now = 0
    monkeypatch.setattr(module.time, "monotonic", lambda: now)
    console = opened(1000)
    for job in map(str, range(1000)):
        console.started(job)
        now += 1
        console.finished(job)
    _, *lines = capsys.readouterr().err.splitlines()
    assert [int(re.search(r"(\d+) of", line)[1]) for line in lines] == [*range(60, 1000, 60), 1000]
    assert lines[0].endswith("about 16 min left")


def test_many_failures_do_not_flood_the_console(capsys, tmp_path):
    (log := tmp_path / "job.log").write_text("a fold\nError: no room\n")
    console = opened(100)
    for job in range(100):
        console.failed(str(job), "Slurm says TIMEOUT", [log])
    said = capsys.readouterr().err
    assert said.count(f"Slurm says TIMEOUT\n  Error: no room\n  Log: {log}") == FAILURES_SHOWN
    assert said.count("More jobs have failed") == 1


def test_a_terminal_gets_bars_and_a_users_text_as_text(capsys, monkeypatch, tmp_path):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    console = opened(2, label="[/bold] :smile: \x1b]0;title\x07")
    console.started("0")
    console.finished("0")
    console.failed("1", None, [tmp_path / "none.log"])
    console.close()
    said = capsys.readouterr().err
    assert "Failed: [/bold] :smile: ?]0;title?" in said
    assert re.search("Fitting folds .*━.*1/2.*1 failed", said)
