"""From an experiment's conditions to the evaluations that fill its tables."""

from dataclasses import dataclass, replace
from itertools import combinations

from anesflow.config.parts import Code
from anesflow.config.settings import Preprocess
from anesflow.config.study import Resources
from anesflow.contracts.fold import FoldSpec
from anesflow.errors import Problems, UserError, listing
from anesflow.plan import selection
from anesflow.plan.augmenting import in_microvolts, why_not_augmentable
from anesflow.plan.folds import Evaluation, FoldPlanner
from anesflow.plan.jobs import Job, JobSet
from anesflow.plan.people import Person, describe_person
from anesflow.plan.preparation import Fingerprint, Prepared, count_windows, plan_preparation
from anesflow.plan.survey import Survey, Surveyed
from anesflow.plan.training import EarlierFolds
from anesflow.store import Store
from anesflow.study.conditions import Condition
from anesflow.study.load import StudyFile


@dataclass(frozen=True)
class PlannedCondition:
    condition: Condition
    channels: tuple[str, ...]
    people: list[Person]
    evaluations: list[Evaluation]
    exported: Job[FoldSpec] | None
    # Whom that is trained on.
    exported_people: list[Person]
    # Of a candidate of `tune`: the cross-validation that chooses what is exported.
    among_all: tuple[Evaluation, ...]
    # Of a tuned condition, whose other fields are those of the first of these.
    candidates: tuple["PlannedCondition", ...] = ()

    @property
    def variants(self) -> tuple["PlannedCondition", ...]:
        return self.candidates or (self,)

    @property
    def all_evaluations(self) -> list[Evaluation]:
        """Of every candidate, with the inner ones."""
        outer = [one for own in self.variants for one in (*own.evaluations, *own.among_all)]
        return [*outer, *(inner for one in outer for inner in one.inner)]

    @property
    def folds(self) -> dict[str, FoldSpec]:
        jobs = [*(e.fold for e in self.all_evaluations), *(own.exported for own in self.variants)]
        return {job.key: job.spec for job in jobs if job}


