"""`anesflow init`: a study folder to start from."""

import shutil
from pathlib import Path

from anesflow.commands.discover import draft_study
from anesflow.errors import UserError
from anesflow.locate import BUNDLE, refuse_inside_dataset

SIMULATED_START = """\
datasets:
  study:
    # This runs as it stands, on simulated EEG. For your own, replace `simulate` with `root`.
    simulate: {participants: 6, seconds: 60}
    # root: data/study           # a BIDS folder; it is never written to
    agent: propofol
    # exclude: ["07"]            # participants
    states:                      # in the order of tables and figures
      wake: {task: wake}         # by BIDS entities: ses, task, acq, run
      sedation: {task: sedation}
      unconscious: {task: unconscious}
      # mild: {scans: {sedationlevel: mild sedation}}   # by a column of scans.tsv
      # deep: {event: loc}                              # by events.tsv rows with a duration
      # late: {between: [loc, roc], offset: [30, 0]}    # from one marker to another
    targets:                     # for regression
      ramsay: {by_state: {wake: 2, sedation: 3, unconscious: 5.5}}
      plasma: {scans: concentration}
      # bis: {events: bis}

experiments:
  baseline:
    datasets: [study]
    target: state                # classification; the name of a target means regression
    cv: lopo                     # leave one participant out; or {folds: 6}
    model: {name: bandpower}     # quick; mesh3d is the thesis's network
    factors:                     # crossed; each cell is a condition
      preprocess.reference: [average, cz]
    # explain: true              # which bands and channels the models rely on
    # export: true               # without factors: a model for `anesflow predict` and `monitor`
"""

_FRAME = """\
# An anesflow study. `anesflow check` validates it, `anesflow plan` says what would be trained,
# and `anesflow run` runs it. Paths are relative to this file.
results: results

{body}
# The built-in settings. An experiment, and then a factor's level, overrides what you set here.
# defaults:
#   preprocess: {{channels: 10-20, band: [0.5, 40], sfreq: 100, window: 1, stride: 1,
#                cleaning: auto, reference: average, scaling: robust}}
#   model: {{name: mesh3d}}
#   train: {{epochs: 10, batch_size: 100, seed: 0}}
"""


def init(folder: Path, dataset: Path | None) -> None:
    if (folder / "config.yaml").exists():
        raise UserError(f"{folder / 'config.yaml'}: already exists. Name another folder.")
    refuse_inside_dataset(folder)
    body = draft_study(dataset, folder) if dataset else SIMULATED_START
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "config.yaml").write_text(_FRAME.format(body=body), encoding="utf-8")
    if not (folder / "slurm").exists():
        shutil.copytree(BUNDLE / "profiles" / "slurm", folder / "slurm")
    print(f"Wrote {folder / 'config.yaml'}. Edit it, then run `anesflow check` in that folder.")
