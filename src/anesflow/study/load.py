"""Reading a study file, and the checks that need no data."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from pydantic import JsonValue

from anesflow.config.study import Study
from anesflow.config.validation import validate
from anesflow.config.yamlfile import Document
from anesflow.errors import Problems, UserError, listing, suggest
from anesflow.study.conditions import Condition, conditions_of
from anesflow.study.extends import merged, read_extended
from anesflow.study.parts import Parts, known_names
from anesflow.study.statistics import check_statistics


@dataclass(frozen=True)
class StudyFile:
    document: Document
    study: Study
    conditions: dict[str, list[Condition]]
    folder: Path
    # Experiments that cannot run here, with the reason.
    skipped: dict[str, str] = field(default_factory=dict)

    def path(self, written: str) -> Path:
        """A path from the file, which may use `~` or Windows' backslashes."""
        return Path(os.path.normpath(self.folder / Path(written.replace("\\", "/")).expanduser()))

    @property
    def results(self) -> Path:
        return self.path(self.study.results)

    @property
    def skip_notes(self) -> list[str]:
        by_reason: dict[str, list[str]] = {}
        for name, reason in self.skipped.items():
            by_reason.setdefault(reason, []).append(name)
        return [f"Skipped, because {why}: {', '.join(names)}." for why, names in by_reason.items()]

    def states_of(self, datasets: tuple[str, ...]) -> list[str]:
        states = (s for name in datasets for s in self.study.datasets[name].named_states)
        return list(dict.fromkeys(states))

    def trained_states(self, condition: Condition) -> list[str]:
        """In the datasets' order, which is that of tables and figures."""
        design = condition.design
        return [s for s in self.states_of(design.datasets) if s in (design.states or (s,))]

    def classes_of(self, condition: Condition) -> list[str]:
        """Empty in a regression."""
        by_state = condition.design.target == "state"
        return self.trained_states(condition) if by_state else list(condition.cut_classes)


def load_study(
    path: Path, overrides: Mapping[str, JsonValue] | None = None, folder: Path | None = None
) -> StudyFile:
    """Paths in the file are relative to `folder`, by default the file's own."""
    document = read_extended(path)
    content = merged(document.content or {}, dict(overrides)) if overrides else document.content
    names = known_names(content, document)
    study = validate(Study, content, document, names)
    problems = Problems()
    loaded = StudyFile(document, study, {}, (folder or path.parent).absolute())
    parts = Parts(study, names, loaded.folder, document)
    _check_names(loaded, problems)
    for name in study.experiments:
        with problems.gather():
            loaded.conditions[name] = conditions_of(parts, name)
            _check_experiment(loaded, name, problems)
    problems.raise_errors()
    for name in study.experiments:
        check_statistics(study, loaded.conditions, name, document, problems)
    problems.raise_errors()
    _skip_unconfigured(loaded)
    return loaded


def _skip_unconfigured(loaded: StudyFile) -> None:
    for name, conditions in list(loaded.conditions.items()):
        used = dict.fromkeys(d for c in conditions for d in (*c.design.datasets, *c.design.test_on))
        if absent := [d for d in used if not loaded.study.datasets[d].is_configured]:
            loaded.skipped[name] = f"no `root` is given for {listing(absent)}"
            del loaded.conditions[name]


def _check_names(loaded: StudyFile, problems: Problems) -> None:
    where = loaded.document.where
    folded = [name.casefold() for name in loaded.study.experiments]
    for name in loaded.study.experiments:
        if folded.count(name.casefold()) > 1:
            problems.error(
                f"{where('experiments', name)}: differs from another experiment only in case, "
                "and on some systems they would share a folder. Rename one."
            )
    for name, dataset in loaded.study.datasets.items():
        if dataset.root:
            root = loaded.path(dataset.root).resolve()
            if loaded.results.resolve().is_relative_to(root):
                problems.error(
                    f"{where('results')}: {loaded.results} is inside the dataset '{name}', which "
                    "is never written to. Point `results` to a folder outside it."
                )
        for target_name, target in dataset.targets.items():
            for state in target.by_state or {}:
                if state not in dataset.named_states:
                    place = ("datasets", name, "targets", target_name, "by_state", state)
                    problems.error(
                        f"{where(*place)}: not a state of this dataset. "
                        + suggest(state, dataset.named_states)
                    )


def _check_experiment(loaded: StudyFile, name: str, problems: Problems) -> None:
    conditions = loaded.conditions[name]
    kinds = {condition.is_classification for condition in conditions}
    if len(kinds) > 1:
        raise UserError(
            f"{loaded.document.where('experiments', name)}: mixes classification and regression, "
            "whose scores cannot be compared. Make them two experiments."
        )
    if loaded.study.experiments[name].export and len(conditions) > 1:
        problems.error(
            f"{loaded.document.where('experiments', name, 'export')}: needs one condition, and "
            f"there are {len(conditions)}. Give the one that you want an experiment of its own; "
            "its folds will not be trained again."
        )
    for condition in conditions:
        with problems.gather():
            _check_tuning(loaded, name, condition)
    for condition in (variant for one in conditions for variant in one.variants):
        with problems.gather():
            _check_design(loaded, name, condition)
            _check_score_states(loaded, name, condition)
        with problems.gather():
            _check_sampling(condition, loaded.document.where("experiments", name))


