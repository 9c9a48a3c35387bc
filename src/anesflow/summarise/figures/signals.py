"""Figures that show the EEG itself. Each takes one cohort's rows of the first condition."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from anesflow import drawing, terms
from anesflow.summarise.figures.times import mark_states
from anesflow.summarise.outcome import Outcome
from anesflow.summarise.spectra import Spectra

_WINDOWS_PER_STATE = 40
_MOST_COLUMNS = 600


def _spread(rows: pd.DataFrame, most: int) -> pd.DataFrame:
    return rows.iloc[:: -(-len(rows) // most)]


def spectra_plot(outcome: Outcome, rows: pd.DataFrame, spectra: Spectra) -> Figure:
    figure, [ax] = drawing.panels(1, 2, 2.6)
    handles, states = [], outcome.states_in(rows)
    for place, state in enumerate(states):
        people = rows[rows["state"] == state].groupby("person")
        found = [spectra.of(_spread(own, _WINDOWS_PER_STATE)) for _, own in people]
        mean = np.mean([drawing.decibels(np.median(powers, axis=0)) for _, powers in found], axis=0)
        dashes = "-" if place < 8 else "--"
        handles += ax.plot(found[0][0], mean, color=drawing.colour(place), lw=1.4, ls=dashes)
    ax.set(xlabel="Frequency (Hz)", ylabel="Power (dB re 1 µV²/Hz)")
    drawing.legend(figure, handles, states)
    return figure


def typical_person(outcome: Outcome, rows: pd.DataFrame, scores: pd.DataFrame) -> str:
    """Of the people who have the most states, the one with the median score."""
    states = rows.groupby("person", sort=False)["state"].nunique()
    values = scores.set_index("person")[outcome.metric].reindex(
        states.index[states == states.max()]
    )
    return values.sort_values(kind="stable").index[len(values) // 2]


def person_plot(outcome: Outcome, rows: pd.DataFrame, spectra: Spectra) -> Figure:
    """`rows` are one person's."""
    condition, states = outcome.conditions[0], outcome.states_in(rows)
    rows = rows.sort_values("state", key=lambda column: column.map(states.index), kind="stable")
    minutes = outcome.windows_of(rows).stride / 60
    rows = rows.assign(_time=(np.arange(len(rows)) + 0.5) * minutes)
    edges = [0.0, *rows.groupby("state", sort=False).size().cumsum() * minutes]
    figure = Figure(figsize=(drawing.WIDTH, 4.2))
    above, below = figure.subplots(2, sharex=True)
    if outcome.spec.classification:
        lines = {state: f"p_{state}" for state in condition.classes}
        colours = [drawing.colour(outcome.names.index(state)) for state in lines]
    else:
        lines, colours = (
            {"Predicted": "y_pred", "Measured": "y_true"},
            [drawing.colour(0), drawing.INK],
        )
    lines = {name: column for name, column in lines.items() if rows[column].notna().any()}
    shown = _spread(rows, _MOST_COLUMNS)
    handles = [
        above.plot(shown["_time"], shown[column], color=colour, lw=0.9)[0]
        for column, colour in zip(lines.values(), colours, strict=False)
    ]
    target = drawing.wrapped(terms.target_label([condition]), 24)
    above.set_ylabel("Probability" if outcome.spec.classification else target)
    above.set_title(f"{rows['person'].iloc[0]}  {outcome.title(0)}", loc="left", fontweight="bold")
    mark_states(above, edges, states, rows)
    drawing.draw_spectrogram(below, *spectra.of(shown), edges[-1])
    drawing.legend(figure, handles, list(lines))
    return figure
