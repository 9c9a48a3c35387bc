"""The `report` stage."""

from collections import Counter
from typing import Literal

from anesflow.config.dataset import State, Target
from anesflow.contracts.base import Contract

Step = Literal["dataset", "preparation", "folds", "result", "report"]


class JobGroup(Contract):
    """The jobs that one box of the graph stands for. A shared job is in several groups."""

    step: Step
    # The dataset or experiment.
    owner: str
    name: str
    keys: list[str]
    # The places of other groups.
    after: list[int]


class JobGraph(Contract):
    # Each job's rule, by its key.
    rules: dict[str, str]
    groups: list[JobGroup]

    @property
    def jobs(self) -> Counter[str]:
        """How many, by rule."""
        return Counter(self.rules.values())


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
    # By the targets that have one.
    units: dict[str, str] = {}


class Filtered(Contract):
    key: str
    band: tuple[float, float]


class RecordingFacts(Contract):
    dataset: str
    participant: str
    name: str
    seconds: float
    # From the start of its first state to the end of its last.
    labelled: tuple[float, float]
    # Of the ways in which it is filtered, the one with the widest band.
    widest: Filtered


class Cleaned(Contract):
    # Its place among the recordings.
    recording: int
    filtered: Filtered
    key: str


class Preparation(Contract):
    """One way to filter, cut and clean, and the recordings that went through it."""

    name: str
    recordings: list[Cleaned]


class ReportSpec(Contract):
    title: str
    # The keys of their jobs, by name.
    experiments: dict[str, str]
    models: dict[str, str]
    datasets: dict[str, DatasetFacts]
    recordings: list[RecordingFacts]
    preparations: list[Preparation]
    graph: JobGraph
    warnings: list[str]
    preparations_left_out: int = 0
    anonymous: bool = False
    # The keys of the jobs that this run does. They are filled in as it starts, when the report
    # already has its key, for a run that changes nothing must do nothing.
    computed: list[str] | None = None
