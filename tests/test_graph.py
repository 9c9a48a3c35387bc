"""When Snakemake may be spared the jobs behind an experiment's tables."""

import os
from pathlib import Path

import pytest

from anesflow.runtime.graph import Graph, Node


def finished_graph(folder, fold_is_done=True):
    jobs = {
        "fold": Node("fit", "", fold_is_done, [], 1, 1, 1),
        "tables": Node("summarise", "", False, ["fold"], 1, 1, 1),
    }
    graph = Graph(str(folder), jobs, {"main": "tables"}, {}, "report", [], "run")
    for date, key in enumerate(jobs, start=1):
        for path in map(Path, graph.outputs(key)):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.touch()
            os.utime(path, (date, date))
    return graph


def test_tables_are_up_to_date_only_if_their_folds_are_done(tmp_path):
    assert finished_graph(tmp_path).is_up_to_date("tables")
    assert not finished_graph(tmp_path, fold_is_done=False).is_up_to_date("tables")


@pytest.mark.parametrize(
    ("change", "key"), [(os.utime, "fold"), (os.remove, "fold"), (os.remove, "tables")]
)
def test_a_newer_fold_or_a_missing_file_ends_that(tmp_path, change, key):
    graph = finished_graph(tmp_path)
    change(graph.outputs(key)[0])
    assert not graph.is_up_to_date("tables")
