"""Snakemake's internals are still what runtime/engine.py takes them for."""

import inspect
import json
import re
import subprocess
import sys
from importlib.metadata import version

from anesflow.runtime import engine
from anesflow.runtime.graph import Graph, Node

USED = sorted(set(re.findall(r"self\._workflow\.([\w.]+)", inspect.getsource(engine))))

SNAKEFILE = """
import json
from operator import attrgetter
from pathlib import Path
from anesflow.runtime.engine import Engine

def lacks(attribute):
    try:
        attrgetter(attribute)(workflow)
    except AttributeError:
        return True
    return False

onstart:
    Path("lacking.json").write_text(json.dumps(list(filter(lacks, config["used"]))))
    engine = Engine(workflow)
    engine.offer_resource("ours", 2)
    given = engine.config_files
    engine.give_cluster_jobs(Path("frozen.json"))
    Path("seen.json").write_text(json.dumps({
        "is_module": engine.is_module,
        "uses_conda": engine.uses_conda,
        "config_files": [path.name for path in given],
        "overrides": engine.overrides,
        "is_forced": engine.is_forced,
        "reruns_by_date_alone": engine.reruns_by_date_alone,
        "only_count_jobs": engine.only_count_jobs(),
        "is_local": engine.is_local,
        "has_executed": engine.has_executed,
        "outputs_to_make": engine.outputs_to_make(),
        "slurm_job_name": engine.slurm_job_name(),
        "give_cluster_jobs": "frozen.json" in workflow.spawned_job_args_factory.get_configfiles_arg(),
    }))

rule one:
    output: touch("made")
"""


def changed(package, what):
    return f"{package} {version(package)} has changed {what}. Mend anesflow/runtime/engine.py."


def test_snakemake_has_all_that_we_use_of_it(tmp_path):
    (tmp_path / "Snakefile").write_text(SNAKEFILE)
    (tmp_path / "given.json").write_text(json.dumps({"used": [*USED, "dag.no_such_thing"]}))
    options = ["--cores=1", "--forceall", "--configfile=given.json", "--config", "answer=42"]
    command = [sys.executable, "-m", "snakemake", *options]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (tmp_path / "lacking.json").exists(), done.stderr
    *lacking, planted = json.loads((tmp_path / "lacking.json").read_text())
    assert planted == "dag.no_such_thing" and "scheduler.job_rate_limiter" in USED
    assert not lacking, changed("snakemake", ", ".join(f"workflow.{name}" for name in lacking))
    assert done.returncode == 0, changed("snakemake", f"this:\n{done.stderr}")
    seen = json.loads((tmp_path / "seen.json").read_text())
    for name, expected in {
        "is_module": False,
        "uses_conda": False,
        "config_files": ["given.json"],
        "overrides": {"answer": 42},
        "is_forced": True,
        "reruns_by_date_alone": False,
        "only_count_jobs": False,
        "is_local": True,
        "has_executed": True,
        "outputs_to_make": ["made"],
        "slurm_job_name": None,
        "give_cluster_jobs": True,
    }.items():
        assert seen[name] == expected, changed("snakemake", f"what Engine.{name} rests on")


def test_a_cluster_job_thaws_its_graph_without_pydantic():
    node = Node("fit", "a fold", False, ["earlier"], threads=2, mem_mb=900, runtime=15)
    graph = Graph("results", {"key": node}, {"main": "summary"}, {}, "report", ["main"], "run")
    code = (
        "import sys; from anesflow.runtime.run import Graph;"
        "print(Graph.thawed(sys.argv[1]), 'pydantic' in sys.modules)"
    )
    said = subprocess.check_output([sys.executable, "-c", code, graph.frozen()], text=True)
    assert said.strip() == f"{graph} False"


def test_the_slurm_plugin_names_a_runs_jobs():
    from snakemake_executor_plugin_slurm import Executor

    is_set = "self.run_uuid =" in inspect.getsource(Executor)
    assert is_set, changed("snakemake-executor-plugin-slurm", "Executor.run_uuid")
