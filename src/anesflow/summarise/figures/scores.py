"""Figures of scores. Each takes the rows of one cohort."""

from itertools import product

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.container import ErrorbarContainer
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from anesflow import drawing, terms
from anesflow.stats.pairwise import interval_half_width
from anesflow.summarise.figures.axes import label_metric
from anesflow.summarise.outcome import Outcome
from anesflow.wording import LOWER_IS_BETTER, settings_in_words

_MOST_COLOURS = 8
_MOST_LABELS = 40
_MOST_POINTS = 4000


def _draw_means(
    ax: Axes, series: list[list[pd.Series]], ticks: list[str]
) -> list[ErrorbarContainer]:
    """Per series and tick: the people's values, and their mean with its interval."""
    handles = []
    for place, cells in enumerate(series):
        x = np.arange(len(ticks)) + (place - (len(series) - 1) / 2) * 0.4 / len(series)
        colour, marker = drawing.colour(place), drawing.marker(place)
        for position, cell in zip(x, cells, strict=True):
            ax.plot(
                [position - 0.04] * len(cell), cell, marker, color=colour, ms=3, alpha=0.3, mew=0
            )
        means, errors = [cell.mean() for cell in cells], list(map(interval_half_width, cells))
        handles.append(
            ax.errorbar(x, means, errors, capsize=3, lw=1.3, color=colour, marker=marker)
        )
    ax.set_xticks(range(len(ticks)), [drawing.wrapped(tick, 12) for tick in ticks])
    ax.set_xlim(-0.5, len(ticks) - 0.5)
    ax.grid(axis="y", alpha=0.25)
    return handles


def factor_plot(outcome: Outcome, scores: pd.DataFrame) -> Figure:
    across, *others = outcome.levels
    coloured, faceted = others[:1], others[1:]
    facets = list(product(*(outcome.levels[factor] for factor in faceted)))
    series = list(product(*(outcome.levels[factor] for factor in coloured)))
    ticks = outcome.levels[across]
    figure, axes = drawing.panels(
        len(facets), 2 if len(facets) in (1, 2, 4) else 3, 2.8, sharey=True
    )
    for ax, facet in zip(axes, facets, strict=True):
        chosen = scores[[*faceted, *coloured]]
        subsets = [scores[(chosen == [*facet, *level]).all(axis=1)] for level in series]
        cells = [[rows[rows[across] == tick][outcome.metric] for tick in ticks] for rows in subsets]
        handles = _draw_means(ax, cells, ticks)
        ax.set_xlabel(terms.factor_label(across, ticks))
        ax.set_title(settings_in_words(dict(zip(faceted, facet, strict=True)), "\n"))
        if (cell := ax.get_subplotspec()) and cell.is_first_col():
            label_metric(ax.yaxis, outcome, outcome.metric)
    if coloured:
        levels = outcome.levels[coloured[0]]
        drawing.legend(figure, handles, levels, terms.factor_label(coloured[0], levels))
    return figure


