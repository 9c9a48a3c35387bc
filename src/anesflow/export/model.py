"""The `export` stage: the model trained on everyone, with all that it takes to use it."""

import json
import shutil
import textwrap
from pathlib import Path

from anesflow import terms, wording
from anesflow.config.values import show
from anesflow.contracts.base import Destination
from anesflow.contracts.export import (
    CARD,
    MANIFEST,
    MODEL_FORMAT,
    WEIGHTS,
    Described,
    ExportSpec,
    Manifest,
    code_file,
    file_sha256,
)
from anesflow.contracts.fold import FoldRecord
from anesflow.contracts.prepare import LOWEST_RATE
from anesflow.contracts.summary import Summary
from anesflow.export.interval import calibrate_interval
from anesflow.export.residuals import held_out_residuals
from anesflow.export.training_sample import learn_familiar
from anesflow.files.atomic import write_text
from anesflow.store import Store, digest
from anesflow.version import installed_versions

_SUPPRESSION = [
    "This part is a rule, and was not learned. As the window's suppression ratio (SR) rises from "
    "10 to 50%, the value passes from the network's to 50 − SR / 2 (Bruhn 2000, Connor 2022).",
    "The interval moves with the value, and is not calibrated there. The scores below are the "
    "network's, without the rule.",
]


def _input(manifest: Manifest) -> list[str]:
    channels = ", ".join(manifest.channels)
    lines = [f"Channels, in µV: {channels}."]
    if manifest.takes_any_channels:
        lines = [f"Any forehead channels, or a lone channel, in µV. It was trained on {channels}."]
    if manifest.task.input.entry.any_rate:
        lines.append(f"Any rate from {LOWEST_RATE:g} Hz. It needs no line frequency.")
    return lines


def _unit(manifest: Manifest) -> str:
    return terms.unit_or_name(manifest.unit, manifest.target)


def _scores(manifest: Manifest) -> list[str]:
    lines = []
    for row in manifest.scores:
        metric = str(row["metric"])
        mean, low, high = (
            wording.score(value if isinstance(value := row[key], float) else None, metric)
            for key in ("mean", "ci_low", "ci_high")
        )
        unit = f" {_unit(manifest)}" * (metric in wording.METRICS_WITH_UNIT)
        lines.append(
            f"{wording.METRIC_NAMES[metric]} {mean}{unit} (95% CI {low} to {high}), "
            f"mean of {row['people']} people, {row['held_out']}"
        )
    if not lines:
        return ["None: this model was never scored on anyone it had not seen."]
    labelled = " On simulated data." * manifest.simulated
    return [f"By {manifest.evaluation}.{labelled}", *lines]


def _doubts(manifest: Manifest) -> list[str]:
    lines = []
    if interval := manifest.interval:
        lines.append(
            f"Its 90% interval held {interval.coverage:.1%} of the values of {interval.people} "
            "people, each held out of training and of the interval's calibration. Its median width "
            f"was {interval.median_width:.3g} {_unit(manifest)}. "
            "It says nothing of a window that is not `ok`."
        )
    if familiar := manifest.familiar:
        low, high = familiar.band
        lines.append(
            f"`unfamiliar` marks a signal whose {low:g} to {high:g} Hz are unlike those of "
            f"{familiar.people} of its training people"
            + ", also through other amplifiers" * (manifest.task.train.augment == "device")
            + (
                ". They are too few to measure how often it would mark a new person."
                if familiar.held_out_share is None
                else f". It marked {familiar.held_out_share:.1%} of the clean windows of people "
                "who were left out."
            )
        )
    return [*lines, *manifest.lacks]


def _limits(manifest: Manifest) -> list[str]:
    agents = wording.in_words(list(dict.fromkeys(dataset.agent for dataset in manifest.data)))
    limits = [
        f"It has seen only the people above, and their anaesthetic ({agents}). Other drugs, ages, "
        "electrodes or amplifiers can make it wrong without any sign.",
        "Cross-validated scores are of models trained in the same way on fewer people.",
        "It gives a value for any window, also one of bad signal. Read `quality` beside it.",
    ]
    if sources := [code.source for code in manifest.task.codes]:
        limits.append(
            f"It runs its maker's own code ({', '.join(sources)}), and so loads only with "
            "--trust-code. Read any files in code/ first."
        )
    if manifest.preprocess.ica:
        return [*limits, "Its ICA needs a whole recording, so it cannot run live."]
    if manifest.preprocess.filter != "causal":
        return [*limits, "Its filters look ahead, so live values come some seconds late."]
    return limits


