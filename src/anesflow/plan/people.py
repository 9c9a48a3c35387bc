"""A participant as one condition sees them: prepared recordings with their labels."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

from anesflow.contracts.fold import Cut, Labelled, Member
from anesflow.plan.events import TargetValues
from anesflow.plan.jobs import JobSet
from anesflow.plan.preparation import Prepared
from anesflow.plan.survey import Survey, Surveyed
from anesflow.store import digest


@dataclass(frozen=True)
class Role:
    """A person's part in a fold: trained on, or held out."""

    member: Member
    key: str
    # Of each of the member's recordings.
    prepared: list[Prepared]
    windows: Counter[str]

    @property
    def after(self) -> list[str]:
        return [one.scaled for one in self.prepared]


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


def _cut(jobs: JobSet, survey: Survey, surveyed: Surveyed, name: str) -> Cut | None:
    target = survey.config.targets.get(name)
    if not target or not target.cut:
        return None
    if (noise := target.noise) and noise.quality:
        series = jobs.add_series(surveyed.targets[noise.quality].series)
        noise = noise.model_copy(update={"quality": series})
    return Cut(edges=list(target.bands.values())[1:], bands=list(target.bands), noise=noise)


def describe_person(
    jobs: JobSet,
    survey: Survey,
    participant: str,
    recordings: list[tuple[Surveyed, Prepared, dict[str, int]]],
    target: str,
    trained_states: list[str],
    for_training: Callable[[Surveyed], Prepared] | None,
) -> Person:
    """`for_training` prepares a recording that is trained on, if that differs from scoring it."""
    values = [surveyed.targets.get(target, TargetValues({})) for surveyed, _, _ in recordings]
    series = [jobs.add_series(v.series) for v in values]
    cuts = [_cut(jobs, survey, surveyed, target) for surveyed, _, _ in recordings]

    def role(training: bool) -> Role:
        entries, identity, stages = [], [], []
        windows: Counter[str] = Counter()
        for (surveyed, prepared, counts), value, rows, cut in zip(
            recordings, values, series, cuts, strict=True
        ):
            states = set(counts)
            if training:
                labelled = states if target == "state" or rows else set(value.by_state)
                states &= labelled & set(trained_states)
            if states:
                own = for_training(surveyed) if training and for_training else prepared
                entry = Labelled(
                    name=surveyed.recording.name,
                    prepared=own.scaled,
                    spans=[span for span in surveyed.spans if span.state in states],
                    values={s: v for s, v in value.by_state.items() if s in states},
                    series=rows,
                    cut=cut,
                )
                entries.append(entry)
                stages.append(own)
                identity.append([entry.keyed(), own.scaled if training else own.uncleaned])
                windows.update({state: counts[state] for state in states})
        member = Member(participant=participant, recordings=entries)
        return Role(member, digest([participant, identity]), stages, windows)

    facts = {
        "recordings": digest([(s.recording.name, p.content) for s, p, _ in recordings]),
        "states": digest([surveyed.spans for surveyed, _, _ in recordings]),
        "targets": digest(
            [[value.by_state for value in values], series, *({"cut": c.keyed()} for c in cuts if c)]
        ),
    }
    pairs = [(surveyed, prepared) for surveyed, prepared, _ in recordings]
    return Person(survey.name, participant, role(True), role(False), pairs, facts)
