"""The training and prediction jobs of one condition."""

from dataclasses import dataclass
from typing import Any

from anesflow.bids.survey import Survey
from anesflow.caps import has_position
from anesflow.catalogue import MODELS
from anesflow.config.conditions import Condition
from anesflow.config.settings import Train
from anesflow.config.study import Resources
from anesflow.errors import UserError, listing
from anesflow.plan import resources, splits
from anesflow.plan.jobs import Job, JobSet
from anesflow.plan.people import Person
from anesflow.plan.training import EarlierFolds, as_read, in_key
from anesflow.plan.versions import STAGE_VERSIONS
from anesflow.store import FOLD_PREFIX, digest

# How the windows of people on both sides of a fold are split.
Parts = dict[str, Any] | None


@dataclass(frozen=True)
class Evaluation:
    """A job whose predictions are scored, and the fold that trained its model."""

    job: Job
    fold: Job
    seed: int
    people: list[Person]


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

    def plan(
        self, people: list[Person], tested: list[list[Person]], repeats: int
    ) -> list[Evaluation]:
        """`tested` has the people of each dataset in `test_on`."""
        cv = self.condition.design.cv
        least = 1 if cv.splits_windows else max(splits.count_folds(cv, 2), 1)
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
                evaluations.append(Evaluation(fold, fold, seed, held_out))
            if tested:
                fold = self.of_everyone(people, seed)
                evaluations += [Evaluation(self._transfer(fold, g), fold, seed, g) for g in tested]
        return evaluations

    def of_everyone(self, people: list[Person], seed: int) -> Job:
        return self._fold(people, [], seed)

    def _splits(self, people: list[Person]) -> list[tuple[list[Person], list[Person], Parts]]:
        cv = self.condition.design.cv
        if not cv.splits_windows:
            return [(trained, held_out, None) for trained, held_out in splits.split(people, cv)]
        parts = {"count": cv.folds, "random": cv.is_optimistic}
        numbers = list(range(cv.folds or 0))
        if cv.is_within:
            return [([person], [person], parts | {"held": numbers}) for person in people]
        return [(people, people, parts | {"held": [number]}) for number in numbers]

    def _train(self, seed: int) -> Train:
        settings = self.condition.settings
        train = settings.train.model_copy(update={"seed": seed})
        return as_read(train, settings.model.name, bool(self.classes))

    def _task(self, seed: int) -> dict[str, Any]:
        settings = self.condition.settings
        # A spectrum has the shape of its window, so a model need not be told of it.
        is_reshaped = settings.preprocess.representation != "psd"
        return {
            "model": settings.model.options(),
            "train": self._train(seed).options(),
            # Sorted, so that the order of states in the study file trains nothing again.
            "classes": sorted(self.classes) or None,
            **({"is_cut": True} if self.condition.cut_classes else {}),
            "input": {
                "channels": self.channels,
                "samples": settings.preprocess.window_samples,
                "sfreq": settings.preprocess.sfreq,
                "band": settings.preprocess.band,
            }
            | (settings.preprocess.changed("representation") if is_reshaped else {})
            | (self._positions() if MODELS[settings.model.name].needs_positions else {}),
        }

    def _positions(self) -> dict[str, Any]:
        """On a HydroCel net if any channel has only a number, else at the standard sites."""
        if all(map(has_position, self.channels)):
            return {"net": None, "sites": self.channels}
        surveys = (self.surveys[name] for name in sorted(self.condition.design.datasets))
        montages = [recording.montage for survey in surveys for recording in survey.recordings]
        if not montages[0].net or any(montage.net != montages[0].net for montage in montages):
            raise UserError(
                f"{self.where}: the positions of numbered channels need one known net for all "
                "recordings. Set the dataset's `net`, or preprocess.channels to 10-20."
            )
        return {"net": montages[0].net, "sites": list(map(montages[0].site, self.channels))}

    def _strata(self, trained: list[Person]) -> dict[str, Any] | None:
        """What balanced weights need. Numbers stand for names, so that a renaming costs nothing."""
        if (weighting := self.condition.settings.train.weighting) == "none":
            return None
        datasets = list(dict.fromkeys(person.dataset for person in trained))
        configs = [self.surveys[name].config for name in datasets]
        agents = [config.agent.casefold() for config in configs]
        target = self.condition.design.target
        by_target = self.condition.is_classification or all(
            config.source_of(target).is_shared for config in configs
        )
        return {
            "datasets": [datasets.index(person.dataset) for person in trained],
            "agents": [agents.index(agent) for agent in agents],
            "by_target": by_target,
        } | ({"equal_targets": True} if by_target and weighting == "balanced" else {})

    def _key(self, rule: str, task: dict[str, Any], who: dict[str, list[str]]) -> str:
        """Its own, unless the same fold is stored under that of an earlier release."""
        name, train = self.condition.settings.model.name, self._train(task["train"]["seed"])

        def spelled(options: dict[str, Any]) -> str:
            parts = [STAGE_VERSIONS["fold"], MODELS[name].version, task | {"train": options}, who]
            return FOLD_PREFIX[rule] + digest(parts)[1:]

        own, store = spelled(in_key(train)), self.earlier.store
        if store.has(rule, own):
            return own
        others = map(spelled, self.earlier.spellings(train, name, bool(self.classes)))
        return next((key for key in others if store.has(rule, key)), own)

    def _fold(
        self, people: list[Person], held_out: list[Person], seed: int, parts: Parts = None
    ) -> Job:
        trained = [person for person in people if person.trained.windows.total()]
        without = f"without {listing((f'sub-{p.participant}' for p in held_out), 3)}"
        if parts and len(parts["held"]) > 1:
            without = f"within sub-{people[0].participant}"
        elif parts:
            without = f"without random part {parts['held'][0] + 1}"
        self._check_something_to_learn(trained, f"{without}, " if held_out else "")
        settings = self.condition.settings
        entry = MODELS[settings.model.name]
        task = self._task(seed) | {"strata": self._strata(trained)}
        if parts:
            task["parts"] = parts | {"people": [held_out.index(person) for person in trained]}
        if self.explains and held_out:
            task["explain"] = settings.preprocess.representation
        roles = {
            "trained": [p.trained for p in trained],
            "held_out": [p.held_out for p in held_out],
        }
        who = {side: [role.key for role in members] for side, members in roles.items()}
        rule = "train" if entry.is_network else "fit"
        key = self._key(rule, task, who)
        if key in self.jobs.jobs:
            return self.jobs.jobs[key]
        windows = sum(role.windows.total() for role in roles["trained"])
        windows *= len(parts["held"]) if parts else 1
        spec = task | {side: [role.spec for role in members] for side, members in roles.items()}
        spec["work"] = resources.work_of_fold(settings, windows)
        after = [key for members in roles.values() for role in members for key in role.after]
        seeded = f", seed {seed}" if seed != settings.train.seed else ""
        return self.jobs.add(
            Job(
                rule,
                key,
                f"fold of {self.label}{seeded} {without if held_out else 'on everyone'}",
                spec,
                list(dict.fromkeys(after)),
                resources.for_fold(settings, len(self.channels), windows, self.chosen),
            )
        )

    def _check_something_to_learn(self, trained: list[Person], without: str) -> None:
        if not trained:
            raise UserError(
                f"{self.where}: {without}nobody has a labelled window to train on. "
                "Check the states, the target's values and preprocess.window."
            )
        settings = self.condition.settings
        if settings.train.validation and MODELS[settings.model.name].is_network and not trained[1:]:
            raise UserError(
                f"{self.where}: {without}one person is left, and stopping early needs another for "
                "validation. Add participants, or set train.validation to 0."
            )
        for state in () if self.condition.cut_classes else self.classes:
            if not any(person.trained.windows[state] for person in trained):
                raise UserError(
                    f"{self.where}: {without}nobody has a whole window in the state '{state}'. "
                    "Leave it out of `states`, add participants, or shorten preprocess.window."
                )

    def _transfer(self, fold: Job, people: list[Person]) -> Job:
        roles = [person.held_out for person in people]
        spec = self._task(fold.spec["train"]["seed"])
        windows = sum(role.windows.total() for role in roles)
        return self.jobs.add(
            Job(
                "predict",
                digest(["predict", fold.key, [role.key for role in roles]]),
                f"predict {people[0].dataset} for {self.label}",
                spec | {"fold": fold.key, "held_out": [role.spec for role in roles]},
                [fold.key, *dict.fromkeys(key for role in roles for key in role.after)],
                resources.for_fold(
                    self.condition.settings,
                    len(self.channels),
                    windows // self.condition.settings.train.epochs,
                    self.chosen,
                ),
            )
        )