class ExperimentPlanner:
    def __init__(
        self,
        loaded: StudyFile,
        surveys: dict[str, Survey],
        fingerprint: Fingerprint,
        problems: Problems,
    ) -> None:
        self.loaded, self.surveys, self.fingerprint = loaded, surveys, fingerprint
        self.problems = problems
        self.jobs, self.earlier = JobSet(), EarlierFolds(Store(loaded.results))
        self._people: dict[tuple[object, ...], list[Person] | None] = {}
        # With recordings unread, complaints about too few people would only mislead.
        self._data_is_whole = not problems.errors

    def plan(self, name: str) -> list[PlannedCondition]:
        planned: list[PlannedCondition] = []
        for condition in self.loaded.conditions[name]:
            with self.problems.gather():
                plan = self._tuned if condition.candidates else self._condition
                planned += filter(None, [plan(name, condition)])
        self._warn_of_twins(name, planned)
        return planned

    def _warn_of_twins(self, name: str, planned: list[PlannedCondition]) -> None:
        keyed = [(one, [e.job.key for e in one.all_evaluations]) for one in planned[:100]]
        for (first, its), (second, theirs) in combinations(keyed, 2):
            if its == theirs:
                self.problems.warn(
                    f"{name}: ({first.condition.label}) and ({second.condition.label}) are the "
                    "same condition: what differs has no effect on this model or data."
                )
                break

    def _tuned(self, name: str, condition: Condition) -> PlannedCondition | None:
        planned = [one for own in condition.candidates if (one := self._condition(name, own))]
        if len(planned) < len(condition.candidates):
            return None
        cohorts = [{person.label for person in one.people} for one in planned]
        if uneven := sorted(set.union(*cohorts) - set.intersection(*cohorts)):
            raise UserError(
                f"{self.loaded.document.where('experiments', name, 'tune')}: only some candidates "
                f"have a whole window of {listing(uneven)}, so they would be judged on other "
                "people. `exclude` them, or shorten preprocess.window or preprocess.skip."
            )
        self._warn_of_twins(name, planned)
        return replace(planned[0], condition=condition, candidates=tuple(planned))

    def _condition(self, name: str, condition: Condition) -> PlannedCondition | None:
        design, settings = condition.design, condition.settings
        where = self.loaded.document.where("experiments", name)
        names = [*design.datasets, *design.test_on]
        if not all(n in self.surveys and self.surveys[n].people for n in names):
            return None
        self._refuse_shared_people(names, where)
        recordings = [r for n in design.datasets for r in self.surveys[n].recordings]
        channels = selection.select_channels(settings.preprocess, recordings)
        reasons = selection.check_settings_fit(condition, channels, where)
        if augments := condition.augments:
            reasons += [f"{where}: {why}" for why in why_not_augmentable(settings.preprocess)]
        if reasons:
            raise UserError(*reasons)
        states, code = self.loaded.trained_states(condition), condition.representation_code
        uncleaned = settings.preprocess.model_copy(
            update={"cleaning": "none", "max_amplitude": None}
        )
        cohorts = [
            self._cohort(n, settings.preprocess, code, channels, design.target, states, augments)
            for n in sorted(design.datasets)
        ]
        tested = [
            self._cohort(n, uncleaned, code, channels, design.target, []) for n in design.test_on
        ]
        if None in cohorts or None in tested or not self._data_is_whole:
            return None
        people = [person for cohort in cohorts for person in cohort or ()]
        test_groups = [group for group in tested if group]
        experiment = self.loaded.study.experiments[name]
        chosen = self.loaded.study.resources.model_dump()
        chosen |= experiment.resources.model_dump(exclude_unset=True)
        label = f"{name} ({condition.label})" if condition.label else name
        if design.cv.is_within and design.target == "state":
            people = self._with_every_state(people, states, name)
        if design.cv.is_optimistic:
            self.problems.warn(
                f"{name}: scores under the {design.cv.scheme} split are optimistic, as a person's "
                "neighbouring windows are both trained on and tested."
            )
        planner = FoldPlanner(
            self.jobs,
            self.surveys,
            condition,
            settings.preprocess.pick or channels,
            self.loaded.classes_of(condition),
            Resources(**chosen),
            label,
            where,
            experiment.explain,
            self.earlier,
            experiment.tune.cv if experiment.tune else None,
        )
        evaluations = planner.plan(people, test_groups, experiment.repeats)
        self._warn_of_too_few(name, condition, evaluations)
        seed = settings.train.seed
        exported = planner.of_everyone(people, seed) if experiment.export else None
        everyone = people + [person for group in test_groups for person in group]
        self._warn_of_copies(everyone)
        return PlannedCondition(
            condition,
            channels,
            everyone,
            evaluations,
            exported,
            planner.trained_of(people, seed) if exported else [],
            planner.among(people, seed) if exported else (),
        )

    def _warn_of_too_few(self, name: str, condition: Condition, own: list[Evaluation]) -> None:
        wanted = condition.settings.train.people
        if (
            wanted != "all"
            and own
            and (least := min(len(e.fold.spec.trained) for e in own)) < wanted
        ):
            self.problems.warn(
                f"{name}: train.people is {wanted}, and a fold has only {least} to train on. "
                "Such a fold takes all that it has."
            )

    def _with_every_state(self, people: list[Person], states: list[str], name: str) -> list[Person]:
        """A model of one person needs each state from them."""
        complete = [p for p in people if all(p.trained.windows[state] for state in states)]
        if lacking := [person.label for person in people if person not in complete]:
            self.problems.warn(
                f"{name}: {listing(lacking)} lack one of {listing(states)}, and are left out there."
            )
        return complete

    def _cohort(
        self,
        dataset: str,
        settings: Preprocess,
        code: Code | None,
        channels: tuple[str, ...],
        target: str,
        states: list[str],
        augments: bool = False,
    ) -> list[Person] | None:
        """A dataset's people, or None if a recording does not suit the settings."""
        memo = (dataset, settings, channels, target, tuple(states), augments)
        if memo in self._people:
            return self._people[memo]
        survey, found, people = self.surveys[dataset], Problems(), []

        def unscaled(surveyed: Surveyed) -> Prepared:
            plain = in_microvolts(settings, code)
            return plan_preparation(
                self.jobs, survey, surveyed, plain, None, channels, self.fingerprint
            )

        for_training = unscaled if augments else None
        for participant, recordings in survey.people.items():
            entries = []
            for surveyed in recordings:
                with found.gather():
                    prepared = plan_preparation(
                        self.jobs, survey, surveyed, settings, code, channels, self.fingerprint
                    )
                    entries.append((surveyed, prepared, count_windows(surveyed, settings)))
            people.append(
                describe_person(
                    self.jobs, survey, participant, entries, target, states, for_training
                )
            )
        short = [person for person in people if not person.held_out.windows.total()]
        if not found.errors and short:
            message = (
                f"{dataset}: no state of {listing(f'sub-{p.participant}' for p in short)} holds a "
                f"whole window of {settings.window:g} s without a seam"
            )
            if len(short) == len(people):
                found.error(f"{message}. Shorten preprocess.window.")
            else:
                self.problems.warn(f"{message}, so they are left out.")
        self.problems.errors |= found.errors
        usable = [person for person in people if person.held_out.windows.total()]
        self._people[memo] = None if found.errors else usable
        return self._people[memo]

    def _refuse_shared_people(self, names: list[str], where: str) -> None:
        for first, second in combinations((self.surveys[name] for name in names), 2):
            shared = [participant for participant in first.people if participant in second.people]
            if shared and first.root.samefile(second.root):
                raise UserError(
                    f"{where}: '{first.name}' and '{second.name}' are the same folder and share "
                    f"the participants {listing(shared)}, who would be both trained on and tested. "
                    "Use one dataset with more states, or `exclude` each from one side."
                )

    def _warn_of_copies(self, people: list[Person]) -> None:
        owners: dict[str, Person] = {}
        for person in people:
            for surveyed, _ in person.recordings:
                content = self.fingerprint(surveyed.recording.path).digest
                if (owner := owners.setdefault(content, person)) is not person:
                    self.problems.warn(
                        f"LEAK: {owner.label} and {person.label} have an identical recording, so "
                        "it can be both trained on and tested, and scores are optimistic. "
                        "Exclude one of them."
                    )
