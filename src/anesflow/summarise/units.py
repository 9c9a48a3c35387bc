"""Whether errors are in one unit, and what can be tested if they are not."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from anesflow.config.dataset import distinct_units
from anesflow.errors import listing
from anesflow.summarise.shared_time import Side
from anesflow.wording import METRICS_WITH_UNIT

# Values of one target that are so many times as large in another dataset are in another unit.
_OTHER_MAGNITUDE = 50


@dataclass(frozen=True)
class Scale:
    target: str
    dataset: str
    # Of its `range`.
    extent: float | None
    largest: float
    unit: str | None = None


@dataclass(frozen=True)
class Choice:
    """The metric to test, None if there is none, and what the reader must be told."""

    metric: str | None
    caution: str = ""


def scales_of(sides: Sequence[Side]) -> list[Scale]:
    scales = []
    for side in sides:
        extents, units = side.described.extents, side.described.units
        for dataset, values in side.rows.groupby("dataset")["y_true"]:
            largest = values.abs().max()
            scales.append(
                Scale(side.target, dataset, extents[dataset], largest, units.get(dataset))
            )
    return scales


def _stated(scales: list[Scale]) -> list[str | None]:
    return distinct_units(scale.unit for scale in scales if scale.unit)


def _is_one_unit(scales: list[Scale]) -> bool:
    if len(_stated(scales)) > 1:
        return False
    extents = [scale.extent for scale in scales if scale.extent]
    if extents and not math.isclose(min(extents), max(extents)):
        return False
    if len(extents) == len(scales):
        return True
    largest: dict[str, float] = {}
    for scale in scales:
        largest[scale.dataset] = max(largest.get(scale.dataset, 0), scale.largest)
    sizes = [size for size in largest.values() if size] or [1]
    is_alike = max(sizes) < _OTHER_MAGNITUDE * min(sizes)
    is_stated = all(scale.unit for scale in scales)
    return is_alike and (is_stated or len({scale.target for scale in scales}) == 1)


def choose_metric(metric: str, sides: Sequence[Side]) -> Choice:
    if metric not in METRICS_WITH_UNIT or _is_one_unit(scales := scales_of(sides)):
        return Choice(metric)
    names = listing(dict.fromkeys(f"{scale.target} in {scale.dataset}" for scale in scales))
    if all(scale.extent for scale in scales):
        return Choice(
            "nmae",
            f"The errors of {names} are in different units, so nmae, the MAE over each target's "
            f"range, stands in for {metric} in any test. Do not compare or pool their {metric}.",
        )
    if len(stated := _stated(scales)) > 1:
        return Choice(
            None,
            f"The errors of {names} are in different units ({listing(map(str, stated))}), so "
            f"{metric} is not tested. If these are one unit, give each target the same `unit`.",
        )
    if all(scale.extent in (None, 1) and 0.1 < scale.largest <= 1 for scale in scales):
        return Choice(
            metric,
            f"No value of {names} is above 1, so their errors are taken to be in one unit. "
            "Give each target a `range` to settle it.",
        )
    return Choice(
        None,
        f"The errors of {names} are not known to be in the same unit, so {metric} is not tested. "
        "Give each target a `range`, or choose a statistics.metric without a unit, such as r.",
    )
