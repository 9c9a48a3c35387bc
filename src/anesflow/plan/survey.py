"""Everything that planning needs to know of a dataset, from sidecars and headers."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

from anesflow.bids import labels
from anesflow.bids.advice import Advice
from anesflow.bids.cache import SignalCache
from anesflow.bids.events_cache import EventsCache
from anesflow.bids.header import Header
from anesflow.bids.layout import Labels, Layout, Recording
from anesflow.bids.reader import Settled, settle
from anesflow.bids.sidecars import Sidecars
from anesflow.bids.target_units import sidecar_unit
from anesflow.config.dataset import Dataset, State
from anesflow.config.yamlfile import Document
from anesflow.electrodes import electrode_of
from anesflow.errors import Problems, UserError, listing, suggest
from anesflow.plan.events import EventReader, TargetValues


@dataclass(frozen=True)
class Surveyed(Settled):
    """A recording that is in at least one state."""

    recording: Recording
    sfreq: float
    samples: int
    spans: list[labels.Span]
    targets: dict[str, TargetValues]


@dataclass(frozen=True)
class Survey:
    name: str
    config: Dataset
    root: Path
    simulated: bool
    people: dict[str, list[Surveyed]]
    groups: dict[str, str | None]
    # By target.
    units: dict[str, str | None]

    @property
    def recordings(self) -> list[Surveyed]:
        return [recording for person in self.people.values() for recording in person]


class Surveyor:
    """Works in two steps, so that the headers of all datasets are read in one go between them."""

    def __init__(
        self,
        name: str,
        config: Dataset,
        root: Path,
        document: Document,
        problems: Problems,
        events: EventsCache,
    ) -> None:
        self.name, self.config, self.problems = name, config, problems
        self.layout = Layout(root)
        self.where = lambda *keys: document.where("datasets", name, *keys)
        self._overlaps: dict[frozenset[str], str] = {}
        self._events = EventReader(self.layout, config, events)
        self.candidates = self._candidates()

    def _excluded(self) -> set[str]:
        excluded = set()
        known = self.layout.participants
        index = Labels(known)
        for written in self.config.exclude:
            found = index.matching(written)
            if len(found) != 1:
                self.problems.error(
                    f"{self.where('exclude')}: '{written}' fits {len(found)} participants of "
                    f"{self.layout.root}. {suggest(written, sorted(found or known))}"
                )
            excluded.update(found)
        return excluded

    def _candidates(self) -> list[Recording]:
        recordings, excluded = self.layout.recordings, self._excluded()
        recordings = [r for r in recordings if r.participant not in excluded]
        if not recordings:
            raise UserError(f"{self.where('exclude')}: leaves nobody. Exclude fewer participants.")
        states = self.config.named_states
        matched = {name: set[Recording]() for name in states}
        unreadable = {name: Problems() for name in states}
        for recording in recordings:
            for name in states:
                with unreadable[name].gather():
                    if self._events.intervals(recording, name):
                        matched[name].add(recording)
        for name, state in states.items():
            self.problems.errors |= unreadable[name].errors
            if not matched[name] and not unreadable[name].errors:
                hint = self._what_there_is(state, recordings)
                self.problems.error(f"{self.where('states', name)}: matches no recording. {hint}")
        return [r for r in recordings if any(r in own for own in matched.values())]

    def _what_there_is(self, state: State, recordings: list[Recording]) -> str:
        offers: dict[str, set[str | None]] = {}
        for recording in recordings:
            for entity in labels.ENTITIES:
                if getattr(state, entity):
                    offers.setdefault(entity, set()).add(recording.entities.get(entity))
            for column in state.scans:
                row = self.layout.scans_row(recording)
                cell = row[0].column(column)[row[1]] if row and row[0].has(column) else None
                offers.setdefault(f"scans.tsv's {column}", set()).add(cell)
            if state.event or state.between:
                events = self.layout.table(recording, "events")
                cells = events.column(state.column) if events and events.has(state.column) else []
                offers.setdefault(f"events.tsv's {state.column}", set()).update(cells)
        found = (f"{key}: {listing(sorted(filter(None, cells)))}" for key, cells in offers.items())
        return f"Use what the dataset has ({'; '.join(found)})."

    def survey(self, cache: SignalCache) -> Survey:
        errors_before = len(self.problems.errors)
        people: dict[str, list[Surveyed]] = {}
        for recording in self.candidates:
            with self.problems.gather():
                surveyed = self._read(recording, cache.header(recording.path))
                if surveyed.spans:
                    people.setdefault(recording.participant, []).append(surveyed)
        for warning in [*self._events.misfits.warnings(), *self._events.targets.warnings()]:
            self.problems.warn(f"{self.name}: {warning}")
        groups: dict[str, str | None] = dict.fromkeys(people)
        for participant in people if self.config.group else ():
            with self.problems.gather():
                column = self.layout.participants_table.column(str(self.config.group))
                groups[participant] = column[self.layout.participant_row(participant)]
        simulated = self.config.simulated or self.layout.is_simulated
        surveyed_all = [one for person in people.values() for one in person]
        units = {name: self._unit(name, surveyed_all) for name in self.config.targets}
        survey = Survey(self.name, self.config, self.layout.root, simulated, people, groups, units)
        if len(self.problems.errors) == errors_before:
            self._check_coverage(survey)
        return survey

    def _unit(self, name: str, surveyed: list[Surveyed]) -> str | None:
        """A unit is only a label, so a faulty sidecar stops nothing."""
        target = self.config.targets[name]
        valued = [
            one.recording
            for one in surveyed
            if (values := one.targets.get(name)) and not values.is_empty
        ]
        try:
            return target.unit or sidecar_unit(self.layout, valued, target)
        except UserError as error:
            self.problems.warn(
                f"{self.name}: the target '{name}' is shown without a unit: "
                f"{' '.join(error.messages)} Its `unit` in the study file settles it."
            )
            return None

    def _check_coverage(self, survey: Survey) -> None:
        lacked: dict[str, list[str]] = {}
        for name in self.config.named_states:
            lacking = [
                f"sub-{participant}"
                for participant, recordings in survey.people.items()
                if not any(span.state == name for r in recordings for span in r.spans)
            ]
            if len(lacking) < len(survey.people):
                if lacking:
                    lacked.setdefault(listing(lacking), []).append(f"'{name}'")
            elif any(self._events.intervals(r, name) for r in self.candidates):
                causes = [f"The {warning}" for warning in self._events.misfits.warnings()]
                remedy = "For markers without a duration use `between`, and check any `offset`."
                self.problems.error(
                    f"{self.where('states', name)}: lasts no time within any recording. "
                    + " ".join(causes or [remedy])
                )
        for people, states in lacked.items():
            self.problems.warn(f"{self.name}: no {' or '.join(states)} for {people}.")
        excluded = self._excluded()
        unused = [
            p for p in self.layout.participants if p not in survey.people and p not in excluded
        ]
        if unused:
            self.problems.warn(
                f"{self.name}: no recording in any state for the participants {listing(unused)}."
            )
        if lost := [r.name for r in self.layout.without_signal() if r.participant not in excluded]:
            self.problems.warn(f"{self.name}: no signal file for {listing(lost, 4)}.")
        present = {name for r in survey.recordings for name in r.montage.sources}
        if idle := [
            old for old, new in self.config.rename.items() if electrode_of(new) not in present
        ]:
            self.problems.warn(f"{self.name}: no recording has {listing(idle)}, named in `rename`.")

    def _read(self, recording: Recording, header: Header) -> Surveyed:
        sfreq, samples = header.sfreq, header.samples
        sidecars = Sidecars.without_events(self.layout, recording)
        header = header.model_copy(update={"marks": header.marks + self._events.marks(recording)})
        settled = settle(recording.path, header, sidecars, self.config, Advice(self.name))
        for doubt in settled.doubts:
            self.problems.warn(f"{self.name}: {doubt}")
        self._events.check_times(recording, samples / sfreq, sfreq)
        spans = labels.spans_of(
            self.config.named_states, partial(self._events.intervals, recording), samples / sfreq
        )
        if overlap := labels.first_overlap(spans):
            first, second = overlap
            message = (
                f"{self.where('states')}: '{first.state}' and '{second.state}' overlap in "
                f"{recording.path.name} from {second.start:g} s. Narrow one of them."
            )
            # The first recording stands for all in which the same two states overlap.
            raise UserError(
                self._overlaps.setdefault(frozenset([first.state, second.state]), message)
            )
        states = sorted({span.state for span in spans})
        targets = {}
        for name in self.config.targets:
            with self.problems.gather():
                targets[name] = self._events.values(recording, name, states)
        timed = any(s.event or s.between for s in self.config.states.values())
        if header.pauses and (timed or any(t.events for t in self.config.targets.values())):
            raise UserError(
                f"{recording.path}: this EDF+ file was paused, so its events could count clock "
                "time or stored time. Split it into one run per stretch."
            )
        return Surveyed(
            **vars(settled),
            recording=recording,
            sfreq=sfreq,
            samples=samples,
            spans=spans,
            targets=targets,
        )
