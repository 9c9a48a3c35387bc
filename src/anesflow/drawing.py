"""How figures look."""

import math
import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib import RcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.container import Container
from matplotlib.figure import Figure

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555", "#9A8F00")
_MARKERS = "os^Dv<>P"
INK, FAINT = "#1d2733", "#b8c0c9"
WIDTH = 9.0

RC = RcParams(
    {
        "font.size": 9,
        "axes.titlesize": 9,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.edgecolor": "#6b7683",
        "legend.frameon": False,
        "figure.constrained_layout.use": True,
        "svg.hashsalt": "anesflow",
        "text.parse_math": False,  # A $ in a user's name is a $.
    }
)


def colour(place: int) -> str:
    return _COLOURS[place % len(_COLOURS)]


def marker(place: int) -> str:
    return _MARKERS[(place + place // len(_MARKERS)) % len(_MARKERS)]


def wrapped(text: str, width: int = 30) -> str:
    return textwrap.fill(text, width, max_lines=3, placeholder="…")


def panels(
    count: int, columns: int, height: float, sharey: bool = False
) -> tuple[Figure, list[Axes]]:
    """A figure with `count` axes in rows of at most `columns`."""
    rows = math.ceil(count / columns)
    used = math.ceil(count / rows)
    width = WIDTH if columns == 1 else min(WIDTH, max(1.25 * WIDTH * used / columns, 4.5))
    figure = Figure(figsize=(width, 0.6 + height * rows))
    axes = list(figure.subplots(rows, used, squeeze=False, sharey=sharey).flat)
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def legend(
    figure: Figure,
    handles: Sequence[Artist | Container],
    labels: list[str],
    title: str | None = None,
) -> None:
    labels = [wrapped(label, 26) for label in labels]
    # Its stubs lack the containers of bars and error bars, which it takes.
    figure.legend(  # type: ignore[call-overload]
        handles, labels, title=title, loc="outside right center", alignment="left", borderpad=1
    )


def label(figure: Figure, cautions: list[str]) -> None:
    if cautions:
        figure.suptitle(". ".join(cautions), x=0.995, ha="right", color="#9a5b00", fontsize=8)


def decibels(power: np.ndarray) -> np.ndarray:
    return 10 * np.log10(power + 1e-6)


def draw_spectrogram(ax: Axes, freqs: np.ndarray, powers: np.ndarray, minutes: float) -> None:
    levels = decibels(powers).T
    image = ax.imshow(
        levels,
        aspect="auto",
        origin="lower",
        extent=(0, minutes, freqs[0], freqs[-1]),
        interpolation="none",
        vmin=np.percentile(levels, 3),
        vmax=np.percentile(levels, 99.5),
    )
    ax.set(xlabel="Minutes", ylabel="Hz")
    ax.figure.colorbar(image, ax=ax, pad=0.01, label="dB")


def tidy(text: str, width: int) -> str:
    """A user's text on one short line."""
    line = " ".join("".join(c if c.isprintable() else " " for c in text).split())
    return line if len(line) <= width else f"{line[: width - 1]}…"
