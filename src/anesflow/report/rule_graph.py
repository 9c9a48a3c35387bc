"""Laying the rule graph out from left to right, so that the report needs no Graphviz."""

from graphlib import TopologicalSorter
from typing import NamedTuple

from anesflow.contracts.report import RuleGraph

BOX_WIDTH, BOX_HEIGHT, _COLUMN, _ROW = 96, 46, 132, 62


class Box(NamedTuple):
    x: float
    y: float
    jobs: int


class Layout(NamedTuple):
    boxes: dict[str, Box]
    edges: list[tuple[float, float, float, float]]
    size: tuple[int, int]
    box: tuple[int, int] = (BOX_WIDTH, BOX_HEIGHT)


def lay_out(graph: RuleGraph) -> Layout:
    parents = {rule: {a for a, b in graph.edges if b == rule} for rule in graph.jobs}
    ancestors: dict[str, set[str]] = {}
    columns: dict[int, list[str]] = {}
    depth: dict[str, int] = {}
    for rule in TopologicalSorter(parents).static_order():
        ancestors[rule] = parents[rule].union(*(ancestors[parent] for parent in parents[rule]))
        depth[rule] = max((depth[parent] + 1 for parent in parents[rule]), default=0)
        columns.setdefault(depth[rule], []).append(rule)
    height = _ROW * max(map(len, columns.values()))
    boxes = {
        rule: Box(
            x=2 + column * _COLUMN,
            y=height / 2 + (sorted(rules).index(rule) - (len(rules) - 1) / 2) * _ROW,
            jobs=graph.jobs[rule],
        )
        for column, rules in sorted(columns.items())
        for rule in sorted(rules)
    }
    # An edge that a longer path implies would only cross the boxes between.
    edges = [
        (boxes[a].x + BOX_WIDTH, boxes[a].y, boxes[b].x, boxes[b].y)
        for a, b in graph.edges
        if not any(a in ancestors[other] for other in parents[b])
    ]
    width = (len(columns) - 1) * _COLUMN + BOX_WIDTH + 4
    return Layout(boxes, edges, (width, height))
