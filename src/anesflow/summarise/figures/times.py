"""Figures of predictions over time. Each takes the rows of one cohort."""

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from anesflow import drawing, terms
from anesflow.config.settings import Preprocess
from anesflow.summarise.outcome import Outcome, on_one_grid
from anesflow.summarise.smoothing import UNSMOOTHED

_MOST_POINTS = 600


def aligned(rows: pd.DataFrame, column: str) -> np.ndarray:
    """People × windows from the start of one state, cut to the shortest, averaged over seeds."""
    means = rows.groupby(["person", "recording", "onset"], sort=False)[column].mean()
    traces = [trace.to_numpy() for _, trace in means.groupby(level="person", sort=False)]
    return np.array([trace[: min(map(len, traces))] for trace in traces])


def _thinned(values: np.ndarray) -> np.ndarray:
    """Means of equal runs, few enough to draw."""
    run = -(-len(values) // _MOST_POINTS)
    return values[: len(values) // run * run].reshape(-1, run).mean(axis=1)


def _draw_state(
    ax: Axes, outcome: Outcome, rows: pd.DataFrame, start: float, handles: dict[str, Artist]
) -> float:
    """Returns the time, in minutes, at which the state ends."""
    condition = outcome.conditions[rows["condition"].iloc[0]]
    predicted = aligned(rows, "y_pred" if not outcome.spec.classification else "onset")
    minutes = outcome.windows_of(rows).stride / 60
    x = _thinned(start + (np.arange(predicted.shape[1]) + 0.5) * minutes)
    if outcome.spec.classification:
        for name in condition.classes:
            y = _thinned(aligned(rows, f"p_{name}").mean(axis=0))
            [handles[name]] = ax.plot(x, y, color=drawing.colour(outcome.names.index(name)), lw=1.1)
    else:
        mean, spread = _thinned(predicted.mean(axis=0)), _thinned(predicted.std(axis=0))
        ax.fill_between(x, mean - spread, mean + spread, color=drawing.colour(0), alpha=0.18, lw=0)
        [handles["Predicted ± SD"]] = ax.plot(x, mean, color=drawing.colour(0), lw=1.1)
        truth = pd.DataFrame(aligned(rows, "y_true")).mean().to_numpy()
        if np.isfinite(truth).any():
            [handles["Measured"]] = ax.plot(x, _thinned(truth), color=drawing.INK, lw=1.1, ls="--")
    return start + predicted.shape[1] * minutes


def mark_states(
    ax: Axes, edges: list[float], states: list[str], rows: pd.DataFrame, size: int = 8
) -> None:
    for edge in edges[1:-1]:
        ax.axvline(edge, color=drawing.FAINT, lw=0.8)
    trained = rows.groupby("state")["trained"].any()
    names = [drawing.wrapped(state, 14) + ("" if trained[state] else " *") for state in states]
    top = ax.secondary_xaxis("top")
    top.set_xticks(np.convolve(edges, [0.5, 0.5], "valid"), names, fontsize=size)
    top.tick_params(length=0)
    top.spines[:].set_visible(False)
    ax.set_xlim(0, edges[-1])


def _trace(rows: pd.DataFrame, settings: Preprocess) -> pd.DataFrame:
    """By the minute at which each window ends, with recordings joined and a hole at each gap."""
    pieces, start = [], 0.0
    for _, own in rows.groupby("recording", sort=False):
        means = own.groupby("onset")[["y_true", "y_pred"]].mean()
        step = -(-len(rows) // _MOST_POINTS)
        means = means.iloc[::step]
        times = means.index.to_numpy() + settings.window + start
        is_last = np.diff(times, append=np.inf) > 2 * step * settings.stride
        holes = pd.DataFrame(np.nan, times[is_last] + 1e-3, means.columns)
        pieces += [means.set_axis(times), holes]
        start = times[-1]
    return pd.concat(pieces).sort_index().rename(index=lambda seconds: seconds / 60)


def traces_plot(outcome: Outcome, predictions: pd.DataFrame) -> Figure:
    """`predictions` are those of one condition, and of people who fit on a page."""
    number = predictions["condition"].iloc[0]
    condition, people = outcome.conditions[number], predictions.groupby("person", sort=False)
    figure, axes = drawing.panels(len(people), 3, 1.35, sharey=True)
    for ax, (person, rows) in zip(axes, people, strict=True):
        shown = on_one_grid(rows)
        trace = _trace(shown, outcome.windows_of(shown))
        handles = ax.plot(trace["y_true"], color=drawing.INK, lw=0.8)
        handles += ax.plot(trace["y_pred"], color=drawing.colour(1), lw=0.8, alpha=0.85)
        for edge in list(condition.bands.values())[1:]:
            ax.axhline(edge, color=drawing.FAINT, lw=0.5, zorder=0)
        error = (rows.get(UNSMOOTHED, rows["y_pred"]) - rows["y_true"]).abs().mean()
        scored = f", MAE {error:.3g} {terms.error_unit([condition])}" * bool(np.isfinite(error))
        ax.set_title(drawing.wrapped(person + scored, 38), loc="left")
    figure.supxlabel("Minutes", fontsize=9)
    figure.supylabel(terms.target_label([condition]), fontsize=9)
    drawing.legend(
        figure, handles, ["Measured", "Predicted"], drawing.wrapped(outcome.title(number))
    )
    return figure


def timecourse_plot(outcome: Outcome, predictions: pd.DataFrame) -> Figure:
    groups = predictions.groupby("condition")
    many = len(groups) > 4
    figure, axes = drawing.panels(len(groups), 2 if many else 1, 1.4 if len(groups) > 1 else 2.4)
    handles: dict[str, Artist] = {}
    for ax, (condition, every) in zip(axes, groups, strict=True):
        rows = on_one_grid(every)
        edges, states = [0.0], outcome.states_in(rows)
        for state in states:
            edges.append(_draw_state(ax, outcome, rows[rows["state"] == state], edges[-1], handles))
        mark_states(ax, edges, states, rows, size=7 if many else 8)
        ax.set_title(drawing.wrapped(outcome.title(condition), 60), loc="left", fontweight="bold")
        if outcome.spec.classification:
            ax.set_ylim(-0.02, 1.02)
    quantity = terms.target_label(outcome.conditions)
    figure.supxlabel("Minutes", fontsize=9)
    figure.supylabel("Probability" if outcome.spec.classification else quantity, fontsize=9)
    drawing.legend(figure, list(handles.values()), list(handles))
    return figure
