"""Which figures an experiment gets, and their captions."""

import warnings
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import matplotlib
import pandas as pd
from matplotlib.figure import Figure

from anesflow import drawing
from anesflow.contracts.summary import Drawn, SummarySpec
from anesflow.store import Store
from anesflow.summarise.figures import scores as score_figures
from anesflow.summarise.figures import signals as signal_figures
from anesflow.summarise.figures import times as time_figures
from anesflow.summarise.figures import tuning as tuning_figures
from anesflow.summarise.outcome import Outcome, on_one_grid
from anesflow.summarise.smoothing import smoothed_predictions
from anesflow.summarise.spectra import Spectra

MOST_PANELS = 36
_MOST_TRACED_CONDITIONS, _MOST_TRACED_PEOPLE = 6, 120

Tables = dict[str, pd.DataFrame]

CAPTIONS = {
    **tuning_figures.CAPTIONS,
    "factors": (
        "Factor plot",
        "Means over people with 95% confidence intervals; faint marks are the people. The tests "
        "compare within people, so overlapping intervals do not rule out an effect.",
    ),
    "people": ("Scores per person", "Each person is scored by a model that never saw them."),
    "confusion": (
        "Confusion matrices",
        "The share of each true state's or band's windows and their number, pooled over people.",
    ),
    "agreement": (
        "Predicted against measured",
        "One mark per person and state, each a mean over windows. The line is perfect agreement.",
    ),
    "timecourse": (
        "Predictions over time",
        "Means over people, aligned at each state's start and cut to the shortest; runs are "
        "joined.",
    ),
    "bland_altman": (
        "Bland-Altman plot",
        "Each mark is a window. The lines are the bias and the 95% limits of agreement.",
    ),
    "traces": (
        "Each person's trace",
        f"Recordings are joined. The first {_MOST_TRACED_CONDITIONS} conditions and "
        f"{_MOST_TRACED_PEOPLE} people are drawn; predictions.parquet has all.",
    ),
    "bands": ("Errors per band", "Pooled over people."),
    "accumulated": (
        "Accumulated decisions",
        "A line per condition: the mean over people, when the decisions of consecutive windows "
        "that do not overlap are added up.",
    ),
    "groups": ("Groups", "Each group's mean prediction per state, with 95% confidence intervals."),
    "person": (
        "One person's predictions and spectrogram",
        "Of those with the most states, the person with the median score in the first condition.",
    ),
    "spectra": (
        "Spectra per state",
        "Of the filtered signal in its recorded reference: each person's median over windows, "
        "averaged over channels and people.",
    ),
    "reliance": (
        "What the model relies on",
        "The loss in held-out score when a band, or a channel, is replaced by that of another "
        "window of the same person: means over people, with 95% intervals. Parts that tell the "
        "same stand in for each other, so a small loss does not show that a part is unused.",
    ),
    "curves": (
        "Learning curves",
        "Thin lines are folds and thick ones their mean. Training loss is taken with dropout on. "
        "The held-out curve is only recorded: it never chose an epoch or a setting. A validation "
        "curve is of training people who were set aside to stop early.",
    ),
}
_NO_DATES: dict[str, dict[str, None]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def _first_panels(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows["condition"] < MOST_PANELS]


def _traces(outcome: Outcome, predictions: pd.DataFrame) -> Iterator[tuple[str, Figure]]:
    """For a target that is measured through time. `timecourse` shows those that go by state."""
    for number, rows in predictions.groupby("condition"):
        if number < _MOST_TRACED_CONDITIONS and outcome.conditions[number].is_series:
            people = pd.unique(rows["person"])[:_MOST_TRACED_PEOPLE]
            for first in range(0, len(people), 24):
                page = rows[rows["person"].isin(people[first : first + 24])]
                yield "traces", time_figures.traces_plot(outcome, page)


def _cohort_figures(
    outcome: Outcome, tables: Tables, spectra: Spectra
) -> Iterator[tuple[str, Figure]]:
    """`tables` hold one cohort's rows, and also its `predictions`, `smoothed` and `scored`."""
    scores, predictions = tables["scores"], _first_panels(tables["predictions"])
    if scores[outcome.metric].notna().any():
        if outcome.levels:
            yield "factors", score_figures.factor_plot(outcome, scores)
        yield "people", score_figures.people_plot(outcome, scores)
        yield from tuning_figures.figures(outcome, tables)
    if predictions.empty:
        return
    scored = _first_panels(tables["scored"])
    smoothed = _first_panels(tables["smoothed"])
    if "confusion" in tables and len(confused := _first_panels(tables["confusion"])):
        yield "confusion", score_figures.confusion_plot(outcome, confused)
    if outcome.spec.classification:
        if len(tables.get("accumulated", ())):
            yield "accumulated", score_figures.accumulated_plot(outcome, tables["accumulated"])
    elif len(scored):
        yield "agreement", score_figures.agreement_plot(outcome, predictions)
        if len(tables.get("bands", ())):
            yield "bands", score_figures.bands_plot(outcome, _first_panels(tables["bands"]))
        yield from _traces(outcome, smoothed)
        limits = tables["bland_altman"]
        yield "bland_altman", score_figures.bland_altman_plot(outcome, scored, limits)
    by_state = _first_panels(tables["scores_by_state"])
    if not outcome.spec.classification and by_state["group"].nunique() > 1:
        yield "groups", score_figures.groups_plot(outcome, by_state)
    if "reliance" in tables:
        # It needs MNE, which takes a second to import.
        from anesflow.summarise.figures.reliance import reliance_plot

        for _, rows in _first_panels(tables["reliance"]).groupby("condition"):
            yield "reliance", reliance_plot(outcome, rows)
    yield "timecourse", time_figures.timecourse_plot(outcome, smoothed)
    first = on_one_grid(smoothed.query("condition == 0"))
    first = first.drop_duplicates(["dataset", "recording", "onset"])
    if len(first) and len(spectra.of(first[:1])[0]) > 1:
        person = signal_figures.typical_person(outcome, first, scores.query("condition == 0"))
        yield (
            "person",
            signal_figures.person_plot(outcome, first[first["person"] == person], spectra),
        )
        yield "spectra", signal_figures.spectra_plot(outcome, first, spectra)


def _figures(
    outcome: Outcome, tables: Tables, curves: pd.DataFrame, store: Store
) -> Iterator[tuple[str, str | None, Figure]]:
    tables = tables | {"predictions": outcome.predictions, "scored": outcome.scored}
    tables["smoothed"] = smoothed_predictions(store, outcome)
    for cohort in outcome.cohorts:
        own = {
            n: rows[rows["held_out"] == cohort] for n, rows in tables.items() if "held_out" in rows
        }
        for kind, figure in _cohort_figures(outcome, own, Spectra(store, outcome)):
            yield kind, cohort, figure
    if len(curves := _first_panels(curves)):
        yield "curves", None, score_figures.curves_plot(outcome, curves)


def _caption(outcome: Outcome, kind: str) -> str:
    caption = CAPTIONS[kind][1]
    if kind == "people" and any(c.design.cv.splits_windows for c in outcome.conditions):
        caption = "A split of windows scores a person with models that saw their other windows."
    if kind in ("confusion", "timecourse", "person") and not outcome.predictions["trained"].all():
        caption += " A * marks a state that was not trained on."
    if (
        kind in ("timecourse", "person", "traces")
        and (points := outcome.spec.statistics.smooth) > 1
    ):
        caption += f" Predictions are drawn as a moving average of {points} windows; no score is."
    if kind in ("person", "spectra") and outcome.spec.tuning:
        caption += " The signal is filtered as by the candidate that was chosen most often."
    shows_all = kind in ("factors", "people", "person", "spectra", "traces", "accumulated")
    if len(outcome.conditions) > MOST_PANELS and not shows_all:
        caption += f" The first {MOST_PANELS} conditions are shown."
    return caption


def draw_figures(
    spec: SummarySpec,
    outcome: Outcome,
    tables: Tables,
    curves: pd.DataFrame,
    store: Store,
    folder: Path,
) -> list[Drawn]:
    """Always as SVG, which the report embeds, and in the study's other formats."""
    folder.mkdir()
    drawn = []
    labels = ["Simulated data"] * bool(outcome.spec.simulated)
    labels += ["Scores of a random split are optimistic"] * outcome.is_optimistic
    counts: Counter[str] = Counter()
    with matplotlib.rc_context(drawing.RC), warnings.catch_warnings(action="ignore"):
        for kind, cohort, figure in _figures(outcome, tables, curves, store):
            place = outcome.cohorts.index(cohort) if cohort else 0
            name = f"{kind}-{place + 1}" if place else kind
            counts[name] += 1
            name += f"_{counts[name]}" if counts[name] > 1 else ""
            drawing.label(figure, labels)
            for extension in dict.fromkeys(["svg", *spec.formats]):
                path = folder / f"{name}.{extension}"
                figure.savefig(path, dpi=spec.dpi, metadata=_NO_DATES.get(extension))
                figure.set_layout_engine("none")  # Laying it out again would only take time.
            title, caption = CAPTIONS[kind][0], _caption(outcome, kind)
            drawn.append(Drawn(name=name, cohort=cohort, title=title, caption=caption))
    return drawn
