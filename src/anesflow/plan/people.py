"""A participant as one condition sees them: prepared recordings with their labels."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

from anesflow.bids.labels import Values
from anesflow.bids.survey import Survey, Surveyed
from anesflow.plan.jobs import JobSet
from anesflow.plan.preparation import Prepared
from anesflow.store import digest


@dataclass(frozen=True)
class Role:
    """A person's part in a fold: trained on, or held out."""

    spec: dict[str, Any]
    key: str
    after: list[str]
    windows: Counter[str]


@dataclass(frozen=True, eq=False)
class Person:
    dataset: str
    participant: str
    trained: Role
    held_out: Role
    recordings: list[tuple[Surveyed, Prepared]]
    # Digests by aspect, for `anesflow plan` to say what changed.
    facts: dict[str, str]

    @property
    def label(self) -> str:
        return f"sub-{self.participant} of {self.dataset}"


def _cut(jobs: JobSet, survey: Survey, surveyed: Surveyed, name: str) -> dict[str, Any]:
    """How a recording's values become classes, if the target is cut."""
    target = survey.config.targets.get(name)
    if not target or not target.cut:
        return {}
    noise = target.noise and target.noise.model_dump()
    if noise and noise["quality"]:
        noise["quality"] = jobs.add_series(surveyed.targets[noise["quality"]].series or [])
    edges = list(target.bands.values())[1:]
    return {"cut": {"edges": edges, "bands": list(target.bands), "noise": noise}}


def describe_person(
    jobs: JobSet,
    survey: Survey,
    participant: str,
    recordings: list[tuple[Surveyed, Prepared, dict[str, int]]],
    target: str,
    trained_states: list[str],
) -> Person:
    values = [surveyed.targets.get(target, Values({})) for surveyed, _, _ in recordings]
    series = [None if v.series is None else jobs.add_series(v.series) for v in values]
    cuts = [_cut(jobs, survey, surveyed, target) for surveyed, _, _ in recordings]

    def role(training: bool) -> Role:
        entries, identity = [], []
        windows: Counter[str] = Counter()
        for (surveyed, prepared, counts), value, rows, cut in zip(
            recordings, values, series, cuts, strict=True
        ):
            states = set(counts)
            if training:
                labelled = states if target == "state" or rows else set(value.by_state)
                states &= labelled & set(trained_states)
            if states:
                entry = {
                    "name": surveyed.recording.name,
                    "spans": [span for span in surveyed.spans if span.state in states],
                    "values": {s: v for s, v in value.by_state.items() if s in states},
                    "series": rows,
                    **cut,
                }
                entries.append(entry | {"prepared": prepared.scaled})
                identity.append([entry, prepared.scaled if training else prepared.uncleaned])
                windows.update({state: counts[state] for state in states})
        spec = {"participant": participant, "recordings": entries}
        after = [str(entry["prepared"]) for entry in entries]
        return Role(spec, digest([participant, identity]), after, windows)

    facts = {
        "recordings": digest([(s.recording.name, p.content) for s, p, _ in recordings]),
        "states": digest([surveyed.spans for surveyed, _, _ in recordings]),
        "targets": digest([[value.by_state for value in values], series, *filter(None, cuts)]),
    }
    pairs = [(surveyed, prepared) for surveyed, prepared, _ in recordings]
    return Person(survey.name, participant, role(True), role(False), pairs, facts)
