"""All that explorer.js draws: scores and quality as dots, and the views that a click opens."""

from dataclasses import dataclass, field
from typing import NamedTuple

from pydantic_core import to_json

from anesflow import terms, wording
from anesflow.contracts.prepare import CleanRecord
from anesflow.contracts.report import Preparation, ReportSpec
from anesflow.contracts.summary import Row, Summary
from anesflow.report import quality
from anesflow.report.courses import Allowance, Course, allowance, courses, labels_of
from anesflow.report.packing import Pack, as_text
from anesflow.report.spectrograms import Spectrogram, colour_limits, columns_for, spectrogram
from anesflow.store import Store

_MOST_STRIPS = 12


class Dot(NamedTuple):
    value: float
    words: str
    link: str | None


@dataclass(frozen=True)
class Strip:
    title: str
    dots: list[Dot]


@dataclass(frozen=True)
class ConditionView:
    title: str
    lines: list[str]
    quantity: str
    courses: list[Course]
    # By the place of the person.
    scores: dict[int, str]


@dataclass(frozen=True)
class ExperimentView:
    name: str
    simulated: bool
    optimistic: list[bool]
    classification: bool
    labels: list[str]
    is_percent: bool
    strips: list[Strip]
    conditions: list[ConditionView]


@dataclass(frozen=True)
class PreparationView:
    name: str
    strips: list[Strip]
    recordings: list[quality.Inspected]


@dataclass(frozen=True)
class RecordingView:
    name: str
    person: int
    simulated: bool
    seconds: float
    spectrogram: Spectrogram


@dataclass
class Views:
    people: list[str] = field(default_factory=list)
    recordings: list[RecordingView] = field(default_factory=list)
    colour_limits: tuple[float, float] = (0, 1)
    experiments: list[ExperimentView] = field(default_factory=list)
    preparations: list[PreparationView] = field(default_factory=list)


def _strip(title: str, dots: list[Dot]) -> Strip:
    return Strip(title, sorted(dots, key=lambda dot: dot.value))


