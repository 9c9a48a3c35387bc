"""What each key of the study file invalidates. A new key fails here until it has an entry."""

import copy
import shutil

import pytest
import yaml
from support import eeg, mark_bad, plan_of, write_dataset, write_recording, write_table

from anesflow.bids import cache
from anesflow.config.study import Study
from anesflow.config.validation import section_of

STAGES = ["filter", "clean", "scale", "fold", "summarise", "report", "nothing"]
STAGE_OF = {"fit": "fold", "train": "fold", "predict": "fold", "export": "report"}

DATASET, EXPERIMENT = "datasets.d.", "experiments.e."
STATE, TARGET = DATASET + "states.wake.", DATASET + "targets.y."
PREPROCESS, MODEL, TRAIN = (EXPERIMENT + part for part in ("preprocess.", "model.", "train."))
SEEDS = {EXPERIMENT + "factors": {"train.seed": [0, 1]}}
TUNED = {EXPERIMENT + "tune": {"cv": {"folds": 2}, "over": {"train.epochs": [1, 2]}}}
TUNED |= {EXPERIMENT + "cv": "lopo"}
ON_OTHERS = {EXPERIMENT + "cv": "none", EXPERIMENT + "test_on": ["other"]}
NOT_BY_STATE = {TARGET + "by_state": None}
SERIES = NOT_BY_STATE | {TARGET + "events": "bis"}
CUT = NOT_BY_STATE | {TARGET + "cut": "z", TARGET + "bands": {"low": 0, "high": 9}}
CUT |= {DATASET + "targets.z": {"events": "bis"}, DATASET + "targets.q": {"events": "duration"}}
NOISY = CUT | {TARGET + "noise": {}}
SIMULATED = {DATASET + "root": None, DATASET + "simulate": {"participants": 2, "seconds": 4}}
SIMULATED |= {DATASET + "states.deep.task": "unconscious"}


def entry(stage, value, along=None, given=None):
    """The first stage with new jobs when the key gets `value`.

    `along` are other keys that must change with it, and `given` those set before and after.
    """
    return stage, value, along or {}, given or {}


