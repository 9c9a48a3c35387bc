import codecs
import re

import pytest
import yaml
from support import REPOSITORY, refusal, write_dataset, write_study

from anesflow.catalogue.models import MODELS
from anesflow.config.settings import Model, Preprocess, Train
from anesflow.config.study import Study
from anesflow.config.validation import section_of
from anesflow.errors import UserError
from anesflow.study.load import load_study

BASE = """\
datasets:
  liège:
    root: bids
    exclude: [007, sub-01, 010]
    states:
      no: {task: awake, run: 01}
      deep: {task: deep}
    targets:
      ramsay: {by_state: {no: 2, deep: 5.5}}
experiments:
  main:
    datasets: [liège]
"""


def loaded(tmp_path, content):
    path = tmp_path / "study.yaml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_study(path)


def complaint(tmp_path, content):
    with pytest.raises(UserError) as caught:
        loaded(tmp_path, content)
    assert "study.yaml" in str(caught.value)
    return str(caught.value)


def test_nothing_is_guessed_from_unquoted_text(tmp_path):
    dataset = loaded(tmp_path, BASE).study.datasets["liège"]
    assert dataset.exclude == ("007", "sub-01", "010")
    assert dataset.states["no"].run == ("01",)


@pytest.mark.parametrize(
    "content",
    [
        codecs.BOM_UTF8 + BASE.encode(),
        BASE.encode("utf-16"),
        BASE.encode("utf-16-be"),
        BASE.replace("\n", "\r\n").encode("cp1252"),
        BASE.replace("\n", "  \n\n"),
        BASE.replace("5.5", '"5,5"'),
        BASE
        + "    preprocess: {window: 1.0, reference: Average}\n    train:\n      epochs: 10.0\n",
    ],
)
def test_a_study_file_however_it_was_saved(tmp_path, content):
    clean, saved = loaded(tmp_path, BASE), loaded(tmp_path, content)
    assert saved.study.model_dump() == clean.study.model_dump()


@pytest.mark.parametrize(
    ("addition", "expected"),
    [
        ("preprocess: {refrence: cz}", "line 13: experiments.main.preprocess.refrence: unknown key. Did you mean 'reference'?"),
        ("preprocess: {scaling: robst}", "main.preprocess.scaling: 'robst' is not a scaler. Did you mean 'robust'?"),
        ("modle: {}", "Did you mean 'model'?"),
        ("model: {name: mesh}", "Did you mean 'mesh3d'?"),
        ("cv: loop", "Did you mean 'lopo'?"),
        ("cv: {fold: 3}", "Did you mean 'folds'?"),
        ("target: ramsey", "Did you mean 'ramsay'?"),
        ("states: [no, depe]", "Did you mean 'deep'?"),
        ("test_on: [liege]", "Did you mean 'liège'?"),
        ("factors: {preprocess.referenc: [cz]}", "Did you mean 'preprocess.reference'?"),
        ("factors: {preprocess.reference: [cz, avrage]}", "line 13: experiments.main.factors.preprocess.reference: 'avrage' is not allowed. Did you mean 'average'?"),
        ("factors: {size: {big: {model.siz: large}}}", "factors.size.big.model.siz: unknown setting. Did you mean 'model.size'?"),
        ("factors: {train.epochs: [1, 1.0]}", "listed twice"),
        ("factors: {train.epochs: [1], x: {a: {train.epochs: 2}}}", "cannot be crossed"),
        ("factors: {participant: {a: {train.epochs: 2}}}", "clash with a result column"),
        ("factors: {target: [state, ramsay]}", "mixes classification and regression"),
        ("train: {epochs: 0}", "train.epochs: must be greater than or equal to 1, but is '0'"),
        ("train: {epochs: many}", "must be a valid integer"),
        ("preprocess: {band: [0,5, 40]}", "Write decimals with a point"),
        ("preprocess: {window: 0,5}", "write decimals with a point"),
        ("preprocess: {band: [1, 60]}", "above half of preprocess.sfreq"),
        ("preprocess: {window: 0.333}", "Use 0.33."),
        ("statistics: {metric: mae}", "this experiment has no mae"),
        ("cv: none", "nobody is scored"),
        ("datasets: [liège]", "line 13: 'datasets' is given twice, first on line 12"),
        ("model: {name: [", "not valid YAML"),
    ],
)  # fmt: skip
def test_a_mistake_is_refused_with_its_place_and_remedy(tmp_path, addition, expected):
    assert expected in complaint(tmp_path, f"{BASE}    {addition}\n")


def test_all_mistakes_are_reported_at_once(tmp_path):
    text = complaint(tmp_path, BASE.replace("task: deep", "tsk: deep") + "resuts: x\n")
    assert "states.deep.tsk: unknown key. Did you mean 'task'?" in text
    assert "Did you mean 'results'?" in text


