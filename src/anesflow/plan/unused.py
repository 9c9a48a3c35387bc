"""What a results folder holds that its study no longer needs."""

import re
from collections import Counter
from pathlib import Path

from anesflow.plan.build import Plan
from anesflow.plan.datasets import simulated_root
from anesflow.store import EXPERIMENT_FILES, KEY_PATTERN, MODEL_FILES, OPTIONAL_TABLES, Store


def own_files(folder: Path) -> list[Path]:
    """Ours in an experiment's or a model's folder, stamps first. Users may keep others there."""
    named = [folder / name for name in (*EXPERIMENT_FILES, "figures", "latex")]
    named += [folder / f"{name}.tsv" for name in OPTIONAL_TABLES]
    if folder.parent.name == "models":
        named = [folder / name for name in (*MODEL_FILES, "code")]
    return Store.stamps(folder) + [path for path in named if path.exists()]


def unused_paths(plan: Plan) -> list[Path]:
    store = plan.store
    simulations = filter(
        None, (dataset.simulate for dataset in plan.loaded.study.datasets.values())
    )
    needed = {*plan.work.jobs, *plan.work.series}
    needed |= {simulated_root(store.root, simulation).name for simulation in simulations}
    roots = [
        plan.loaded.path(d.root).resolve() for d in plan.loaded.study.datasets.values() if d.root
    ]
    needed |= {root.name for root in roots}
    unused = [
        path
        for folder in sorted(store.keyed_folders())
        for path in sorted(folder.glob("*"))
        if re.fullmatch(KEY_PATTERN, path.stem) and path.stem not in needed
    ]
    unused += [
        path
        for path in sorted(store.checkpoints("").glob("*"))
        if path.name in plan.work.jobs and store.has(plan.work.jobs[path.name].rule, path.name)
    ]
    for named, current in [(store.experiment, plan.summaries), (store.model, plan.exports)]:
        for folder in sorted(named("").glob("*")):
            if folder.name not in current and Store.stamps(folder):
                own = own_files(folder)
                unused += [folder] if len(own) == len(list(folder.iterdir())) else own
    return unused


def size_of(path: Path) -> int:
    """A file with several names counts once."""
    files = (file.stat() for file in (path, *path.rglob("*")) if file.is_file())
    return sum({found.st_ino: found.st_size for found in files}.values())


def room_freed(paths: list[Path]) -> list[int]:
    """By deleting each in turn. A file with several names goes with the last of them."""
    deleted: Counter[int] = Counter()

    def freed(file: Path) -> int:
        found = file.lstat()
        deleted[found.st_ino] += 1
        return found.st_size if deleted[found.st_ino] >= found.st_nlink else 0

    return [sum(freed(f) for f in (path, *path.rglob("*")) if f.is_file()) for path in paths]
