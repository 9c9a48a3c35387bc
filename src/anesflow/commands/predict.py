"""`anesflow predict`: a table and a figure for one recording."""

from collections.abc import Sequence
from pathlib import Path

from anesflow.contracts.export import Reading
from anesflow.errors import UserError, listing
from anesflow.files.atomic import draft_folder
from anesflow.files.tsv import write_tsv
from anesflow.locate import refuse_inside_dataset
from anesflow.use.display import printable
from anesflow.use.figure import save_figure
from anesflow.use.model import ExportedModel
from anesflow.use.quality import OK


def reading_of(rename: Sequence[str], gain: float | None, line_freq: float | None) -> Reading:
    if wrong := [pair for pair in rename if not all(pair.rpartition("="))]:
        raise UserError(f"--rename {wrong[0]}: write it as NAME=CHANNEL, such as 'EEG 1=Fp1'.")
    return Reading(
        rename=dict(pair.rsplit("=", 1) for pair in rename), gain=gain, line_freq=line_freq
    )


def check_output(path: Path, endings: Sequence[str]) -> None:
    if path.suffix.lower() not in endings or path.is_dir():
        raise UserError(f"{path}: must be a file that ends in {listing(endings)}. Rename it.")
    refuse_inside_dataset(path.resolve().parent)


def predict(
    model: ExportedModel, recording: Path, out: Path, figure: Path | None, reading: Reading
) -> None:
    print(*model.manifest.notices, sep="\n")
    check_output(out, [".tsv"])
    figure = figure or out.with_suffix(".png")
    check_output(figure, [".png", ".svg", ".pdf"])
    signal = model.read(recording, reading)
    for note in signal.feed.notes:
        print(printable(f"Note: {note}"))
    table = model.predict_signal(signal)
    for note in table.attrs["notes"][len(signal.feed.notes) :]:
        print(printable(f"Note: {note}"))
    with draft_folder(out.parent) as draft:
        write_tsv(table, draft / out.name)
        (draft / out.name).replace(out)
    with draft_folder(figure.parent) as draft:
        save_figure(model.manifest, signal, table, draft / figure.name)
        (draft / figure.name).replace(figure)
    flagged = table["quality"][table["quality"] != OK].value_counts()
    print(f"{len(table)} windows; flagged: {listing(f'{n} {kind}' for kind, n in flagged.items())}")
    print(f"Table: {out}\nFigure: {figure}")
