"""The training and prediction jobs of one condition."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

from pydantic import JsonValue

from anesflow.caps import has_position
from anesflow.config.parts import OWN
from anesflow.config.settings import UNCHANGED
from anesflow.config.study import CrossValidation, Resources
from anesflow.contracts.base import Contract
from anesflow.contracts.fold import FoldSpec, Input, Parts, Scoring, Strata, TransferSpec
from anesflow.contracts.prepare import Scaling
from anesflow.contracts.versions import STAGE_VERSIONS
from anesflow.errors import UserError, listing
from anesflow.plan import resources, splits
from anesflow.plan.draw import draw
from anesflow.plan.jobs import Job, JobSet
from anesflow.plan.people import Person
from anesflow.plan.survey import Survey
from anesflow.plan.training import EarlierFolds, in_key
from anesflow.store import FOLD_PREFIX, digest
from anesflow.study.conditions import Condition


@dataclass(frozen=True)
class Evaluation:
    """A job whose predictions are scored, and the fold that trained its model."""

    job: Job[Contract]
    fold: Job[FoldSpec]
    seed: int
    people: list[Person]
    # Under `tune`: the cross-validation among that fold's training people.
    inner: tuple["Evaluation", ...] = ()


@dataclass(frozen=True)
class FoldPlanner:
    jobs: JobSet
    surveys: dict[str, Survey]
    condition: Condition
    channels: tuple[str, ...]
    classes: list[str]
    chosen: Resources
    label: str
    where: str
    explains: bool
    earlier: EarlierFolds
    inner_cv: CrossValidation | None

    def plan(
        self, people: list[Person], tested: list[list[Person]], repeats: int
    ) -> list[Evaluation]:
        """`tested` has the people of each dataset in `test_on`."""
        cv = self.condition.design.cv
        deals_people = cv.scores_trained_windows or not cv.splits_windows
        least = max(splits.count_folds(cv, 2), 1) if deals_people else 1
        if len(people) < least:
            raise UserError(
                f"{self.where}: this cross-validation needs {least} participants, and there "
                f"are {len(people)}. Add participants, or use fewer folds."
            )
        first = self.condition.settings.train.seed
        evaluations = []
        for seed in range(first, first + repeats):
            for trained, held_out, parts in self._splits(people):
                fold = self._fold(trained, held_out, seed, parts)
                inner = self.among(trained, seed)
                evaluations.append(Evaluation(fold, fold, seed, held_out, inner))
            if tested:
                fold, inner = self.of_everyone(people, seed), self.among(people, seed)
                evaluations += [
                    Evaluation(self._transfer(fold, group), fold, seed, group, inner)
                    for group in tested
                ]
        return evaluations

    def among(self, people: list[Person], seed: int) -> tuple[Evaluation, ...]:
        """The folds that score a candidate of `tune`. They know of nobody but `people`."""
        if not self.inner_cv:
            return ()
        if len(people) < (least := splits.count_folds(self.inner_cv, 2)):
            raise UserError(
                f"{self.where}: tune.cv needs {least} training people in each fold, and one has "
                f"{len(people)}. Add participants, or use fewer inner folds or more outer ones."
            )
        inner = replace(
            self, explains=False, label=f"{self.label}, inner,", where=f"{self.where}, in tune.cv"
        )
        sides = splits.split(people, self.inner_cv)
        folds = ((inner._fold(trained, held_out, seed), held_out) for trained, held_out in sides)
        return tuple(Evaluation(fold, fold, seed, held_out) for fold, held_out in folds)

    def trained_of(self, people: list[Person], seed: int) -> list[Person]:
        able = [person for person in people if person.trained.windows.total()]
        count = self.condition.settings.train.people
        return able if count == "all" else draw(able, count, seed, self._states_to_learn)

    @property
    def _states_to_learn(self) -> list[str]:
        return [] if self.condition.cut_classes else self.classes

    def of_everyone(self, people: list[Person], seed: int) -> Job[FoldSpec]:
        return self._fold(people, [], seed)

    def _splits(
        self, people: list[Person]
    ) -> list[tuple[list[Person], list[Person], Parts | None]]:
        cv = self.condition.design.cv
        if not cv.splits_windows:
            return [(trained, held_out, None) for trained, held_out in splits.split(people, cv)]
        numbers = list(range(cv.folds or 0))
        whole = cv.scores_trained_windows
        parts = partial(Parts, count=len(numbers), random=cv.is_optimistic, whole=whole)
        if cv.is_within:
            return [([person], [person], parts(held=numbers)) for person in people]
        return [(people, people, parts(held=[number])) for number in numbers]

    @cached_property
    def _task(self) -> Scoring:
        condition, settings = self.condition, self.condition.settings
        code = condition.representation_code
        sites, net = self._positions() if condition.model.needs_positions else ((), None)
        described = Input(
            channels=self.channels,
            samples=settings.preprocess.window_samples,
            sfreq=settings.preprocess.sfreq,
            band=settings.preprocess.band,
            representation=UNCHANGED
            if condition.representation.keeps_shape
            else self._representation,
            code=code,
            sites=sites,
            net=net,
        )
        return Scoring(
            model=settings.model,
            train=condition.model.training_read(settings.train, bool(self.classes)),
            classes=tuple(sorted(self.classes)) or None,
            input=described,
            code=condition.model_code,
            held_out=[],
            is_cut=bool(condition.cut_classes),
        )

    @property
    def _representation(self) -> str:
        condition = self.condition
        return (
            OWN if condition.representation_code else condition.settings.preprocess.representation
        )

    @cached_property
    def _after_augmenting(self) -> Scaling | None:
        condition = self.condition
        if not condition.augments:
            return None
        return Scaling.of(condition.settings.preprocess, condition.representation_code)

    def _scoring(self, seed: int, held_out: list[Person]) -> Scoring:
        # A fold is told who was drawn, and not how.
        train = self._task.train.model_copy(update={"seed": seed, "people": "all"})
        members = [person.held_out.member for person in held_out]
        return self._task.model_copy(update={"train": train, "held_out": members})

    def _positions(self) -> tuple[tuple[str | None, ...], str | None]:
        """On a HydroCel net if any channel has only a number, else at the standard sites."""
        if all(map(has_position, self.channels)):
            return self.channels, None
        surveys = (self.surveys[name] for name in sorted(self.condition.design.datasets))
        montages = [recording.montage for survey in surveys for recording in survey.recordings]
        if not montages[0].net or any(montage.net != montages[0].net for montage in montages):
            raise UserError(
                f"{self.where}: the positions of numbered channels need one known net for all "
                "recordings. Set the dataset's `net`, or preprocess.channels to 10-20."
            )
        return tuple(map(montages[0].site, self.channels)), montages[0].net

    def _strata(self, trained: list[Person]) -> Strata | None:
        if (weighting := self.condition.settings.train.weighting) == "none":
            return None
        datasets = list(dict.fromkeys(person.dataset for person in trained))
        configs = [self.surveys[name].config for name in datasets]
        agents = [config.agent.casefold() for config in configs]
        by_target = self.condition.is_classification or all(
            config.source_of(self.condition.design.target).is_shared for config in configs
        )
        return Strata(
            datasets=[datasets.index(person.dataset) for person in trained],
            agents=[agents.index(agent) for agent in agents],
            by_target=by_target,
            equal_targets=by_target and weighting == "balanced",
        )

    def _key(self, rule: str, spec: FoldSpec, who: dict[str, list[str]]) -> str:
        """Its own, unless the same fold is stored under that of an earlier release."""
        task = spec.keyed() | ({"model": OWN} if spec.code else {})

        def spelled(train: dict[str, JsonValue]) -> str:
            parts = [
                STAGE_VERSIONS["fold"],
                self.condition.model.version,
                task | {"train": train},
                who,
            ]
            return FOLD_PREFIX[rule] + digest(parts)[1:]

        own, store = spelled(in_key(spec.train)), self.earlier.store
        if store.has(rule, own):
            return own
        others = map(spelled, self.earlier.spellings(spec))
        return next((key for key in others if store.has(rule, key)), own)

    def _fold(
        self, people: list[Person], held_out: list[Person], seed: int, parts: Parts | None = None
    ) -> Job[FoldSpec]:
        trained = self.trained_of(people, seed)
        without = f"without {listing((f'sub-{p.participant}' for p in held_out), 3)}"
        if parts and len(parts.held) > 1:
            without = f"within sub-{people[0].participant}"
        elif parts:
            without = f"without random part {parts.held[0] + 1}"
        self._check_something_to_learn(trained, f"{without}, " if held_out else "")
        roles = {
            "trained": [p.trained for p in trained],
            "held_out": [p.held_out for p in held_out],
        }
        windows = sum(person.trained.windows.total() for person in trained)
        gathered = windows + sum(person.held_out.windows.total() for person in held_out)
        windows *= len(parts.held) if parts else 1
        if parts:
            places = {person: place for place, person in enumerate(held_out)}
            parts = parts.model_copy(update={"people": [places[person] for person in trained]})
        spec = FoldSpec(
            **vars(self._scoring(seed, held_out)),
            trained=[person.trained.member for person in trained],
            strata=self._strata(trained),
            parts=parts,
            after_augmenting=self._after_augmenting,
            explain=self._representation if self.explains and held_out else None,
            work=resources.work_of_fold(self.condition, windows),
        )
        rule = "train" if self.condition.model.is_network else "fit"
        key = self._key(
            rule, spec, {side: [role.key for role in own] for side, own in roles.items()}
        )
        after = [key for members in roles.values() for role in members for key in role.after]
        seeded = f", seed {seed}" if seed != self.condition.settings.train.seed else ""
        return self.jobs.add(
            Job(
                rule,
                key,
                f"fold of {self.label}{seeded} {without if held_out else 'on everyone'}",
                spec,
                list(dict.fromkeys(after)),
                resources.for_fold(
                    self.condition, len(self.channels), windows, gathered, self.chosen
                ),
            )
        )

    def _check_something_to_learn(self, trained: list[Person], without: str) -> None:
        if not trained:
            raise UserError(
                f"{self.where}: {without}nobody has a labelled window to train on. "
                "Check the states, the target's values and preprocess.window."
            )
        settings = self.condition.settings
        if settings.train.people == len(trained):
            without += f"with train.people at {len(trained)}, "
        if settings.train.validation and self.condition.model.is_network and not trained[1:]:
            raise UserError(
                f"{self.where}: {without}one person is left, and stopping early needs another for "
                "validation. Add participants, or set train.validation to 0."
            )
        for state in self._states_to_learn:
            if not any(person.trained.windows[state] for person in trained):
                raise UserError(
                    f"{self.where}: {without}nobody has a whole window in the state '{state}'. "
                    "Leave it out of `states`, add participants, or shorten preprocess.window."
                )

    def _transfer(self, fold: Job[FoldSpec], people: list[Person]) -> Job[TransferSpec]:
        roles = [person.held_out for person in people]
        windows = sum(role.windows.total() for role in roles)
        return self.jobs.add(
            Job(
                "predict",
                digest(["predict", fold.key, [role.key for role in roles]]),
                f"predict {people[0].dataset} for {self.label}",
                TransferSpec(**vars(self._scoring(fold.spec.train.seed, people)), fold=fold.key),
                [fold.key, *dict.fromkeys(key for role in roles for key in role.after)],
                resources.for_fold(
                    self.condition,
                    len(self.channels),
                    windows // self.condition.settings.train.epochs,
                    windows,
                    self.chosen,
                ),
            )
        )