EFFECTS = {
    "results": entry("nothing", "elsewhere"),
    DATASET + "root": entry("nothing", "copy"),
    DATASET + "simulate.participants": entry("filter", 3, given=SIMULATED),
    DATASET + "simulate.seconds": entry("filter", 5, given=SIMULATED),
    DATASET + "simulate.study": entry(
        "filter", "liege2", given=SIMULATED | {DATASET + "states.deep.task": ["unconscious", "loc"]}
    ),
    DATASET + "simulate.seed": entry("filter", 1, given=SIMULATED),
    DATASET + "simulated": entry("summarise", True),
    DATASET + "agent": entry("report", "xenon"),
    DATASET + "credit": entry("report", "Ours, CC0", given={EXPERIMENT + "export": True}),
    DATASET + "exclude": entry("fold", ["01"]),
    DATASET + "group": entry("summarise", "dose"),
    DATASET + "rename": entry("filter", {"F3": "F4", "F4": "F3"}),
    DATASET + "net": entry("filter", "128"),
    DATASET + "reference_electrode": entry("filter", "Fz"),
    DATASET + "marked_bad": entry("clean", "keep"),
    DATASET + "line_freq": entry("filter", 60),
    DATASET + "gain": entry("filter", 2),
    DATASET + "epoch_length": entry("filter", 2),
    STATE + "ses": entry("fold", "2"),
    STATE + "task": entry("filter", "mild"),
    STATE + "acq": entry("fold", "b"),
    STATE + "run": entry("fold", 2),
    STATE + "recording": entry("fold", "c"),
    STATE + "desc": entry("fold", "d"),
    EXPERIMENT + "score_states": entry("summarise", ["deep"]),
    STATE + "scans": entry("fold", {"dose": 9}),
    STATE + "event": entry("fold", "first"),
    STATE + "between": entry("fold", ["first", "second"]),
    STATE + "column": entry("fold", "value", given={STATE + "event": "first"}),
    STATE + "offset": entry("fold", [1, 0]),
    TARGET + "by_state.wake.value": entry("fold", 5),
    TARGET + "by_state.wake.scans": entry("fold", "dose", {TARGET + "by_state.wake.value": None}),
    TARGET + "by_state.wake.participants": entry(
        "fold", "dose", {TARGET + "by_state.wake.value": None}
    ),
    TARGET + "scans": entry("fold", "dose", NOT_BY_STATE),
    TARGET + "participants": entry("fold", "dose", NOT_BY_STATE),
    TARGET + "events": entry("fold", "bis", NOT_BY_STATE),
    TARGET + "rescale": entry(
        "fold",
        "z",
        NOT_BY_STATE,
        {
            TARGET + "range": [1, 0],
            DATASET + "targets.z": {"participants": "dose", "range": [0, 9]},
        },
    ),
    TARGET + "range": entry("summarise", [0, 1]),
    TARGET + "unit": entry("summarise", "ng/ml"),
    TARGET + "ignore": entry("fold", 8, given=SERIES),
    TARGET + "bands": entry("summarise", {"low": 0, "high": 0.5}),
    TARGET + "cut": entry("fold", "q", given=CUT),
    TARGET + "noise.quality": entry("fold", "q", given=NOISY),
    TARGET + "noise.below": entry("fold", 3, given=NOISY),
    TARGET + "noise.share": entry("fold", 0.5, given=NOISY),
    PREPROCESS + "filter": entry("filter", "causal"),
    PREPROCESS + "max_amplitude": entry("clean", 200),
    PREPROCESS + "ica": entry("scale", True),
    PREPROCESS + "pick": entry("scale", ["Fz", "Cz", "Pz", "Oz", "C3", "C4"]),
    TRAIN + "loss": entry("fold", "mae"),
    TRAIN + "schedule": entry("fold", "cosine"),
    TRAIN + "validation": entry("fold", 0.2, given={EXPERIMENT + "cv.folds": 3}),
    TRAIN + "weight_decay": entry("fold", 0.1),
    TRAIN + "clip": entry("fold", True),
    TRAIN + "patience": entry(
        "fold", 2, given={EXPERIMENT + "cv.folds": 3, TRAIN + "validation": 0.2}
    ),
    TRAIN + "max_windows": entry("fold", 2),
    TRAIN + "people": entry("fold", 1),
    EXPERIMENT + "tune.over": entry("fold", {"train.epochs": [1, 3]}, given=TUNED),
    EXPERIMENT + "tune.cv.folds": entry("fold", 3, given=TUNED | ON_OTHERS),
    EXPERIMENT + "tune.cv.scheme": entry(
        "fold", "lopo", {EXPERIMENT + "tune.cv.folds": None}, TUNED | ON_OTHERS
    ),
    TRAIN + "augment": entry("scale", "device"),
    TRAIN + "ensemble": entry("fold", 2),
    TRAIN + "precision": entry("fold", "mixed_bfloat16"),
    EXPERIMENT + "statistics.accumulate": entry(
        "summarise", 3, given={EXPERIMENT + "target": "state"}
    ),
    EXPERIMENT + "statistics.contrasts": entry("summarise", [["wake", "deep"]]),
    EXPERIMENT + "statistics.smooth": entry("summarise", 5),
    EXPERIMENT + "statistics.timing": entry("summarise", True),
    MODEL + "hidden": entry("fold", 100, given={MODEL + "name": "mlp"}),
    PREPROCESS + "overlap": entry("clean", 0.5),
    PREPROCESS + "skip": entry("clean", 1),
    PREPROCESS + "representation": entry("scale", "psd"),
    MODEL + "width": entry("fold", 0.5),
    MODEL + "resolution": entry("fold", 10, given={MODEL + "name": "topomap3d"}),
    MODEL + "image_pool": entry("fold", "max", given={MODEL + "name": "topomap3d"}),
    PREPROCESS + "channels": entry("filter", ["Fz", "Cz", "Pz", "Oz", "C3", "C4"]),
    PREPROCESS + "band": entry("filter", [1, 30]),
    PREPROCESS + "sfreq": entry("filter", 128),
    PREPROCESS + "window": entry("clean", 2),
    PREPROCESS + "stride": entry("clean", 0.5),
    PREPROCESS + "cleaning": entry("clean", "none"),
    PREPROCESS + "reference": entry("scale", "cz"),
    PREPROCESS + "scaling": entry("scale", "ems"),
    MODEL + "name": entry("fold", "mesh3d"),
    MODEL + "size": entry("fold", "small"),
    MODEL + "time_kernels": entry("fold", [3, 3]),
    MODEL + "time_pool": entry("fold", 4),
    MODEL + "channel_kernels": entry("fold", [2, 2]),
    MODEL + "channel_stride": entry("fold", 2),
    MODEL + "channel_pool": entry("fold", 1),
    TRAIN + "epochs": entry("fold", 2),
    TRAIN + "batch_size": entry("fold", 2),
    TRAIN + "seed": entry("fold", 1),
    TRAIN + "optimizer": entry("fold", "adam"),
    TRAIN + "learning_rate": entry("fold", 0.5),
    TRAIN + "weighting": entry("fold", "balanced"),
    TRAIN + "standardize_target": entry("fold", False),
    EXPERIMENT + "datasets": entry("filter", ["d", "other"]),
    EXPERIMENT + "target": entry("fold", "state"),
    EXPERIMENT + "states": entry("fold", ["deep"]),
    EXPERIMENT + "cv.scheme": entry("fold", "lopo", {EXPERIMENT + "cv.folds": None}),
    EXPERIMENT + "cv.folds": entry("fold", 3),
    EXPERIMENT + "test_on": entry("filter", ["other"]),
    EXPERIMENT + "description": entry("summarise", "Why"),
    EXPERIMENT + "factors": entry("fold", {"train.seed": [0, 1]}),
    EXPERIMENT + "explain": entry("fold", True),
    EXPERIMENT + "export": entry("report", True, given={EXPERIMENT + "test_on": ["other"]}),
    EXPERIMENT + "repeats": entry("fold", 2),
    EXPERIMENT + "statistics.metric": entry("summarise", "rmse"),
    EXPERIMENT + "statistics.alpha": entry("summarise", 0.01),
    EXPERIMENT + "statistics.type2": entry("summarise", True),
    EXPERIMENT + "statistics.leave_out": entry("summarise", {"train.seed": 1}, given=SEEDS),
    EXPERIMENT + "statistics.against": entry(
        "summarise", "f", given={"experiments.f": {"datasets": "d", "target": "y"}}
    ),
    "extends": entry("nothing", "base.yaml"),
    "report.title": entry("report", "Another"),
    "report.anonymous": entry("report", True),
    "report.formats": entry("summarise", ["pdf"]),
    "report.dpi": entry("summarise", 300),
}
for key, value in {
    "source": "Table 1",
    "value": 1,
    "finding": "none",
    "metric": "r",
    "levels": {"train.seed": 1},
    "dataset": "d",
    "group": "1",
}.items():
    published = {EXPERIMENT + "published": [{"source": "Table 2"}]}
    EFFECTS[f"{EXPERIMENT}published.0.{key}"] = entry("summarise", value, given=SEEDS | published)
