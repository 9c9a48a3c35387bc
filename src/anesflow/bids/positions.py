"""Which electrode of an electrodes.tsv lies at which 10-20 site."""

import math
import re
from collections.abc import Mapping, Sequence

from anesflow.electrodes import TEN_TWENTY
from anesflow.files.table import Table

Point = Sequence[float]

# On a sphere, in degrees: down from the vertex, and round from the nose to the left.
# fmt: off
_LEFT_AND_MIDLINE = {
    "Fpz": (92, 0), "AFz": (69, 0), "Fz": (46, 0), "FCz": (23, 0), "Cz": (0, 0), "CPz": (23, 180),
    "Pz": (46, 180), "POz": (69, 180), "Oz": (92, 180), "Iz": (115, 180), "Fp1": (92, 18),
    "AF7": (92, 36), "AF3": (74, 25), "F1": (50, 22), "F3": (60, 39), "F5": (75, 49),
    "F7": (92, 54), "FT7": (92, 72), "FC5": (72, 69), "FC3": (50, 62), "FC1": (32, 45),
    "C1": (23, 90), "C3": (46, 90), "C5": (69, 90), "T3": (92, 90), "TP7": (92, 108),
    "CP5": (72, 111), "CP3": (50, 118), "CP1": (32, 135), "P1": (50, 158), "P3": (60, 141),
    "P5": (75, 131), "T5": (92, 126), "P9": (115, 126), "PO7": (92, 144), "PO3": (74, 155),
    "O1": (92, 162),
}
# fmt: on
_ANGLES = _LEFT_AND_MIDLINE | {
    f"{site[:-1]}{int(site[-1]) + 1}": (down, -around)
    for site, (down, around) in _LEFT_AND_MIDLINE.items()
    if site[-1] != "z"
}
# In degrees; ten are about 16 mm. Heads are no spheres, and the finer sites lie closer together.
_NEAR_TEN_TWENTY, _NEAR_OTHER = 15.0, 6.5
# A cap's own pin keeps its site unless it is this far off, or another pin is clearly nearer.
_OFF_THE_CAP, _CLEARLY_NEARER = 20.0, 9.0
FEWEST_FOR_A_SPHERE = 12
_NOSE_ALONG_X = re.compile(r"CTF|EEGLAB|4D|BTI|KIT|YOKOGAWA|\bALS\b", re.IGNORECASE)
_NOSE_ALONG_Y = re.compile(r"CapTrak|Neuromag|ACPC|MNI|Talairach|fsaverage|\bRAS\b", re.IGNORECASE)


def read_points(table: Table) -> dict[str, Point]:
    if not all(map(table.has, "xyz")):
        return {}
    points: dict[str, Point] = {}
    for name, *cells in zip(table.column("name"), *map(table.numbers, "xyz"), strict=True):
        point = [cell for cell in cells if cell is not None]
        if name and len(point) == 3 and any(point):
            points[name] = point
    return points


def states_axes(system: str) -> bool:
    return bool(_NOSE_ALONG_X.search(system) or _NOSE_ALONG_Y.search(system))


def _centre(points: Sequence[Point]) -> Point | None:
    """Of the least-squares sphere; None if the points lie in a plane."""
    mean = [sum(axis) / len(points) for axis in zip(*points, strict=True)]
    shifted = [[a - b for a, b in zip(point, mean, strict=True)] for point in points]
    rows = [
        [sum(p[i] * p[j] for p in shifted) for j in range(3)]
        + [sum(p[i] * math.hypot(*p) ** 2 for p in shifted) / 2]
        for i in range(3)
    ]
    spread = sum(rows[i][i] for i in range(3))
    for i in range(3):
        if rows[i][i] <= 0.01 * spread:
            return None
        pivot = [value / rows[i][i] for value in rows[i]]
        rows = [[a - row[i] * b for a, b in zip(row, pivot, strict=True)] for row in rows]
        rows[i] = pivot
    return [origin + row[3] for origin, row in zip(mean, rows, strict=True)]


def _degrees_from(site: str, direction: Point) -> float:
    down, around = map(math.radians, _ANGLES[site])
    target = (-math.sin(down) * math.sin(around), math.sin(down) * math.cos(around), math.cos(down))
    return math.degrees(2 * math.asin(min(math.dist(target, direction) / 2, 1)))


def _assign(directions: Mapping[str, Point], expected: Mapping[str, str]) -> dict[str, str]:
    offers = []
    for site in _ANGLES:
        is_main = site in TEN_TWENTY
        away = {name: _degrees_from(site, direction) for name, direction in directions.items()}
        nearest = min(away, key=away.__getitem__)
        limit = min(_OFF_THE_CAP, away[nearest] + _CLEARLY_NEARER)
        if own := [name for name in away if expected.get(name) == site and away[name] <= limit]:
            offers.append((not is_main, 0.0, own[0], site))
        elif away[nearest] <= (_NEAR_TEN_TWENTY if is_main else _NEAR_OTHER):
            offers.append((not is_main, away[nearest], nearest, site))
    sites: dict[str, str] = {}
    for *_, name, site in sorted(offers):
        sites.setdefault(name, site)
    return sites


def agrees(sites: Mapping[str, str], expected: Mapping[str, str]) -> bool:
    return sum(sites.get(name) == site for name, site in expected.items()) > len(expected) / 2


def sites_by_position(
    points: Mapping[str, Point], system: str, expected: Mapping[str, str]
) -> dict[str, str]:
    """The site of each electrode that has one. `expected` is what their names suggest."""
    if len(points) < FEWEST_FOR_A_SPHERE or not (centre := _centre(list(points.values()))):
        return {}
    as_given: dict[str, Point] = {}
    for name, point in points.items():
        radius = math.dist(point, centre) or 1.0
        as_given[name] = [(a - b) / radius for a, b in zip(point, centre, strict=True)]
    turned = {name: (-y, x, z) for name, (x, y, z) in as_given.items()}
    if _NOSE_ALONG_X.search(system):
        return _assign(turned, expected)
    if (
        expected
        and not states_axes(system)
        and agrees(found := _assign(turned, expected), expected)
    ):
        return found
    return _assign(as_given, expected)
