"""Taking people's identifiers and signals out of all that a report is made from.

No template can then show them. What is not known to be safe is left out.
"""

import re
from collections import Counter
from itertools import groupby
from pathlib import PurePath
from xml.etree.ElementTree import Element, register_namespace, tostring

from defusedxml.ElementTree import fromstring
from pydantic import JsonValue

from anesflow.contracts.report import ReportSpec
from anesflow.contracts.summary import Drawn, Row, Summary
from anesflow.store import digest

# The kinds of figure that name nobody, and show no signal and nobody's own course.
_FIGURES = {
    "factors",
    "confusion",
    "agreement",
    "bland_altman",
    "bands",
    "accumulated",
    "groups",
    "reliance",
    "curves",
    "tuning",
    "training_people",
}
# Means over people, unless a state has only one.
_FIGURES_OF_MEAN_COURSES = {"timecourse"}
_PATH = re.compile(r"(?<!\w)/\w|\w/\w.*\.\w")
_SVG, _XLINK = "http://www.w3.org/2000/svg", "http://www.w3.org/1999/xlink"


def _unorder(element: Element) -> None:
    if element.tag == f"{{{_SVG}}}g" and element.get("id", "").startswith("line2d"):
        del element.attrib["id"]
    for child in element:
        _unorder(child)

    def look(child: Element) -> list[tuple[str, str | None]]:
        return [(part.tag, part.get("style")) for part in child.iter()]

    def place(child: Element) -> list[list[tuple[str, str]]]:
        return [sorted(part.items()) for part in child.iter()]

    element[:] = [one for _, alike in groupby(element, look) for one in sorted(alike, key=place)]


def without_order(svg: bytes) -> bytes:
    """The same picture. Marks are drawn person by person, which would tell whose is which."""
    register_namespace("", _SVG)
    register_namespace("xlink", _XLINK)
    root = fromstring(svg)
    _unorder(root)
    return tostring(root, encoding="utf-8")


class Anonymiser:
    def __init__(self, spec: ReportSpec) -> None:
        self.spec = spec
        # The keys come from the recordings' content, and are not in the report.
        self.secret = digest(sorted(spec.graph.rules))
        people = [(name, p) for name, dataset in spec.datasets.items() for p in dataset.minutes]
        self.people = self._numbered(people)
        self.recordings = self._numbered([(r.dataset, r.name) for r in spec.recordings])
        labels = {label for _, label in people}
        labels |= {p.removeprefix("sub-") for d in spec.datasets.values() for p in d.excluded}
        named = "|".join(map(re.escape, sorted(labels, key=len, reverse=True)))
        self.mention = re.compile(rf"sub-0*(?:{named})(?![^\W_])(?:_[\w.+-]*\w)?")

    def _numbered(self, names: list[tuple[str, str]]) -> dict[tuple[object, object], int]:
        shuffled = sorted(names, key=lambda name: digest([self.secret, name]))
        return {name: number for number, name in enumerate(shuffled, 1)}

    def _masked(self, value: JsonValue) -> JsonValue:
        if isinstance(value, dict):
            # A user's own part, whose source may be a whole path.
            if "kind" in value and isinstance(source := value.get("source"), str):
                value = value | {"source": PurePath(source).name}
            return {key: self._masked(inner) for key, inner in value.items()}
        if isinstance(value, list):
            return list(map(self._masked, value))
        return self.mention.sub("[a participant]", value) if isinstance(value, str) else value

    def _warnings(self) -> list[str]:
        """One about a dataset may quote anything in its files."""
        kept, withheld = [], Counter[str]()
        for warning in self.spec.warnings:
            about = [name for name in self.spec.datasets if warning.startswith(f"{name}: ")]
            if about or _PATH.search(warning):
                withheld[about[0] if about else "The study"] += 1
            else:
                kept.append(warning)
        return kept + [
            f"{name} has {count} warning{'s' * (count > 1)} that may name people or files, left "
            "out here. Every run prints them."
            for name, count in withheld.items()
        ]

    def study(self) -> ReportSpec:
        datasets = {}
        for name, dataset in self.spec.datasets.items():
            minutes = sorted((self.people[name, p], own) for p, own in dataset.minutes.items())
            datasets[name] = dataset.model_copy(
                update={
                    "minutes": {str(number): own for number, own in minutes},
                    "excluded": ("",) * len(dataset.excluded),
                }
            )
        update = {"datasets": datasets, "warnings": self._warnings(), "recordings": []}
        return ReportSpec.model_validate(self._masked(self.spec.model_copy(update=update).stored()))

    def _row(self, row: Row) -> tuple[tuple[int, int], Row]:
        dataset = row.get("dataset")
        person = self.people.get((dataset, row.get("participant")), 0)
        recording = self.recordings.get((dataset, row.get("recording")), 0)
        names = dict.fromkeys(["person", "participant"], f"Person {person or '?'}")
        names["recording"] = f"Recording {recording or '?'}"
        return (recording, person), row | {key: names[key] for key in names.keys() & row.keys()}

    def _table(self, rows: list[Row]) -> list[Row]:
        if not rows or not rows[0].keys() & {"person", "participant", "recording"}:
            return rows
        # The digest orders rows whose person cannot be told from them.
        found = [(*self._row(row), digest([self.secret, str(row)])) for row in rows]
        found.sort(key=lambda one: (one[1].get("condition", 0), one[0], one[2]))
        return [row for _, row, _ in found]

    def _figures(self, summary: Summary) -> list[Drawn]:
        cells = ("condition", "held_out", "state")
        people = Counter(tuple(row[c] for c in cells) for row in summary.tables["scores_by_state"])
        safe = _FIGURES if 1 in people.values() else _FIGURES | _FIGURES_OF_MEAN_COURSES
        return [f for f in summary.figures if re.sub(r"(-\d+)?(_\d+)?$", "", f.name) in safe]

    def summary(self, summary: Summary) -> Summary:
        tables = {name: self._table(rows) for name, rows in summary.tables.items()}
        update = {"tables": tables, "figures": self._figures(summary)}
        return Summary.model_validate(self._masked(summary.model_copy(update=update).stored()))