for owner in ("", EXPERIMENT):
    EFFECTS |= {
        f"{owner}resources.{key}": entry("nothing", 7) for key in ("threads", "mem_mb", "runtime")
    }
EFFECTS |= {
    key.replace(EXPERIMENT, "defaults."): effect
    for key, effect in EFFECTS.items()
    if key.startswith((PREPROCESS, MODEL, TRAIN))
}
EXAMPLE_NAMES = {
    "datasets": "d",
    "experiments": "e",
    "states": "wake",
    "targets": "y",
    "by_state": "wake",
    "published": "0",
}


def keys_of(section, prefix=""):
    for name, field in section.model_fields.items():
        if inner := section_of(field.annotation):
            example = f"{EXAMPLE_NAMES[name]}." if name in EXAMPLE_NAMES else ""
            yield from keys_of(inner, f"{prefix}{name}.{example}")
        else:
            yield prefix + name


def test_every_key_says_what_it_invalidates():
    # Users' own parts are tested with their code.
    keys = {key for key in keys_of(Study) if key.split(".")[0] not in ("models", "representations")}
    assert keys == set(EFFECTS)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("invalidation")
    root = folder / "bids"
    events = {"onset": [0, 2], "duration": 2, "trial_type": ["first", "second"], "bis": [9, 8]}
    events["value"] = ["second", "first"]
    for person in ("sub-01", "sub-02", "sub-03"):
        endings = ["task-wake", "task-mild", "task-deep"]
        endings += ["ses-2_task-wake_acq-b_run-2_recording-c_desc-d"]
        names = [f"{person}_{ending}" for ending in endings]
        for name in names:
            write_recording(root, name, eeg(name, 4), events=events)
        scans = {"filename": [f"eeg/{name}_eeg.vhdr" for name in names], "dose": [9, 8, 7, 6]}
        write_table(root / person / f"{person}_scans.tsv", scans)
    write_table(
        root / "participants.tsv", {"participant_id": ["01", "02", "03"], "dose": [1, 2, 3]}
    )
    mark_bad(root, "sub-01_task-deep", ["O1"])
    (folder / "base.yaml").write_text("defaults: {train: {epochs: 10}}")
    shutil.copytree(root, folder / "copy")
    other = write_dataset(folder / "other", 1, seconds=4)
    other["targets"] = {"y": {"by_state": {"wake": {"value": 0}, "deep": 1}}}
    return folder, {
        "datasets": {"d": copy.deepcopy(other) | {"root": "bids"}, "other": other},
        "defaults": {"model": {"name": "cnn2d"}},
        "experiments": {"e": {"datasets": ["d"], "target": "y", "cv": {"folds": 2}}},
    }