class Explorer:
    """An anonymous report gets the dots alone, and no signal or prediction is read for it."""

    def __init__(self, spec: ReportSpec, summaries: list[Summary], store: Store) -> None:
        self.spec, self.store, self.pack, self.views = spec, store, Pack(), Views()
        self.left_out: list[str] = []
        self.people: dict[tuple[object, object], int] = {}
        self.allowed = Allowance(0, 0)
        if not spec.anonymous:
            self.allowed = allowance(summaries, spec.recordings)
            self._add_recordings()
        self.views.experiments = list(map(self._experiment, summaries))
        self.views.preparations = list(map(self._preparation, spec.preparations))
        if count := spec.preparations_left_out:
            self.left_out.append(
                f"The dots of quality, for {count} of the {count + len(spec.preparations)} ways "
                "in which recordings are prepared. Each experiment's quality.tsv has its own."
            )

    def link(self, row: Row, experiment: str) -> str | None:
        """To the view of a row of scores."""
        person, condition = self.people.get((row["dataset"], row["participant"])), row["condition"]
        if person is None or not isinstance(condition, int) or condition >= self.allowed.conditions:
            return None
        return f"#person/{list(self.spec.experiments).index(experiment)}/{condition}/{person}"

    @property
    def texts(self) -> tuple[str, str]:
        return as_text(to_json(self.views, inf_nan_mode="null")), as_text(bytes(self.pack.data))

    def _add_recordings(self) -> None:
        columns, views = columns_for(len(self.spec.recordings)), self.views
        for facts in self.spec.recordings:
            prefix = f"{facts.dataset} " * (len(self.spec.datasets) > 1)
            person = self.people.setdefault((facts.dataset, facts.participant), len(self.people))
            if person == len(views.people):
                views.people.append(f"{prefix}sub-{facts.participant}")
            drawn = spectrogram(self.store, facts, columns, self.pack)
            simulated = self.spec.datasets[facts.dataset].simulated
            views.recordings.append(
                RecordingView(prefix + facts.name, person, simulated, facts.seconds, drawn)
            )
        views.colour_limits = colour_limits(bytes(self.pack.data))
        if any(recording.spectrogram.seconds > 1.5 for recording in views.recordings):
            self.left_out.append(
                f"Detail in time: a recording's spectrogram has at most {columns} columns, and its "
                f"predictions at most {self.allowed.points} points. predictions.parquet has all."
            )

    def _experiment(self, summary: Summary) -> ExperimentView:
        metric, count = summary.statistics.metric, len(summary.conditions)
        dots: dict[tuple[object, object], list[Dot]] = {}
        scores: dict[object, dict[int, str]] = {}
        for row in summary.tables["scores"]:
            if isinstance(value := row[metric], int | float):
                condition = summary.conditions[int(str(row["condition"]))]
                scored = wording.score_with_unit(value, metric, condition)
                words = f"{wording.METRIC_NAMES[metric]} {scored}"
                dot = Dot(value, f"{row['person']}: {words}", self.link(row, summary.name))
                dots.setdefault((row["condition"], row["held_out"]), []).append(dot)
                if dot.link:
                    person = self.people[row["dataset"], row["participant"]]
                    own = scores.setdefault(row["condition"], {})
                    own[person] = f"{words}, held out by {row['held_out']}"
        strips = [
            _strip(" · ".join(filter(None, [c.title, cohort * (len(summary.cohorts) > 1)])), found)
            for number, c in enumerate(summary.conditions[:_MOST_STRIPS])
            for cohort in summary.cohorts
            if (found := dots.get((number, cohort)))
        ]
        if count > _MOST_STRIPS:
            self.left_out.append(f"{summary.name}: the dots of all but {_MOST_STRIPS} conditions.")
        traced = []
        if not self.spec.anonymous:
            traced = courses(self.store, summary, self.spec.recordings, self.allowed, self.pack)
            if len(traced) < count:
                self.left_out.append(
                    f"{summary.name}: the time courses of all but the first {len(traced)} of its "
                    f"{count} conditions. predictions.parquet has all."
                )
        conditions = [
            ConditionView(
                title=c.title,
                lines=c.classes if summary.classification else ["Predicted", "Measured"],
                quantity="Probability" if summary.classification else terms.target_label([c]),
                courses=own,
                scores=scores.get(number, {}),
            )
            for number, (c, own) in enumerate(zip(summary.conditions, traced, strict=False))
        ]
        return ExperimentView(
            name=summary.name,
            simulated=bool(summary.simulated),
            optimistic=[condition.optimistic for condition in summary.conditions],
            classification=summary.classification,
            labels=labels_of(summary),
            is_percent=metric in wording.PERCENT_METRICS,
            strips=strips,
            conditions=conditions,
        )

    def _preparation(self, preparation: Preparation) -> PreparationView:
        number = self.spec.preparations.index(preparation)
        dots: dict[str, list[Dot]] = {}
        inspected = []
        for place, cleaned in enumerate(preparation.recordings):
            if self.spec.anonymous:
                measures = quality.counted(CleanRecord.read(self.store, cleaned.key).quality)
                name, link = "A recording", None
            else:
                facts = self.spec.recordings[cleaned.recording]
                inspected.append(quality.inspect(self.store, cleaned, facts, self.pack))
                measures = quality.measured(inspected[-1])
                name = self.views.recordings[cleaned.recording].name
                link = f"#recording/{number}/{place}"
            for measure, value in measures.items():
                if value is not None:
                    rounded = float(f"{value:.3g}")
                    dots.setdefault(measure, []).append(Dot(rounded, f"{name}: {rounded:g}", link))
        strips = [_strip(measure, own) for measure, own in dots.items()]
        return PreparationView(preparation.name, strips, inspected)
