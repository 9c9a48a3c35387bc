"""From BIDS anaesthesia EEG to trained folds, statistics and a report. For research only."""

import os
from typing import TYPE_CHECKING, Any

from anesflow.errors import UserError

if TYPE_CHECKING:
    import pandas as pd

    from anesflow.use.model import ExportedModel

__version__ = "0.3.0"
__all__ = ["UserError", "installed_versions", "load_model", "predict"]


def load_model(path: str | os.PathLike[str]) -> "ExportedModel":
    """The model in a folder that `export: true` wrote. No code from that folder is run."""
    from anesflow.use.model import ExportedModel

    return ExportedModel(path)


def predict(model: str | os.PathLike[str], recording: Any, **reading: Any) -> "pd.DataFrame":
    """Short for `load_model(model).predict(recording, **reading)`."""
    return load_model(model).predict(recording, **reading)


def installed_versions(*libraries: str) -> dict[str, str]:
    """Our own version, and that of each of these libraries that is installed."""
    from importlib.metadata import distributions

    found = {name: d.version for name in libraries for d in distributions(name=name)}
    return {"anesflow": __version__} | found
