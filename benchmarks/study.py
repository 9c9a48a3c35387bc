"""A leave-one-out study of two factors, against a serial script; and both after adding a level."""

import json
import os
import tempfile
from functools import partial
from pathlib import Path

from turns import in_turns, python, real_data


def main() -> None:
    root, script = real_data("eyes"), Path(__file__).with_name("plain_study.py")
    states = {"open": {"task": "eyesopen"}, "closed": {"task": "eyesclosed"}}
    experiment = {"datasets": ["eyes"], "model": {"width": 0.125}, "train": {"epochs": 2}}
    # The script may use every core, as TensorFlow does unless it is told otherwise.
    os.environ.pop("OMP_NUM_THREADS", None)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for title, references in [
            ("First run, 28 folds", ["average", "cz"]),
            ("After adding a level, 42 folds", ["average", "cz", "frontal"]),
        ]:
            factors = {
                "preprocess.reference": references,
                "preprocess.scaling": ["robust", "standard"],
            }
            study = {
                "datasets": {"eyes": {"root": str(root), "states": states}},
                "experiments": {"e": experiment | {"factors": factors}},
            }
            (folder / "config.yaml").write_text(json.dumps(study))
            own, plain = in_turns(
                partial(python, folder, "-m", "anesflow", "run"),
                partial(python, folder, script, root, *references),
                rounds=1,
            )
            print(
                f"{title}: {own:.0f} s against {plain:.0f} s, {plain / own:.2f} times as fast",
                flush=True,
            )


if __name__ == "__main__":
    main()
