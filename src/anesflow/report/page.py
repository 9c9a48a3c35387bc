"""The `report` stage: one HTML file that opens offline."""

import base64
import platform
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from anesflow import wording
from anesflow.config.values import Section, show
from anesflow.contracts.base import Destination
from anesflow.contracts.report import ReportSpec
from anesflow.contracts.summary import Drawn, Mean, Summary
from anesflow.report.rule_graph import lay_out
from anesflow.store import Store
from anesflow.version import installed_versions

_LIBRARIES = ("snakemake", "mne", "mne-bids", "numpy", "scipy", "pandas", "scikit-learn")
_LIBRARIES_OF_STATISTICS = ("pingouin", "statsmodels", "matplotlib")


def _definition(value: object) -> str:
    """A state or target, much as the study file gives it."""
    if isinstance(value, Section):
        return _definition(value.model_dump(mode="json", exclude_defaults=True))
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


def write_report(spec: ReportSpec, store: Store, out: Path) -> Destination:
    def embedded(figure: Drawn, experiment: str) -> str:
        path = store.experiment(experiment) / "figures" / f"{figure.name}.svg"
        return f"data:image/svg+xml;base64,{base64.b64encode(path.read_bytes()).decode()}"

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
        "headline": wording.headline,
        "design_in_words": wording.design_in_words,
        "setting_values": wording.setting_values,
        "definition": _definition,
        "means": _means,
        "embedded": embedded,
    }
    environment.globals["metric_names"] = wording.METRIC_NAMES
    experiments = [Summary.read(store, name) for name in spec.experiments]
    page = environment.get_template("page.html").render(
        study=spec,
        experiments=experiments,
        graph=lay_out(spec.graph),
        versions={"Python": platform.python_version()}
        | installed_versions(*_LIBRARIES, *_LIBRARIES_OF_STATISTICS),
        trained_with=sorted({v for e in experiments for v in e.provenance.versions}),
    )
    (out / "report.html").write_text(page, encoding="utf-8")
    return Destination(folder=".")
