"""Where the workflow's scripts enter. It imports next to nothing, as the job may run elsewhere."""

import argparse
import sys
from collections.abc import Sequence

from anesflow.runtime import warm


def main(stage: str, needs: Sequence[str] = ()) -> None:
    """`stage` is `module:function`; `needs` are the slow modules that it imports on demand."""
    parser = argparse.ArgumentParser()
    parser.add_argument("job_file")
    parser.add_argument("--gpus", type=int, default=0)
    given = parser.parse_args()
    modules = [stage.partition(":")[0], *needs]
    # A process must choose its GPU before it loads TensorFlow.
    if not given.gpus and (code := warm.delegate(stage, given.job_file, modules)) is not None:
        sys.exit(code)
    from anesflow.runtime.job import run_job

    run_job(stage, given.job_file, given.gpus)
