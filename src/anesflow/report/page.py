"""The `report` stage: one HTML file that opens offline."""

import base64
import hashlib
import platform
from collections import Counter
from itertools import accumulate
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from anesflow import terms, wording
from anesflow.config.values import Section, show
from anesflow.contracts.base import Destination
from anesflow.contracts.report import ReportSpec
from anesflow.contracts.summary import Mean, Summary
from anesflow.report.anonymous import Anonymiser
from anesflow.report.explorer import Explorer
from anesflow.report.figures import Figures
from anesflow.report.job_graph import lay_out
from anesflow.store import Store
from anesflow.version import installed_versions

_LIBRARIES = ("snakemake", "mne", "mne-bids", "numpy", "scipy", "pandas", "scikit-learn")
_LIBRARIES_OF_STATISTICS = ("pingouin", "statsmodels", "matplotlib")
# Rows of tables, in the whole report.
_MOST_SCORES, _MOST_RECORDINGS = 10_000, 4_000


def _definition(value: object) -> str:
    """A state or target, much as the study file gives it."""
    if isinstance(value, Section):
        return _definition(value.model_dump(mode="json", exclude_defaults=True, exclude={"unit"}))
    if isinstance(value, dict):
        if list(value) == ["value"]:
            return _definition(value["value"])
        inner = (
            (k, _definition(v), isinstance(v, dict) and "value" not in v) for k, v in value.items()
        )
        return ", ".join(f"{k}: {f'({text})' if nested else text}" for k, text, nested in inner)
    if isinstance(value, list):
        return " / ".join(map(_definition, value))
    return show(value)


def _means(summary: Summary, cohort: str) -> dict[int, dict[str, Mean]]:
    """By condition and metric."""
    means: dict[int, dict[str, Mean]] = {}
    for row in summary.means():
        if row.held_out == cohort:
            means.setdefault(row.condition, {})[row.metric] = row
    return means


def _listed_conditions(experiments: list[Summary]) -> int:
    """How many of each experiment have every person's scores listed."""
    rows = Counter(row["condition"] for e in experiments for row in e.tables["scores"])
    most = max((len(e.conditions) for e in experiments), default=0)
    return max(sum(n <= _MOST_SCORES for n in accumulate(rows[c] for c in range(most))), 1)


def write_report(spec: ReportSpec, store: Store, out: Path) -> Destination:
    experiments = [Summary.read(store, name) for name in spec.experiments]
    if spec.anonymous:
        anonymiser = Anonymiser(spec)
        spec, experiments = anonymiser.study(), list(map(anonymiser.summary, experiments))
    figures = Figures(experiments, store, spec.anonymous)
    explorer, listed = Explorer(spec, experiments, store), _listed_conditions(experiments)
    unlisted = [
        f"{e.name}: each person's scores in all but the first {listed} of its "
        f"{len(e.conditions)} conditions. scores.tsv has all."
        for e in experiments
        if len(e.conditions) > listed
    ]
    script = Path(__file__).with_name("explorer.js").read_text(encoding="utf-8")
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "number": wording.number,
        "score": wording.score,
        "p_value": wording.p_value,
        "in_words": wording.in_words,
        "metric_in_words": wording.metric_in_words,
        "metric_label": wording.metric_label,
        "heading_of": wording.heading_of,
        "factor_name": terms.factor_name,
        "factor_label": terms.factor_label,
        "effect_name": terms.effect_name,
        "error_unit": terms.error_unit,
        "settings_in_words": wording.settings_in_words,
        "headline": wording.headline,
        "design_in_words": wording.design_in_words,
        "setting_values": wording.setting_values,
        "definition": _definition,
        "means": _means,
        "embedded": figures.embedded,
    }
    environment.globals |= {"metric_names": wording.METRIC_NAMES, "key_words": terms.KEY_WORDS}
    environment.globals |= {
        "explorer": explorer,
        "listed_conditions": listed,
        "listed_recordings": _MOST_RECORDINGS // max(len(experiments), 1),
    }
    page = environment.get_template("page.html").render(
        study=spec,
        experiments=list(map(figures.fitting, experiments)),
        graph=lay_out(spec),
        left_out=[*explorer.left_out, *unlisted, *figures.left_out],
        script=script,
        script_digest=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        versions={"Python": platform.python_version()}
        | installed_versions(*_LIBRARIES, *_LIBRARIES_OF_STATISTICS),
        trained_with=sorted({v for e in experiments for v in e.provenance.versions}),
    )
    (out / "report.html").write_text(page, encoding="utf-8")
    return Destination(folder=".")
