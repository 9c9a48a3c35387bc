"""`anesflow import`."""

import shlex
from pathlib import Path
from pkgutil import resolve_name

from anesflow.errors import UserError, listing, suggest
from anesflow.importers.tally import Tally, warn
from anesflow.locate import refuse_inside_dataset

# Each takes the source and the new dataset's folder, and returns a Tally.
IMPORTERS = {
    "cambridge": "cambridge:import_cambridge",
    "figshare-bis": "figshare:import_figshare",
    "vitaldb": "vital:import_vitaldb",
    "bis": "monitors:import_bis",
    "sedline": "monitors:import_sedline",
    "table": "lab_table:import_table",
}


def import_dataset(kind: str, source: Path, target: Path) -> None:
    if kind not in IMPORTERS:
        raise UserError(f"'{kind}' is not a kind of import. {suggest(kind, IMPORTERS)}")
    if not source.exists():
        raise UserError(f"{source}: there is no such file or folder. Correct the path.")
    refuse_inside_dataset(target.absolute().parent)
    tally: Tally = resolve_name(f"anesflow.importers.{IMPORTERS[kind]}")(source, target)
    for _, cause in tally.left_out:
        warn(f"left out {cause}")
    print(f"Wrote {tally.written} recordings to {target}.")
    print(f"To draft a study of them: anesflow init study --from {shlex.quote(str(target))}")
    if names := [name for name, _ in tally.left_out]:
        total = tally.written + len(names)
        print(f"Left out {len(names)} of {total}, for the causes above: {listing(names)}.")
