"""The workflow under conda, under Apptainer and as a module. Stand-ins play both tools."""

import os
import subprocess
import sysconfig
import venv

import pytest
from support import REPOSITORY, call, eeg, plan_of, write_recording, write_study

SNAKEMAKE = ("snakemake", "--cores=1", f"--snakefile={REPOSITORY / 'Snakefile'}")
CONDA = """case "$1" in
  info) echo '{{"conda_prefix": "{tools}", "platform": "linux-64"}}' ;;
  --version) echo conda 25.1.0 ;;
  config) echo '{{"get": {{"channel_priority": "strict"}}}}' ;;
  env) if [ "$2" = create ]; then mkdir -p "${{@: -1}}"; fi ;;
esac"""
APPTAINER = """if [ "$1" = --version ]; then echo apptainer version 1.3.0; exit; fi
while [[ "$1" != *.sif ]]; do shift; done
shift
source {tools}/bin/activate
exec env -u PYTHONPATH "$@"
"""


@pytest.fixture
def study(tmp_path):
    events = {"onset": [0, 2], "duration": 2, "trial_type": ["wake", "deep"]}
    for person in "12":
        write_recording(tmp_path / "bids", f"sub-{person}_task-x", eeg(person, 4), events=events)
    dataset = {"root": "bids", "states": {state: {"event": state} for state in ("wake", "deep")}}
    return write_study(tmp_path, {"d": dataset}, report={"formats": []})


@pytest.fixture
def tools(tmp_path):
    """Both lead to an environment that has the libraries, lacks anesflow, and logs its use."""
    tools, prepared = tmp_path / "tools", tmp_path / "prepared"
    venv.create(prepared, symlinks=True)
    [packages] = prepared.glob("lib/*/site-packages")
    (packages / "libraries.pth").write_text(
        f"{sysconfig.get_path('purelib')}\n"
        f"import sys; print(*sys.orig_argv, file=open('{tmp_path}/used', 'a'))\n"
    )
    lacking = subprocess.run(
        [prepared / "bin/python", "-I", "-c", "import anesflow.version"], capture_output=True
    )
    assert b"No module named 'anesflow" in lacking.stderr
    (tools / "bin").mkdir(parents=True)
    scripts = {"conda": CONDA, "apptainer": APPTAINER, "activate": f"PATH={prepared}/bin:$PATH"}
    for name, text in scripts.items():
        (tools / "bin" / name).write_text(f"#!/bin/bash\n{text.format(tools=tools)}\n")
        (tools / "bin" / name).chmod(0o755)
    return os.environ | {
        "PATH": f"{tools}/bin:{sysconfig.get_path('scripts')}:{os.environ['PATH']}"
    }


@pytest.mark.parametrize("method", ["conda", "apptainer"])
def test_a_job_runs_in_an_environment_that_lacks_anesflow(study, tools, method, tmp_path):
    plan = plan_of(study)
    key = next(key for key, job in plan.work.jobs.items() if job.rule == "filter")
    target = plan.store.files("filter", key)[0].relative_to(tmp_path)
    command = (*SNAKEMAKE, target, "--sdm", method)
    if method == "apptainer":
        assert "apptainer build anesflow.sif" in call(*command, cwd=tmp_path, env=tools, ok=False)
        (tmp_path / "anesflow.sif").touch()
    call(*command, cwd=tmp_path, env=tools)
    assert plan.store.has("filter", key)
    assert "workflow/scripts/filter.py" in (tmp_path / "used").read_text()


def test_as_a_module_it_keeps_to_its_own_study_and_leaves_the_other_its_hooks(study, tmp_path):
    study.rename(tmp_path / "eeg.yaml")
    (tmp_path / "config.yaml").write_text("theirs: 1")
    (tmp_path / "Snakefile").write_text(f"""
module anesflow:
    snakefile: "{os.path.relpath(REPOSITORY / "Snakefile", tmp_path)}"
    config: {{"study": "eeg.yaml"}}

use rule * from anesflow as eeg_*

onsuccess:
    print("their hook saw", config["theirs"], config["more"])

rule theirs:
    input: rules.eeg_trained.input
    output: touch("made")
""")
    profile = f"--workflow-profile={REPOSITORY / 'profiles/default'}"
    command = ("snakemake", "theirs", "--cores=1", "--configfile=config.yaml", "--config", "more=2")
    assert "their hook saw 1 2" in call(*command, profile, cwd=tmp_path)
    assert (tmp_path / "made").exists()
    assert len(list(tmp_path.glob("results/folds/*/fold.json"))) == 2
    (tmp_path / "made").unlink()
    assert "finished folds may train again" in call(*command, cwd=tmp_path)
