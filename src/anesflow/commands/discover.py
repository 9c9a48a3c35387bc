"""`anesflow check BIDS_DIR` and `anesflow init --from BIDS_DIR`: a dataset without a study file."""

import os
import re
import shlex
from collections.abc import Mapping, Sized
from pathlib import Path

import yaml

from anesflow.bids.advice import Advice
from anesflow.bids.cache import SignalCache
from anesflow.bids.channels import read_montage
from anesflow.bids.inventory import MARKER_COLUMNS, Holders, Inventory, take_inventory
from anesflow.bids.layout import Layout
from anesflow.bids.sidecars import Sidecars
from anesflow.config.dataset import RECORDING_START, Dataset
from anesflow.contracts.prepare import MAX_INTERPOLATED_SHARE
from anesflow.electrodes import TEN_TWENTY
from anesflow.errors import Problems, UserError, listing
from anesflow.files.table import fold

_MOST_STATES = 10
_NOT_STATES = re.compile(r"bad|boundary|new segment", re.IGNORECASE)


def _held(values: Holders) -> str:
    return listing((f"{value} ({len(people)})" for value, people in values.items()), 20)


def _lines(inventory: Inventory) -> list[str]:
    lines = ["Could be states (with the number of participants who have each):"]
    lines += [f"  {entity}: {_held(values)}" for entity, values in inventory.entities.items()]
    for table in ("scans", "events"):
        columns = inventory.categorical(table).items()
        lines += [f"  {table}.tsv, {name}: {_held(values)}" for name, values in columns]
    for kind, columns_held in [
        ("with a duration", inventory.periods),
        ("markers", inventory.markers),
    ]:
        for column, values in columns_held.items():
            place = "" if column == "trial_type" else f" in `column: {column}`"
            lines.append(f"  events.tsv, {kind}{place}: {_held(values)}")
    targets = [
        f"  {table}.tsv, {name}: {min(values):g} to {max(values):g}"
        for table in ("scans", "events", "participants")
        for name, values in inventory.numeric(table).items()
    ]
    lines += ["Could be targets:", *(targets or ["  no numeric column; use `by_state`"])]
    if groups := inventory.categorical("participants"):
        lines.append("Could be groups:")
        lines += [f"  participants.tsv, {name}: {_held(values)}" for name, values in groups.items()]
    return lines


def describe_dataset(root: Path) -> None:
    layout, problems = Layout(root), Problems()
    inventory = take_inventory(layout, problems)
    people = {recording.participant for recording in inventory.recordings}
    print(f"{root}: {len(people)} participants, {len(inventory.recordings)} recordings")
    print(*_lines(inventory), sep="\n")
    with problems.gather():
        cache = SignalCache(None)
        cache.read_headers([recording.path for recording in layout.recordings])
        for recording in layout.recordings:
            with problems.gather():
                cache.header(recording.path)
    for problem in problems.errors:
        print(f"Warning: {problem}")
    print(f"To draft a study file: anesflow init study --from {shlex.quote(str(root))}")


def _guess_states(inventory: Inventory) -> Mapping[str, object]:
    def fitting(values: Sized) -> bool:
        return 2 <= len(values) <= _MOST_STATES

    if fitting(tasks := inventory.entities.get("task", {})):
        return {task: {"task": task} for task in tasks}
    for name, values in inventory.categorical("scans").items():
        if fitting(values):
            return {value: {"scans": {name: value}} for value in values}
    for column in MARKER_COLUMNS:
        place = {} if column == "trial_type" else {"column": column}
        periods = [n for n in inventory.periods.get(column, {}) if not _NOT_STATES.match(n)]
        if fitting(periods):
            return {name: {"event": name, **place} for name in periods}
        # BrainVision's markers come with their type, as Comment/LOC.
        markers = {fold(n).rpartition("/")[2]: fold(n) for n in inventory.markers.get(column, {})}
        if (loc := markers.get("loc")) and (roc := markers.get("roc")):
            return {
                "before_loc": {"between": [RECORDING_START, loc], **place},
                "unconscious": {"between": [loc, roc], **place},
            }
    for entity in () if inventory.numeric("events") else ("acq", "ses", "run", "recording", "desc"):
        if fitting(values := inventory.entities.get(entity, {})):
            return {f"{entity}-{value}": {entity: value} for value in values}
    return {}


def _guess_preprocessing(layout: Layout) -> dict[str, str]:
    try:
        first, cache = layout.recordings[0], SignalCache(None)
        cache.read_headers([first.path])
        header, sidecars = cache.header(first.path), Sidecars.of(layout, first)
        eeg = read_montage(first.path, header, sidecars, Dataset(root="."), Advice()).eeg
    except UserError:
        return {}
    lacking = len(set(TEN_TWENTY) - set(eeg)) / len(TEN_TWENTY)
    guess = {} if lacking <= MAX_INTERPOLATED_SHARE else {"channels": "all"}
    return guess | ({"reference": "none", "scaling": "none"} if len(eeg) < 3 else {})


def _entry(indent: int, key: str, value: object) -> str:
    """Through the YAML writer, which quotes whatever the dataset's names hold."""
    text = yaml.safe_dump(
        {key: value}, default_flow_style=True, sort_keys=False, allow_unicode=True, width=10**6
    )
    return " " * indent + text.strip()[1:-1]


def draft_study(root: Path, folder: Path) -> str:
    layout = Layout(root)
    inventory = take_inventory(layout, Problems())
    states = _guess_states(inventory)
    targets = {
        name if name != "state" else "state_number": {table: name}
        for table in ("scans", "events")
        for name, values in inventory.numeric(table).items()
        if len(values) > 1 and (table == "scans" or name in inventory.lasting)
    }
    lines = ["# A draft, guessed from the dataset. Check the states above all."]
    lines += [f"# {' '.join(part)}" for part in map(str.splitlines, _lines(inventory))]
    near = os.path.relpath(root.resolve(), folder.resolve())
    path = str(root.resolve()) if near.startswith("../../..") else near
    lines += ["datasets:", "  study:", _entry(4, "root", path)]
    for title, section in [("states", states), ("targets", targets)]:
        lines += (
            [f"    {title}:", *(_entry(6, *item) for item in section.items())] if section else []
        )
    people = len({recording.participant for recording in inventory.recordings})
    experiment = {
        "datasets": ["study"],
        "target": "state" if states else next(iter(targets), None),
        "cv": "lopo" if people <= 12 else {"folds": 6},
        "model": {"name": "bandpower"},
        "preprocess": _guess_preprocessing(layout),
    }
    if experiment["target"] is None:
        return "\n".join([*lines, "", "# Nothing to predict was found. Add states or targets.", ""])
    lines += ["", "experiments:", "  baseline:"]
    return "\n".join([*lines, *(_entry(4, *item) for item in experiment.items() if item[1]), ""])
