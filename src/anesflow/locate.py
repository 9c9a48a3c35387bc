"""Finding the workflow that came with the package, and the study to run."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from anesflow.bids.layout import is_dataset
from anesflow.errors import UserError

if TYPE_CHECKING:
    from pydantic import JsonValue

    from anesflow.study.load import StudyFile

_PACKAGE = Path(__file__).parent
_NAMES = ("config.yaml", "config.yml")
# A wheel carries the workflow inside the package; in a clone it is at the top.
BUNDLE = _PACKAGE / "bundle" if (_PACKAGE / "bundle").exists() else _PACKAGE.parents[1]


def refuse_inside_dataset(folder: Path) -> None:
    for parent in (folder.resolve(), *folder.resolve().parents):
        if is_dataset(parent):
            raise UserError(
                f"{folder}: is inside the dataset {parent}, which is never written to. "
                "Name a folder outside it."
            )


def bare_dataset(path: Path | None) -> Path | None:
    """The BIDS folder that was named, or that we are in, if it has no study file."""
    folder = path or Path()
    has_people = any(folder.glob("sub-*/")) or is_dataset(folder)
    return folder if has_people and not any((folder / n).exists() for n in _NAMES) else None


def open_study(
    path: Path | None, overrides: "Mapping[str, JsonValue] | None" = None
) -> "StudyFile":
    """The given file, else this folder's config.yaml, else the demo with its results here."""
    # Imported here so that `anesflow run` gets to Snakemake sooner.
    from anesflow.study.load import load_study

    if dataset := bare_dataset(path):
        raise UserError(
            f"{dataset.absolute()}: this is a dataset, which is never written to, and not a study. "
            "Draft one in a folder outside it: anesflow init DIR --from DATASET"
        )
    path = path or next((p for p in map(Path, _NAMES) if p.exists() or p.is_symlink()), None)
    if path is None:
        return load_study(BUNDLE / "config.yaml", overrides, folder=Path.cwd())
    return load_study(path / "config.yaml" if path.is_dir() else path, overrides)
