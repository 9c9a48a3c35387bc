"""The `export` stage: the model trained on everyone, with all that it takes to use it."""

import json
import shutil
import textwrap
from pathlib import Path
from typing import Any

from anesflow import installed_versions
from anesflow.catalogue import MODELS
from anesflow.config.conditions import show
from anesflow.files.atomic import read_json
from anesflow.report import wording
from anesflow.report.style import METRIC_NAMES
from anesflow.store import Store, digest
from anesflow.use.manifest import (
    CARD,
    MANIFEST,
    MODEL_FORMAT,
    WEIGHTS,
    Manifest,
    code_versions,
    file_sha256,
)


def _scores(manifest: Manifest) -> list[str]:
    lines = []
    for row in manifest.scores:
        mean, low, high = (
            wording.score(row[k], row["metric"]) for k in ("mean", "ci_low", "ci_high")
        )
        lines.append(
            f"{METRIC_NAMES[row['metric']]} {mean} (95% CI {low} to {high}), "
            f"mean of {row['people']} people, {row['held_out']}"
        )
    if not lines:
        return ["None: this model was never scored on anyone it had not seen."]
    labelled = " On simulated data." * manifest.simulated
    return [f"By {manifest.evaluation}.{labelled}", *lines]


def _limits(manifest: Manifest) -> list[str]:
    agents = wording.in_words(list(dict.fromkeys(dataset.agent for dataset in manifest.data)))
    limits = [
        f"It has seen only the people above, and their anaesthetic ({agents}). Other drugs, ages, "
        "electrodes or amplifiers can make it wrong without any sign.",
        "Cross-validated scores are of models trained in the same way on fewer people.",
        "It gives a value for any window, also one of bad signal. Read `quality` beside it.",
    ]
    if manifest.preprocess.ica:
        return [*limits, "Its ICA needs a whole recording, so it cannot run live."]
    if manifest.preprocess.filter != "causal":
        return [*limits, "Its filters look ahead, so live values come some seconds late."]
    return limits


def card(manifest: Manifest, parameters: int) -> str:
    name = manifest.task["model"]["name"]
    predicts = wording.in_words(manifest.classes, "or") if manifest.classes else manifest.target
    settings = manifest.preprocess.model_dump(exclude={"channels", "overlap"}, exclude_none=True)
    sections = {
        f"Model {manifest.name}": [
            *manifest.notices,
            f"{name} ({MODELS[name].description}), with {parameters:,} parameters.",
            f"It predicts {predicts} from {manifest.preprocess.window:g} s of EEG.",
        ],
        "Input": [
            f"Channels, in µV: {', '.join(manifest.channels)}.",
            "; ".join(f"{key}: {show(value)}" for key, value in settings.items()),
        ],
        "Training data": [
            f"{dataset.name}{' (simulated)' * dataset.simulated}: {dataset.people} people; minutes "
            + ", ".join(f"in {state}: {time:.1f}" for state, time in dataset.minutes.items())
            for dataset in manifest.data
        ],
        "Scores": _scores(manifest),
        "Limits": _limits(manifest),
        "Made with": [", ".join(map(" ".join, manifest.made_with.items()))],
    }
    return "\n".join(
        f"{title}\n{'=' * len(title)}\n"
        + "".join(textwrap.fill(line, 100, subsequent_indent="  ") + "\n" for line in lines)
        for title, lines in sections.items()
    )


def export_model(spec: dict[str, Any], store: Store, out: Path) -> dict[str, Any]:
    fold = store.record("train", spec["fold"])
    shutil.copyfile(store.product("train", spec["fold"]) / WEIGHTS, out / WEIGHTS)
    scores, evaluation = [], ""
    if spec["summary"]:
        summary = read_json(store.experiment(spec["name"]) / "summary.json")
        scores = [row for row in summary["tables"]["conditions"] if row["people"]]
        evaluation = wording.validation_in_words(summary["conditions"][0])
    manifest = Manifest(
        **spec["described"],
        format=MODEL_FORMAT,
        name=spec["name"],
        made_with=installed_versions() | fold["versions"],
        versions=code_versions(fold["model"]["name"]),
        task={key: fold[key] for key in ("model", "train", "classes", "input")},
        evaluation=evaluation,
        scores=scores,
        weights_sha256=file_sha256(out / WEIGHTS),
    )
    content = manifest.model_dump(mode="json")
    content["checksum"] = digest(content)
    (out / MANIFEST).write_text(json.dumps(content, indent=1), encoding="utf-8")
    (out / CARD).write_text(card(manifest, fold["parameters"]), encoding="utf-8")
    return {"folder": f"models/{spec['name']}"}