def card(manifest: Manifest, parameters: int) -> str:
    name = manifest.task.model.name
    size = f", with {parameters:,} parameters" if parameters else ""
    target = terms.with_unit(manifest.target, manifest.unit)
    predicts = wording.in_words(manifest.classes, "or") if manifest.classes else target
    settings = manifest.preprocess.model_dump(exclude={"channels", "overlap"}, exclude_none=True)
    sections = {
        f"Model {manifest.name}": [
            *manifest.notices,
            f"{name} ({manifest.task.entry.description}){size}.",
            f"It predicts {predicts} from {manifest.preprocess.window:g} s of EEG.",
        ],
        "Input": [
            *_input(manifest),
            wording.settings_in_words({f"preprocess.{k}": show(v) for k, v in settings.items()}),
        ],
        "Training data": [
            f"{dataset.name}{' (simulated)' * dataset.simulated}: {dataset.people} people; minutes "
            + ", ".join(f"in {state}: {time:.1f}" for state, time in dataset.minutes.items())
            + f". Credit: {dataset.credit}" * bool(dataset.credit)
            for dataset in manifest.data
        ],
        "Suppression": _SUPPRESSION * manifest.has_suppression_rule,
        "Tuning": [manifest.tuning] * bool(manifest.tuning),
        "Scores": _scores(manifest),
        "Uncertainty": _doubts(manifest),
        "Limits": _limits(manifest),
        "Made with": [", ".join(map(" ".join, manifest.made_with.items()))],
    }
    return "\n".join(
        f"{title}\n{'=' * len(title)}\n"
        + "".join(textwrap.fill(line, 100, subsequent_indent="  ") + "\n" for line in lines)
        for title, lines in sections.items()
        if lines
    )


def _chosen(spec: ExportSpec, summary: Summary | None) -> tuple[ExportSpec, str]:
    """The candidate to export, and how it was chosen."""
    if not (summary and summary.tuning):
        return spec, ""
    condition, cv = summary.conditions[0], summary.tuning.cv
    assert condition.exported is not None
    levels = condition.candidates[condition.exported].tuned
    row = next(row for row in summary.tables["tuning_candidates"] if row["exported"])
    metric = wording.metric_in_words(summary.statistics.metric)
    how = f"{cv.folds}-fold" if cv.folds else "leave-one-out"
    why = (
        f"had the best {metric}"
        if row["final_score"] is not None
        else f"comes first, as none had a value of {metric}"
    )
    return spec.candidates[condition.exported], (
        f"Of {len(spec.candidates)} candidates, this one "
        f"({wording.settings_in_words(levels)}) {why} in a {how} "
        "cross-validation among all training people. The scores below are nested: each is of the "
        "candidate that was chosen without that person, which may be another."
        + " Any interval is from this candidate's held-out errors, which may flatter it."
        * (not spec.classes)
    )


def export_model(spec: ExportSpec, store: Store, out: Path) -> Destination:
    summary = Summary.read(store, spec.name) if spec.summary else None
    spec, tuning = _chosen(spec, summary)
    fold = FoldRecord.read(store, spec.fold)
    shutil.copyfile(store.product("train", spec.fold) / WEIGHTS, out / WEIGHTS)
    for code in spec.task.codes:
        for file, text in code.texts.items():
            write_text(code_file(out, code, file), text)
    interval = (
        ""
        if spec.classes
        else calibrate_interval(held_out_residuals(spec, store), spec.residuals.range)
    )
    manifest = Manifest(
        **{key: getattr(spec, key) for key in Described.model_fields if key != "task"},
        task=spec.task.bare,
        format=MODEL_FORMAT,
        made_with=installed_versions() | fold.versions,
        versions=spec.code_versions,
        evaluation=wording.validation_in_words(summary.conditions[0]) if summary else "",
        scores=[row for row in summary.tables["conditions"] if row["people"]] if summary else [],
        weights_sha256=file_sha256(out / WEIGHTS),
        familiar=learn_familiar(spec, store),
        interval=None if isinstance(interval, str) else interval,
        range=spec.residuals.range,
        tuning=tuning,
        why_no_interval=interval if isinstance(interval, str) else "",
    )
    content = manifest.stored()
    content["checksum"] = digest(content)
    (out / MANIFEST).write_text(json.dumps(content, indent=1), encoding="utf-8")
    (out / CARD).write_text(card(manifest, fold.parameters), encoding="utf-8")
    return Destination(folder=f"models/{spec.name}")
