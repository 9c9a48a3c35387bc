"""From BIDS anaesthesia EEG to trained folds, statistics and a report. For research only."""

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING

from anesflow.errors import UserError
from anesflow.version import __version__, installed_versions

if TYPE_CHECKING:
    import pandas as pd
    from mne.io import BaseRaw

    from anesflow.results.folder import Results
    from anesflow.use.model import ExportedModel

__all__ = [
    "UserError",
    "__version__",
    "installed_versions",
    "load_model",
    "load_results",
    "predict",
]


def load_model(path: str | os.PathLike[str], *, trust_code: bool = False) -> "ExportedModel":
    """The model in a folder that `export: true` wrote, or the packaged model "depth".

    No code from that folder is run without `trust_code`, which a user's own model needs.
    """
    from anesflow.use.model import ExportedModel

    return ExportedModel(path, trust_code)


def load_results(folder: str | os.PathLike[str]) -> "Results":
    """A results folder's experiments by name, with each table as a data frame."""
    from anesflow.results.folder import Results

    return Results(folder)


def predict(
    model: str | os.PathLike[str],
    recording: "str | os.PathLike[str] | BaseRaw",
    *,
    rename: Mapping[str, str] | None = None,
    gain: float | None = None,
    line_freq: float | None = None,
    trust_code: bool = False,
) -> "pd.DataFrame":
    """Short for `load_model(model).predict(recording)`."""
    loaded = load_model(model, trust_code=trust_code)
    return loaded.predict(recording, rename=rename, gain=gain, line_freq=line_freq)