def people_plot(outcome: Outcome, scores: pd.DataFrame) -> Figure:
    people = list(pd.unique(scores["person"]))
    grid = scores.pivot(index="condition", columns="person", values=outcome.metric)[people]
    titles = [outcome.title(condition) for condition in grid.index]
    as_dots = len(grid) <= _MOST_COLOURS
    figure, [ax] = drawing.panels(1, 1, 2.6 if as_dots else 0.8 + 0.19 * len(grid))
    if as_dots:
        handles = []
        for place, (_, row) in enumerate(grid.iterrows()):
            x = np.arange(len(people)) + (place - (len(grid) - 1) / 2) * 0.5 / len(grid)
            handles += ax.plot(x, row, drawing.marker(place), color=drawing.colour(place), ms=5)
        label_metric(ax.yaxis, outcome, outcome.metric)
        ax.grid(axis="y", alpha=0.25)
        if len(grid) > 1:
            drawing.legend(figure, handles, titles)
    else:
        colours = "viridis_r" if outcome.metric in LOWER_IS_BETTER else "viridis"
        image = ax.imshow(grid, aspect="auto", cmap=colours)
        label_metric(figure.colorbar(image, pad=0.02).ax.yaxis, outcome, outcome.metric)
        ax.set_yticks(range(len(grid)), titles)
    step = -(-len(people) // _MOST_LABELS)
    ax.set_xticks(range(0, len(people), step), people[::step])
    if len("".join(people)) > 70:
        for label in ax.get_xticklabels():
            label.set(rotation=45, ha="right")
    return figure


def confusion_plot(outcome: Outcome, confusion: pd.DataFrame) -> Figure:
    groups = confusion.groupby("condition")
    figure, axes = drawing.panels(
        len(groups), 4, max(2.2, 0.5 + 0.35 * confusion["true"].nunique())
    )
    for ax, (condition, cells) in zip(axes, groups, strict=True):
        states, classes = (list(pd.unique(cells[side])) for side in ("true", "predicted"))
        shares, counts = (
            cells[column].fillna(0).to_numpy().reshape(len(states), -1) for column in ("share", "n")
        )
        ax.imshow(shares, vmin=0, vmax=1, cmap="Blues", aspect="auto")
        for (row, column), share in np.ndenumerate(shares):
            ink = "white" if share > 0.55 else drawing.INK
            text = f"{share:.0%}\n{counts[row, column]:.0f}" if counts[row].any() else "–"
            ax.text(column, row, text, ha="center", va="center", color=ink, fontsize=7)
        labels = [drawing.wrapped(s, 14) + ("" if s in classes else " *") for s in states]
        ax.set_yticks(range(len(states)), labels, fontsize=8)
        columns = [drawing.wrapped(state, 14) for state in classes]
        ax.set_xticks(range(len(classes)), columns, rotation=30, ha="right", fontsize=8)
        ax.set_title(drawing.wrapped(outcome.title(condition), 22))
        ax.spines[:].set_visible(False)
        ax.tick_params(length=0)
    figure.supxlabel("Predicted", fontsize=9)
    figure.supylabel("True", fontsize=9)
    return figure


def curves_plot(outcome: Outcome, curves: pd.DataFrame) -> Figure:
    groups = curves.groupby("condition")
    figure, axes = drawing.panels(len(groups), 3 if len(groups) < 7 else 4, 2.0)
    names = {"loss": "Training", "held_out_loss": "Held out"}
    if curves["validation_loss"].notna().any():
        names["validation_loss"] = "Validation"
    for ax, (condition, rows) in zip(axes, groups, strict=True):
        handles = []
        for place, column in enumerate(names):
            folds = rows.pivot(index="epoch", columns="fold", values=column)
            ax.plot(folds, color=drawing.colour(place), lw=0.6, alpha=0.25)
            handles += ax.plot(folds.mean(axis=1), ".-", color=drawing.colour(place), lw=1.8)
        ax.set_title(drawing.wrapped(outcome.title(condition), 24))
        ax.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
    figure.supxlabel("Epoch", fontsize=9)
    figure.supylabel("Cross-entropy" if outcome.spec.classification else "Loss", fontsize=9)
    drawing.legend(figure, handles, list(names.values()))
    return figure


def agreement_plot(outcome: Outcome, predictions: pd.DataFrame) -> Figure:
    groups = predictions.dropna(subset="y_true").groupby("condition")
    figure, axes = drawing.panels(len(groups), 3, 2.8)
    handles = {}
    for ax, (condition, rows) in zip(axes, groups, strict=True):
        means = rows.groupby(["state", "person"])[["y_true", "y_pred"]].mean()
        for place, state in enumerate(outcome.spec.states):
            if state in means.index.get_level_values("state"):
                points = means.loc[state].to_numpy().T
                [handles[state]] = ax.plot(
                    *points, drawing.marker(place), color=drawing.colour(place), ms=5, alpha=0.8
                )
        least = means.min().min()
        ax.axline((least, least), slope=1, color=drawing.FAINT, lw=1, zorder=0)
        own = [outcome.conditions[condition]]
        ax.set_xlabel(drawing.wrapped(f"Measured {terms.target_label(own)}", 40))
        ax.set_ylabel(terms.with_unit("Predicted", terms.stated_unit(own)))
        ax.set_title(drawing.wrapped(outcome.title(condition)))
    if len(handles) > 1:
        drawing.legend(figure, list(handles.values()), list(handles))
    return figure


def bland_altman_plot(outcome: Outcome, scored: pd.DataFrame, limits: pd.DataFrame) -> Figure:
    groups = scored.groupby("condition")
    figure, axes = drawing.panels(len(groups), 3, 2.6)
    for ax, (condition, rows) in zip(axes, groups, strict=True):
        rows = rows.iloc[:: -(-len(rows) // _MOST_POINTS)]
        x, y = (rows["y_pred"] + rows["y_true"]) / 2, rows["y_pred"] - rows["y_true"]
        ax.plot(x, y, ".", color=drawing.colour(0), ms=3, alpha=0.3, mew=0, rasterized=True)
        own = limits[limits["condition"] == condition].iloc[0]
        for name, dashes in [("bias", "-"), ("lower", "--"), ("upper", "--")]:
            ax.axhline(own[name], color=drawing.INK, lw=1, ls=dashes)
        unit = terms.error_unit([outcome.conditions[condition]])
        ax.set_xlabel(drawing.wrapped(f"Mean of the two ({unit})", 40))
        ax.set_ylabel(f"Predicted − measured\n({unit})")
        ax.set_title(drawing.wrapped(outcome.title(condition)))
    return figure


def bands_plot(outcome: Outcome, bands: pd.DataFrame) -> Figure:
    names, conditions = list(pd.unique(bands["band"])), bands.groupby("condition")
    figure, [ax] = drawing.panels(1, 2 if len(conditions) < 3 else 1, 2.4)
    width, handles = 0.8 / len(conditions), []
    for place, (_, rows) in enumerate(conditions):
        x = rows["band"].map(names.index) + (place - (len(conditions) - 1) / 2) * width
        handles.append(ax.bar(x, rows["mae"], width, color=drawing.colour(place)))
    ax.set_xticks(range(len(names)), names)
    ax.set_xlabel("Band of the measured value")
    label_metric(ax.yaxis, outcome, "mae")
    if len(conditions) > 1:
        drawing.legend(figure, handles, list(map(outcome.title, conditions.groups)))
    return figure


def accumulated_plot(outcome: Outcome, accumulated: pd.DataFrame) -> Figure:
    figure, axes = drawing.panels(2, 2, 2.4)
    conditions = accumulated.groupby("condition")
    is_few = len(conditions) <= _MOST_COLOURS
    for ax, metric in zip(axes, ["accuracy", "auc"], strict=True):
        handles = []
        for place, (_, rows) in enumerate(conditions):
            colour, alpha = drawing.colour(place * is_few), 1 if is_few else 0.35
            handles += ax.plot(rows["seconds"], rows[metric], ".-", color=colour, alpha=alpha)
        ax.set_xlabel("Seconds of EEG")
        label_metric(ax.yaxis, outcome, metric)
    if is_few and len(conditions) > 1:
        drawing.legend(figure, handles, list(map(outcome.title, conditions.groups)))
    return figure


def groups_plot(outcome: Outcome, by_state: pd.DataFrame) -> Figure:
    conditions, states = by_state.groupby("condition"), outcome.states_in(by_state)
    groups = sorted(by_state["group"].dropna().unique())
    figure, axes = drawing.panels(len(conditions), 2, 2.6)
    for ax, (condition, rows) in zip(axes, conditions, strict=True):
        series = [rows[rows["group"] == group] for group in groups]
        cells = [[own[own["state"] == state]["mean_pred"] for state in states] for own in series]
        handles = _draw_means(ax, cells, states)
        ax.set_ylabel(f"Mean predicted\n{terms.target_label([outcome.conditions[condition]])}")
        ax.set_title(drawing.wrapped(outcome.title(condition)))
    drawing.legend(figure, handles, groups)
    return figure
