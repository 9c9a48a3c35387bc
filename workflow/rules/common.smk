from anesflow.runtime.engine import Engine
from anesflow.runtime.run import Run

# There is no `configfile:` directive, which would merge the demo into every study.
RUN = Run(Engine(workflow), config)
GRAPH = RUN.graph


# An output's path holds a hash of all that determines it, so no input's date matters.
def inputs(wildcards):
    return [ancient(path) for path in RUN.inputs(wildcards.key)]


def table_inputs(key):
    return lambda wildcards: RUN.table_inputs(key)


def report_inputs(wildcards):
    return [ancient(path) for path in RUN.report_inputs()]


def gate_inputs(wildcards):
    return GRAPH.gate_inputs(wildcards.key)


def ticket(wildcards):
    return GRAPH.ticket(wildcards.key)


def threads_of(wildcards):
    return GRAPH.jobs[wildcards.key].threads


def memory(key=None):
    return lambda wildcards, attempt: GRAPH.mem_mb(key or wildcards.key, attempt)


def minutes(key=None):
    return lambda wildcards, attempt: GRAPH.runtime(key or wildcards.key, attempt)


def local_gpu_share(wildcards):
    return RUN.local_gpu_share()


onstart:
    RUN.start()


onsuccess:
    RUN.succeed()


onerror:
    RUN.fail()
