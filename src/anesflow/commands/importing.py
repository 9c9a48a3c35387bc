"""`anesflow import`."""

import shlex
from pathlib import Path
from pkgutil import resolve_name

from anesflow.errors import UserError, suggest
from anesflow.locate import refuse_inside_dataset

# Each takes the source and the new dataset's folder, and returns the number of recordings.
IMPORTERS = {
    "cambridge": "cambridge:import_cambridge",
    "figshare-bis": "figshare:import_figshare",
    "vitaldb": "vital:import_vitaldb",
    "table": "lab_table:import_table",
}


def import_dataset(kind: str, source: Path, target: Path) -> None:
    if kind not in IMPORTERS:
        raise UserError(f"'{kind}' is not a kind of import. {suggest(kind, IMPORTERS)}")
    if not source.exists():
        raise UserError(f"{source}: there is no such file or folder. Correct the path.")
    refuse_inside_dataset(target.absolute().parent)
    count = resolve_name(f"anesflow.importers.{IMPORTERS[kind]}")(source, target)
    print(f"Wrote {count} recordings to {target}.")
    print(f"To draft a study of them: anesflow init study --from {shlex.quote(str(target))}")
