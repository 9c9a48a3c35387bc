"""Which Python runs the jobs: this one, a conda environment's or a container's."""

import os
import sys
from pathlib import Path

from anesflow.errors import UserError, exit_on_user_error
from anesflow.runtime.engine import Engine

IMAGE_VARIABLE = "ANESFLOW_IMAGE"


def deploy(engine: Engine, folder: Path) -> str | None:
    """Sets what the rules' commands read. `folder` is the Snakefile's. Returns the jobs' image."""
    is_elsewhere = engine.uses_conda or engine.uses_apptainer
    os.environ["ANESFLOW_PYTHON"] = "python" if is_elsewhere else sys.executable
    os.environ["ANESFLOW_SCRIPTS"] = str(folder / "workflow" / "scripts")
    if (source := folder / "src").is_dir():
        paths = [str(source), os.environ.get("PYTHONPATH")]
        os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
    if not engine.uses_apptainer:
        return None
    image = Path(os.environ.get(IMAGE_VARIABLE) or "anesflow.sif").absolute()
    with exit_on_user_error():
        if not image.exists():
            raise UserError(
                f"{image}: there is no such image. Name yours in {IMAGE_VARIABLE}, or build one "
                f"in a clone: apptainer build {image.name} envs/anesflow.def"
            )
    return str(image)
