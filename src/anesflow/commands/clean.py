"""`anesflow clean`: what the study no longer needs."""

from contextlib import nullcontext

from anesflow.errors import UserError, listing
from anesflow.files.atomic import draft_folder
from anesflow.plan.build import build_plan
from anesflow.plan.unused import room_freed, unused_paths
from anesflow.runtime.lock import ResultsLock
from anesflow.store import Store
from anesflow.study.load import StudyFile


def clean(loaded: StudyFile, delete: bool) -> None:
    if loaded.skipped:
        raise UserError(
            f"{loaded.document.path}: {listing(loaded.skipped, 3)} cannot be planned without their "
            "datasets, so their results would look unused. Give each `root`, or remove them."
        )
    store = Store(loaded.results)
    with ResultsLock(store) if delete else nullcontext():
        unused = unused_paths(build_plan(loaded))
        sizes = room_freed(unused)
        for path, size in zip(unused, sizes, strict=True):
            if not path.is_relative_to(store.internal) and path.suffix != ".log":
                print(f"{size / 1e6:9.1f} MB  {path}")
        total = f"{sum(sizes) / 1e6:.1f} MB, logs included"
        if not unused:
            print(f"{store.root} holds nothing that this study does not need.")
        elif not delete:
            print(f"Not needed by {loaded.document.path}: {total}. Add --delete to delete them.")
        else:
            # Moved out first, so that an interruption leaves no product half deleted.
            with draft_folder(store.scratch) as bin_:
                for number, path in enumerate(unused):
                    path.rename(bin_ / str(number))
            print(f"Deleted {total}.")
