"""`anesflow indices`: the standard measures of depth for one recording."""

from pathlib import Path

from anesflow.bids.signal import open_signal
from anesflow.commands.predict import check_output
from anesflow.contracts.export import NOTICE, Reading
from anesflow.errors import listing
from anesflow.files.atomic import draft_folder
from anesflow.files.tsv import write_tsv
from anesflow.use.indices import Measuring, indices_of
from anesflow.use.quality import OK


def indices(recording: Path, out: Path, reading: Reading, how: Measuring) -> None:
    print(NOTICE)
    check_output(out, [".tsv"])
    with open_signal(recording.absolute()) as raw:
        table = indices_of(recording.absolute(), raw, reading, how)
    for note in table.attrs["notes"]:
        print(f"Note: {note}")
    with draft_folder(out.parent) as draft:
        write_tsv(table.round(4), draft / out.name)
        (draft / out.name).replace(out)
    flagged = table["quality"][table["quality"] != OK].value_counts()
    print(
        f"{len(table)} rows, of {listing(table['channel'].unique())}; "
        f"flagged: {listing(f'{n} {kind}' for kind, n in flagged.items())}"
    )
    print(f"Table: {out}")
