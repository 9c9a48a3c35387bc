"""A `bandpower` study of 14 recordings, report included, against a plain script."""

import json
import shutil
import tempfile
from functools import partial
from pathlib import Path

from turns import compare_commands, python, real_data


def from_nothing(folder: Path) -> None:
    shutil.rmtree(folder / "results", ignore_errors=True)
    python(folder, "-m", "anesflow", "run")


def main() -> None:
    root, script = real_data("eyes"), Path(__file__).absolute().with_name("plain_bandpower.py")
    states = {"open": {"task": "eyesopen"}, "closed": {"task": "eyesclosed"}}
    study = {
        "datasets": {"eyes": {"root": str(root), "states": states}},
        "experiments": {"e": {"datasets": ["eyes"], "model": {"name": "bandpower"}}},
    }
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "config.yaml").write_text(json.dumps(study))
        own, plain = partial(from_nothing, folder), partial(python, folder, script, root)
        compare_commands("A bandpower study of eyes", own, plain, "a plain script")


if __name__ == "__main__":
    main()
