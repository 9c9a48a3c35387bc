"""What the figures' axes share."""

from matplotlib.axis import Axis
from matplotlib.ticker import PercentFormatter

from anesflow import drawing
from anesflow.summarise.outcome import Outcome
from anesflow.wording import PERCENT_METRICS, metric_label


def label_metric(axis: Axis, outcome: Outcome, metric: str) -> None:
    if metric in PERCENT_METRICS:
        axis.set_major_formatter(PercentFormatter(1))
    axis.set_label_text(drawing.wrapped(metric_label(metric, outcome.conditions), 36))