def _check_tuning(loaded: StudyFile, name: str, condition: Condition) -> None:
    if not condition.candidates:
        return
    design, where = condition.design, loaded.document.where("experiments", name, "tune")
    if design.cv.splits_windows:
        raise UserError(
            f"{where}: chooses among people who are not scored, and under `cv: {design.cv.scheme}` "
            "the scored people are trained on. Use lopo or {folds: 6}, or `factors`."
        )
    if design.cv.scheme == "none" and not design.test_on:
        raise UserError(
            f"{where}: with `cv: none`, nobody is left to score the choice. Add `test_on`, or use "
            "lopo or {folds: 6}."
        )
    if len({candidate.settings.train.seed for candidate in condition.candidates}) > 1:
        raise UserError(
            f"{where}: the candidates differ in train.seed, and a lucky seed is no better setting. "
            "Give them one seed, and use `repeats` or train.ensemble."
        )


def _check_design(loaded: StudyFile, name: str, condition: Condition) -> None:
    def refuse(key: str, message: str) -> UserError:
        return UserError(f"{loaded.document.where('experiments', name, key)}: {message}")

    design, datasets = condition.design, loaded.study.datasets
    for key in ("datasets", "test_on"):
        for dataset in getattr(design, key):
            if dataset not in datasets:
                raise refuse(key, f"there is no dataset '{dataset}'. {suggest(dataset, datasets)}")
    if both := set(design.datasets) & set(design.test_on):
        raise refuse("test_on", f"{listing(both)} is also trained on. Remove it from one list.")
    experiment = loaded.study.experiments[name]
    if design.cv.scheme == "none" and not (design.test_on or experiment.export):
        raise refuse("cv", "with `none`, nobody is scored. Add `test_on` or `export`, or use lopo.")
    if design.cv.scheme == "none" and experiment.explain:
        raise refuse("explain", "needs people held out by `cv`. Use lopo, or remove it.")
    if design.cv.splits_windows and condition.settings.train.people != "all":
        raise refuse(
            "cv",
            f"`{design.cv.scheme}` trains on the people whom it scores, so train.people has nobody "
            "to draw. Use lopo or {folds: 6}, or remove train.people.",
        )
    known = loaded.states_of(design.datasets)
    for state in design.states:
        if state not in known:
            raise refuse("states", f"there is no state '{state}'. {suggest(state, known)}")
    model = condition.settings.model.name
    if condition.model.only_classifies and not condition.is_classification:
        raise refuse(
            "target", f"the model {model} only classifies. Use `state`, or `cut` the target."
        )
    if design.target == "state":
        if len(loaded.trained_states(condition)) < 2:
            raise refuse(
                "target",
                "classification needs two states or more. Define `states` for the dataset, "
                "or name one of its targets.",
            )
        return
    for dataset in (*design.datasets, *design.test_on):
        target = datasets[dataset].targets.get(design.target)
        if target and set(target.classes) != set(condition.cut_classes):
            raise refuse(
                "target",
                f"'{design.target}' has other classes in '{dataset}' than in "
                f"'{design.datasets[0]}'. Define it alike in both.",
            )
    for dataset in design.datasets:
        targets = datasets[dataset].targets
        if design.target not in targets:
            hint = suggest(design.target, ["state", *targets])
            raise refuse("target", f"'{dataset}' has no target '{design.target}'. {hint}")
        by_state = datasets[dataset].source_of(design.target).by_state
        for state in design.states:
            if by_state is not None and state in datasets[dataset].states.keys() - by_state.keys():
                raise refuse(
                    "states", f"'{state}' has no value of '{design.target}'. Add it to `by_state`."
                )


def _check_score_states(loaded: StudyFile, name: str, condition: Condition) -> None:
    design, where = condition.design, loaded.document.where("experiments", name, "score_states")
    names = (*design.datasets, *design.test_on)
    known = loaded.states_of(names)
    for state in design.score_states:
        if state not in known:
            raise UserError(f"{where}: there is no state '{state}'. {suggest(state, known)}")
        if design.target == "state":
            if state not in loaded.trained_states(condition):
                raise UserError(
                    f"{where}: '{state}' is not trained on, so no prediction of it can be right. "
                    "Add it to `states`, or remove it here."
                )
            continue
        datasets = (loaded.study.datasets[one] for one in names)
        valued = (
            dataset.source_of(design.target).by_state or dataset.named_states
            for dataset in datasets
            if design.target in dataset.targets
        )
        if not any(state in states for states in valued):
            raise UserError(
                f"{where}: '{state}' has no value of '{design.target}' to score. Give it one, or "
                "remove it here."
            )


def _check_sampling(condition: Condition, where: str) -> None:
    settings = condition.settings.preprocess
    if settings.band[1] > settings.sfreq / 2:
        raise UserError(
            f"{where}: preprocess.band reaches {settings.band[1]:g} Hz, above half of "
            f"preprocess.sfreq ({settings.sfreq:g} Hz). Lower the band, or raise sfreq."
        )
    for key, samples in [("window", settings.window_samples), ("stride", settings.stride_samples)]:
        seconds = getattr(settings, key)
        if samples < 1 or abs(seconds * settings.sfreq - samples) > 1e-6:
            raise UserError(
                f"{where}: preprocess.{key} of {seconds:g} s is not a whole number of samples at "
                f"{settings.sfreq:g} Hz. Use {max(samples, 1) / settings.sfreq:.10g}."
            )
