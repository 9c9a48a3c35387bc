"""The Cambridge propofol study as published: EEGLAB epochs, and their labels in datainfo.mat."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.stats import binomtest

from anesflow.bids.writer import Columns, new_dataset
from anesflow.errors import UserError
from anesflow.importers.formats import files_in, read_matlab
from anesflow.importers.recording import prepare_recording
from anesflow.importers.tally import Tally

LEVELS = {1: "baseline", 2: "mild sedation", 3: "moderate sedation", 4: "recovery"}
DESCRIPTION = {
    "Name": "Brain connectivity during propofol sedation (Chennu et al. 2016)",
    "License": "CC BY 2.0 UK",
    "ReferencesAndLinks": ["doi:10.1371/journal.pcbi.1004669"],
}
MEANINGS = {
    "sedationlevel": "The level of sedation",
    "concentration": "Propofol measured in blood plasma, in ng/ml",
    "reactiontime": "Mean reaction time, in ms",
    "correctresponses": "Correct responses, of 40",
}
GROUP_MEANING = {"responsiveness": "Drowsy if the hit rate fell significantly in moderate sedation"}


@dataclass(frozen=True)
class Entry:
    stem: str
    level: int
    concentration: float
    reactiontime: float
    correctresponses: float

    @property
    def participant(self) -> str:
        return self.stem[:2]


def read_datainfo(path: Path) -> list[Entry]:
    [table] = read_matlab(path, "datainfo")
    try:
        rows = np.array(table, object).reshape(-1, 5)
        entries = [
            Entry(stem.strip(), int(level), *map(float, rest)) for stem, level, *rest in rows
        ]
    except (AttributeError, TypeError, ValueError):
        entries = []
    valid = {
        (e.participant, e.level) for e in entries if e.level in LEVELS and e.stem[:2].isalnum()
    }
    if not entries or len(valid) < len(entries):
        raise UserError(
            f"{path}: expected a row of name, level (1 to 4), concentration, reaction time and "
            "correct responses per participant and level. Use the file as published."
        )
    return entries


def responsiveness(entries: list[Entry], participant: str) -> str | None:
    """Drowsy if the 95% interval of the hit rate in moderate sedation is below the baseline's."""
    hits = {e.level: e.correctresponses for e in entries if e.participant == participant}
    if not all(0 <= hits.get(level, -1) <= 40 for level in (1, 3)):
        return None
    baseline, moderate = (binomtest(int(hits[level]), 40).proportion_ci() for level in (1, 3))
    return "drowsy" if moderate.high < baseline.low else "responsive"


def import_cambridge(source: Path, target: Path) -> Tally:
    datainfo = files_in(source, "datainfo.mat")[0]
    entries = read_datainfo(datainfo)
    files = {path.stem.casefold(): path for path in files_in(datainfo.parent, "*.set")}
    if not any(entry.stem.casefold() in files for entry in entries):
        raise UserError(
            f"{datainfo}: names none of the .set files beside it, such as '{entries[0].stem}.set'. "
            "Keep the names that they were published with."
        )
    tally = Tally()
    with new_dataset(
        target, DESCRIPTION, "anesflow import cambridge", MEANINGS | GROUP_MEANING
    ) as writer:
        for entry in entries:
            path = files.get(entry.stem.casefold(), datainfo.with_name(f"{entry.stem}.set"))
            with tally.attempt(path.name):
                raw = prepare_recording(path).raw
                raw.info["line_freq"] = 50
                sidecar: dict[str, object] = {"EEGReference": "average"}
                if "boundary" in raw.annotations.description:
                    sidecar |= {"RecordingType": "discontinuous"}
                scan = {name: getattr(entry, name, LEVELS[entry.level]) for name in MEANINGS}
                entities: Columns = {
                    "subject": entry.participant,
                    "task": "rest",
                    "run": entry.level,
                }
                person = {"responsiveness": responsiveness(entries, entry.participant)}
                writer.add(raw, entities, person=person, scan=scan, sidecar=sidecar)
        tally.require_any()
    return tally