def jobs_with(folder, config, changes):
    config = copy.deepcopy(config)
    for key, value in changes.items():
        *path, last = key.split(".")
        section = config
        for part in path:
            section = section[0] if part == "0" else section.setdefault(part, {})
        section[last] = copy.deepcopy(value)
    (folder / "config.yaml").write_text(yaml.safe_dump(config))
    return plan_of(folder / "config.yaml").work.jobs


@pytest.mark.xdist_group("invalidation")
@pytest.mark.parametrize("key", EFFECTS)
def test_a_key_invalidates_from_its_stage_on(study, key):
    stage, value, along, given = EFFECTS[key]
    before = jobs_with(*study, given)
    after = jobs_with(*study, given | along | {key: value})
    new = {STAGE_OF.get(job.rule, job.rule) for job in after.values() if job.key not in before}
    assert new == set(STAGES[STAGES.index(stage) : -1])


@pytest.mark.xdist_group("invalidation")
def test_what_a_fold_does_not_read_is_not_in_its_key(study):
    def folds(changes):
        return {key for key, job in jobs_with(*study, changes).items() if job.rule in STAGE_OF}

    before = folds({MODEL + "name": "mesh3d"})
    assert folds({MODEL + "name": "mesh3d", MODEL + "channel_pool": 1}) == before
    for model, target, unread in [
        ("mesh3d", "state", {"loss": "mae", "clip": True, "standardize_target": False}),
        ("mesh3d", "y", {"patience": 2}),
        ("bandpower", "y", {"epochs": 3, "learning_rate": 2, "loss": "mae", "validation": 0.3}),
        ("bandpower", "state", {"optimizer": "adam", "ensemble": 2, "precision": "mixed_bfloat16"}),
        ("bandpower", "y", {"augment": "device"}),
    ]:
        task = {MODEL + "name": model, EXPERIMENT + "target": target}
        assert folds(task | {EXPERIMENT + "train": unread}) == folds(task)
    renamed = {"datasets.renamed": study[1]["datasets"]["d"], EXPERIMENT + "datasets": ["renamed"]}
    assert folds({MODEL + "name": "mesh3d"} | renamed) == before


def test_a_recording_is_hashed_once(tmp_path, monkeypatch):
    path = write_recording(tmp_path, "sub-1_task-x", eeg(0, 1))
    hashed = []
    monkeypatch.setattr(cache, "content_digest", lambda files: hashed.append(files) or "digest")
    for _ in range(2):
        cache.SignalCache(tmp_path / "cache.json").read_digests([path])
    assert len(hashed) == 1
