"""The loss in score without each band and channel, as bars and on the scalp."""

from contextlib import suppress

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator

from anesflow import drawing, terms
from anesflow.errors import UserError
from anesflow.signals.topomap import HEAD_RADIUS, plane_positions, topomap_matrix
from anesflow.summarise.outcome import Outcome

_MOST_BARS = 12


def _bars(ax: Axes, rows: pd.DataFrame, unit: str) -> None:
    errors = (rows["ci_high"] - rows["loss"]).fillna(0)
    places = range(len(rows))
    ax.barh(places, rows["loss"], xerr=errors, color=drawing.colour(0), error_kw={"lw": 0.8})
    ax.set_yticks(places, rows["name"])
    ax.axvline(0, color=drawing.INK, lw=0.6)
    ax.xaxis.set_major_locator(MaxNLocator(4))
    ax.set(xlabel=unit, ylim=(max(len(rows), 4) - 0.4, -0.6))


def _scalp(ax: Axes, rows: pd.DataFrame, sites: list[str], net: str | None, unit: str) -> None:
    matrix = topomap_matrix(sites, net, 80)
    limit, edge = rows["loss"].abs().max() or 1.0, HEAD_RADIUS
    image = ax.imshow(
        np.ma.masked_where(~matrix.any(axis=2), matrix @ rows["loss"].to_numpy()),
        extent=(-edge, edge, -edge, edge),
        cmap="RdBu_r",
        vmin=-limit,
        vmax=limit,
    )
    ax.add_patch(Circle((0, 0), edge, fill=False, color=drawing.INK, lw=1.5))
    ax.plot([-0.06, 0, 0.06], [edge, edge + 0.06, edge], color=drawing.INK, lw=1.5)
    ax.plot(*plane_positions(sites, net).T, ".", color=drawing.INK, ms=3)
    ax.set(xlim=(-edge - 0.02, edge + 0.02), ylim=(-edge - 0.02, edge + 0.08))
    ax.figure.colorbar(image, ax=ax, shrink=0.8, label=unit)


def reliance_plot(outcome: Outcome, rows: pd.DataFrame) -> Figure:
    """`rows` are those of one condition."""
    number = rows["condition"].iloc[0]
    unit = drawing.wrapped(f"Rise in MAE ({terms.error_unit([outcome.conditions[number]])})")
    if outcome.spec.classification:
        rows = rows.assign(**rows[["loss", "ci_low", "ci_high"]] * 100)
        unit = "Accuracy lost (points)"
    bands, channels = (rows[rows["part"] == part] for part in ("band", "channel"))
    figure, axes = drawing.panels(3, 3, 2.4)
    axes[0].set_title(drawing.wrapped(outcome.title(number)), loc="left", fontweight="bold")
    axes[0].set_visible(len(bands) > 0)
    _bars(axes[0], bands, unit)
    _bars(axes[1], channels.nlargest(_MOST_BARS, "loss"), unit)
    axes[2].axis("off")
    condition = outcome.conditions[number]
    sites = [site for name in channels["name"] if (site := condition.sites[name])]
    if len(sites) == len(channels) >= 4:
        with suppress(UserError):
            _scalp(axes[2], channels, sites, condition.net, unit)
    return figure
