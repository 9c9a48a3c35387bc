"""The `report` stage."""

from anesflow.config.dataset import State, Target
from anesflow.contracts.base import Contract


class RuleGraph(Contract):
    # How many, by rule.
    jobs: dict[str, int]
    edges: list[tuple[str, str]]


class DatasetFacts(Contract):
    agent: str
    simulated: bool
    excluded: tuple[str, ...]
    recordings: int
    rates: list[float]
    # By participant and state.
    minutes: dict[str, dict[str, float]]
    states: dict[str, State]
    targets: dict[str, Target]


class ReportSpec(Contract):
    title: str
    # The keys of their jobs, by name.
    experiments: dict[str, str]
    models: dict[str, str]
    datasets: dict[str, DatasetFacts]
    graph: RuleGraph
    warnings: list[str]
