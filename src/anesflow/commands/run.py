"""`anesflow run`: Snakemake, pointed at the workflow that came with the package."""

import os
import re
import sys
from pathlib import Path
from typing import NoReturn

from anesflow.environment import CONFIG_VARIABLE
from anesflow.locate import BUNDLE


def snakemake_command(cores: str | None, options: list[str]) -> list[str]:
    options = [
        part for o in options for part in (o.split("=", 1) if o.startswith("--profile=") else [o])
    ]
    for place, option in enumerate(options[:-1]):
        if option == "--profile" and options[place + 1] == "slurm" and not Path("slurm").exists():
            options[place + 1] = str(BUNDLE / "profiles" / "slurm")
    if cores or not any(re.match(r"-j|--jobs|--profile", option) for option in options):
        options = [f"--cores={cores or 'all'}", *options]
    return [sys.executable, "-m", "snakemake", "--snakefile", str(BUNDLE / "Snakefile"), *options]


def run(config: Path | None, cores: str | None, options: list[str]) -> NoReturn:
    """Becomes Snakemake, so that a signal to this process reaches it."""
    # Not --configfile: Snakemake would read the file first, and only as UTF-8.
    told = {CONFIG_VARIABLE: str(config.absolute())} if config else {}
    os.execve(sys.executable, snakemake_command(cores, options), os.environ | told)
