"""The `experiment_NAME` stage: an experiment's tables, figures and summary for the report."""

import json
import math
import warnings
from pathlib import Path

import pandas as pd

from anesflow.contracts.base import Destination
from anesflow.contracts.summary import (
    INFINITE,
    Heading,
    OutcomeSpec,
    Row,
    Summary,
    SummarySpec,
)
from anesflow.files.latex import write_latex
from anesflow.files.tsv import write_tsv
from anesflow.store import FORMAT, SUMMARY_FILE, Store
from anesflow.summarise import accumulation, agreement, bands, inference, manuscript, tables
from anesflow.summarise.analyses import further_tables
from anesflow.summarise.cautions import cautions
from anesflow.summarise.comparisons import compare_experiments
from anesflow.summarise.figures.choice import draw_figures
from anesflow.summarise.folds import (
    learning_curves,
    provenance,
    read_folds,
    reliance_tables,
    training_table,
)
from anesflow.summarise.methods.text import methods_of, write_methods
from anesflow.summarise.outcome import Outcome, gather_outcome
from anesflow.summarise.state_comparisons import compare_by_state
from anesflow.summarise.tuning import settle
from anesflow.summarise.tuning_tables import tuning_cautions, tuning_tables


def _records(table: pd.DataFrame) -> list[Row]:
    """JSON has no NaN and no infinity."""
    cells = table.astype(object).where(table.notna(), None)
    return cells.mask(cells == math.inf, INFINITE).to_dict("records")


def _scored(store: Store, spec: OutcomeSpec) -> tuple[Outcome, pd.DataFrame, pd.DataFrame]:
    outcome = gather_outcome(store, spec)
    by_seed = tables.scores_by_seed(outcome, outcome.scored)
    return outcome, tables.scores_over_seeds(outcome, by_seed), by_seed


def _write_tables(outcome: Outcome, results: dict[str, pd.DataFrame], out: Path) -> None:
    (out / "latex").mkdir()
    for name, table in results.items():
        shown = tables.for_users(outcome, table)
        write_tsv(shown, out / f"{name}.tsv")
        if len(table) and "person" not in table and name != "quality":
            worded = manuscript.in_words(outcome, shown.drop(columns="simulated"))
            caption = manuscript.caption_of(outcome, name, table)
            write_latex(worded, caption, out / "latex" / f"{name}.tex")
    tables.for_users(outcome, outcome.predictions).to_parquet(out / "predictions.parquet")


def summarise_experiment(spec: SummarySpec, store: Store, out: Path) -> Destination:
    warnings.filterwarnings("ignore", module="sklearn")
    settled, selections = settle(store, spec)
    outcome, scores, by_seed = _scored(store, settled)
    by_state, found = tables.scores_by_state(outcome), inference.Inference(outcome.metric)
    inference.compare_levels(outcome, scores, found)
    inference.compare_groups(outcome, by_state, found)
    rivals = [_scored(store, settle(store, rival)[0])[:2] for rival in spec.against]
    compare_experiments(outcome, scores, rivals, found)
    compare_by_state(outcome, scores, rivals, found)
    optional = {
        "states": agreement.state_means(outcome, by_state),
        "bland_altman": pd.DataFrame() if spec.classification else agreement.bland_altman(outcome),
        "published": agreement.beside_published(
            spec.published, outcome, scores, inference.tested_scores(scores)
        ),
    }
    results = found.tables | {name: table for name, table in optional.items() if len(table)}
    results |= {
        "scores": scores,
        "scores_by_seed": by_seed,
        "scores_by_state": by_state,
        "conditions": tables.condition_means(outcome, scores),
        "quality": tables.data_quality(store, outcome),
    }
    folds = read_folds(store, outcome)
    by_number = {"training": training_table(outcome, folds)}
    if "tested_time" in results:
        by_number["tested_time"] = results.pop("tested_time")
    by_number |= bands.band_tables(outcome) | accumulation.accumulated(outcome)
    by_number |= reliance_tables(outcome, folds) | further_tables(outcome, folds, found)
    by_person, by_candidate = tuning_tables(store, outcome, selections)
    results, by_number = results | by_person, by_number | by_candidate
    labelled = {name: tables.with_levels(outcome, table) for name, table in by_number.items()}
    _write_tables(outcome, results | labelled, out)
    results |= by_number
    warned = [*cautions(outcome, results["quality"]), *found.warnings]
    warned += tuning_cautions(outcome, selections)
    for warning in warned:
        print(f"Warning: {warning}")
    curves = learning_curves(outcome, folds)
    summary = Summary(
        **spec.model_dump(include=set(Heading.model_fields)),
        conditions=list(outcome.conditions),
        description=spec.description,
        published=spec.published,
        figures=draw_figures(spec, outcome, results, curves, store, out / "figures"),
        against=[rival.name for rival in spec.against],
        format=FORMAT,
        levels=outcome.levels,
        cohorts=outcome.cohorts,
        optimistic=outcome.is_optimistic,
        tested_people=found.people,
        tested_metric=found.metric,
        notes=found.notes,
        warnings=warned,
        tables={name: _records(table) for name, table in results.items()},
        provenance=provenance(outcome, folds),
    )
    methods = methods_of(summary, outcome.conditions)
    write_methods(methods, out)
    summary = summary.model_copy(update={"methods": methods})
    (out / SUMMARY_FILE).write_text(json.dumps(summary.stored()), encoding="utf-8")
    return Destination(folder=f"experiments/{spec.name}")