def test_a_level_overrides_the_experiment_which_overrides_the_defaults(tmp_path):
    text = BASE + (
        "    train: {epochs: 3, batch_size: 8}\n"
        "    factors:\n"
        "      length: {short: {train.epochs: 1}, usual: {}}\n"
        "      preprocess.window: [1.0, 2]\n"
        "defaults: {train: {epochs: 5, batch_size: 16, seed: 7}}\n"
    )
    conditions = loaded(tmp_path, text).conditions["main"]
    assert [list(c.levels.values()) for c in conditions][:2] == [["short", "1"], ["short", "2"]]
    trains = [condition.settings.train for condition in conditions]
    assert [(t.epochs, t.batch_size, t.seed) for t in trains] == [(1, 8, 7)] * 2 + [(3, 8, 7)] * 2


BOMB = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12))
CROSSED = {key: list(range(1, 101)) for key in ("train.seed", "train.epochs", "train.batch_size")}


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("#" * 2_000_000, "at most 1,000,000 bytes"),
        ("[" * 30 + "]" * 30, "nested more than 20"),
        ("[" * 100_000, "nest"),
        ("a: &a [*a]", "nested more than 20"),
        (BOMB, "more than 100,000 values"),
        (BASE + f"    factors: {yaml.safe_dump(CROSSED, default_flow_style=True, width=9999)}", "1,000,000 conditions"),
        ("", "datasets: this key is required"),
        ("- a", "expected keys and values"),
        (BASE + "results: bids/derivatives", "never written to"),
    ],
    ids=range(9),
)  # fmt: skip
def test_limits(tmp_path, content, expected):
    assert expected in complaint(tmp_path, content)


def test_too_many_folds_are_refused(tmp_path):
    experiment = {"repeats": 1000, "factors": {"train.epochs": list(range(1, 21))}}
    config = write_study(tmp_path, {"d": write_dataset(tmp_path / "bids")}, {"main": experiment})
    assert "60,000 folds, and the limit is 50,000" in refusal(config)


@pytest.mark.parametrize(
    ("experiment", "remedy"),
    [
        ({"preprocess": {"channels": ["Fz"]}}, "Set preprocess.reference to none"),
        ({"preprocess": {"channels": ["Fz", "Pz"], "reference": "cz"}}, "needs Cz"),
        ({"preprocess": {"channels": ["Fz", "Pz"]}, "model": {"name": "mesh3d"}}, "bandpower"),
        (
            {"preprocess": {"channels": ["Fz", "Pz"]}, "model": {"name": "cnn2d"}},
            "needs 6 channels",
        ),
        ({"preprocess": {"window": 0.1}, "model": {"name": "cnn2d"}}, "Lengthen preprocess.window"),
        ({"preprocess": {"window": 60}}, "Shorten preprocess.window"),
        ({"preprocess": {"band": [1, 120], "sfreq": 300}}, "holds nothing above 100 Hz"),
        ({"cv": {"folds": 5}}, "needs 5 participants, and there are 3"),
    ],
)
def test_a_setting_that_cannot_work_on_the_data_is_refused(tmp_path, experiment, remedy):
    config = write_study(tmp_path, {"d": write_dataset(tmp_path / "bids")}, {"main": experiment})
    assert remedy in refusal(config)


def test_the_manual_names_every_key():
    def names(section):
        for name, field in section.model_fields.items():
            yield name
            yield from names(inner) if (inner := section_of(field.annotation)) else ()

    manual = (REPOSITORY / "docs/config.md").read_text()
    assert [name for name in names(Study) if not re.search(rf"`{{?{name}[`:]", manual)] == []


def test_the_manual_names_every_choice_and_model():
    manual = (REPOSITORY / "docs/config.md").read_text()
    for section in (Preprocess, Model, Train):
        for key, schema in section.model_json_schema()["properties"].items():
            row = next(line for line in manual.splitlines() if f"`{key}`" in line.split(" | ")[0])
            assert [choice for choice in schema.get("enum", ()) if f"`{choice}`" not in row] == []
            if "enum" in schema:
                assert f"`{schema['default']}`" in row.split(" | ")[1]
    models = (REPOSITORY / "docs/models.md").read_text()
    assert [name for name in MODELS if not re.search(f"`{name}`|# {name}", models)] == []


def test_the_manuals_links_lead_somewhere():
    for page in [REPOSITORY / "README.md", *REPOSITORY.glob("docs/*.md")]:
        for file, heading in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / file if file else page
            assert target.exists(), f"{page.name}: {file}"
            if heading:
                titles = re.findall("^#+ (.*)", target.read_text().lower(), re.MULTILINE)
                assert heading in [
                    re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles
                ]
