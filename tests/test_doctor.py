"""What `doctor` makes of a failure. tests/test_slurm.py runs it."""

import pytest
from typer.main import get_command
from typer.testing import CliRunner

from anesflow.cli import app
from anesflow.runtime.diagnosis import diagnose


@pytest.mark.parametrize(
    ("said", "remedy"),
    [
        ("sbatch: error: Batch job submission failed: Invalid account or account/partition combination specified", "`slurm_account`"),
        ("sbatch: error: Invalid generic resource (gres) specification", "`gpu: 0`"),
        ("sbatch: error: Batch job submission failed: Requested node configuration is not available", "`gpu: 0`"),
        ("SLURM-job '7' failed, SLURM status is: 'OUT_OF_MEMORY'.", "mem_mb"),
        ("sbatch: error: Batch job submission failed: Unable to contact slurm controller (connect failure)", "login node"),
        ("ModuleNotFoundError: No module named 'mne'", "lacks a library"),
        ("Error running conda info. Is conda installed and accessible?", "conda on the PATH"),
    ],
)  # fmt: skip
def test_a_cause_has_its_remedy(said, remedy):
    cause, given = diagnose(f"No SLURM account given, trying to guess.\n{said}\nExiting")
    assert cause == said and remedy in given


def test_routine_remarks_are_no_cause():
    said = (
        "No account was given, not able to get a SLURM account via sacct: sacct: invalid option\n"
        "Unable to guess SLURM account. Trying to proceed without."
    )
    assert diagnose(said) is None


@pytest.mark.parametrize("name", get_command(app).commands)
def test_each_command_has_its_help(name):
    done = CliRunner().invoke(app, [name, "--help"])
    assert done.exit_code == 0 and "Usage:" in done.output


def test_a_missing_argument_is_named():
    assert "Missing argument 'MODEL'" in CliRunner().invoke(app, ["predict"]).output
