"""How metrics are named and figures look."""

import math
import textwrap
from typing import Any

from matplotlib.figure import Figure

METRIC_NAMES = {
    "accuracy": "Accuracy",
    "balanced_accuracy": "Balanced accuracy",
    "f1": "F1",
    "auc": "AUC",
    "loss": "Loss",
    "mae": "MAE",
    "rmse": "RMSE",
    "r2": "R²",
    "r": "r",
    "ccc": "Concordance",
    "pk": "Pk",
    "nmae": "MAE / range",
    "seed_sd": "SD over seeds",
}
PERCENT_METRICS = ("accuracy", "balanced_accuracy", "mdape")
LOWER_IS_BETTER = ("loss", "mae", "rmse", "nmae")

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555", "#9A8F00")
_MARKERS = "os^Dv<>P"
INK, FAINT = "#1d2733", "#b8c0c9"
WIDTH = 9.0

RC: dict[Any, Any] = {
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


def colour(place: int) -> str:
    return _COLOURS[place % len(_COLOURS)]


def marker(place: int) -> str:
    return _MARKERS[(place + place // len(_MARKERS)) % len(_MARKERS)]


def wrapped(text: str, width: int = 30) -> str:
    return textwrap.fill(text, width, max_lines=3, placeholder="…")


def panels(count: int, columns: int, height: float, **shared: Any) -> tuple[Figure, list[Any]]:
    """A figure with `count` axes in rows of at most `columns`."""
    rows = math.ceil(count / columns)
    used = math.ceil(count / rows)
    width = WIDTH if columns == 1 else min(WIDTH, max(1.25 * WIDTH * used / columns, 4.5))
    figure = Figure(figsize=(width, 0.6 + height * rows))
    axes = list(figure.subplots(rows, used, squeeze=False, **shared).flat)
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def legend(figure: Figure, handles: list[Any], labels: list[str], title: str | None = None) -> None:
    labels = [wrapped(label, 26) for label in labels]
    figure.legend(
        handles, labels, title=title, loc="outside right center", alignment="left", borderpad=1
    )


def label(figure: Figure, cautions: list[str]) -> None:
    if cautions:
        figure.suptitle(". ".join(cautions), x=0.995, ha="right", color="#9a5b00", fontsize=8)
