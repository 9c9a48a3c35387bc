"""What a run would train, why, and for how long."""

from collections import Counter
from dataclasses import dataclass

from anesflow.contracts.fold import FoldRecord, FoldSpec, Task
from anesflow.plan.build import Plan
from anesflow.plan.experiments import PlannedCondition
from anesflow.plan.history import read_history, reasons_to_train
from anesflow.store import FOLD_RULES, digest


@dataclass(frozen=True)
class Outlook:
    name: str
    done: int
    reasons: Counter[str]
    seconds: float | None


def _kind(spec: Task) -> str:
    return digest([spec.model.given(), len(spec.input.channels), spec.input.samples])


class _Pace:
    """Seconds per unit of work in finished folds: of the same shape, or else the same model."""

    def __init__(self, plan: Plan) -> None:
        self.totals: dict[str, list[float]] = {}
        for path in (plan.store.root / "folds").glob("*/fold.json"):
            record = FoldRecord.read(plan.store, path.parent.name)
            for kind in (_kind(record), record.model.name):
                totals = self.totals.setdefault(kind, [0, 0, 0, 0])
                parts = (1, record.seconds, record.training_seconds, record.work)
                totals[:] = [total + part for total, part in zip(totals, parts, strict=True)]

    def seconds(self, spec: FoldSpec) -> float | None:
        totals = self.totals.get(_kind(spec)) or self.totals.get(spec.model.name)
        if totals is None:
            return None
        count, whole, training, work = totals
        return (whole - training) / count + training / work * spec.work


def outlook(plan: Plan) -> list[Outlook]:
    history, pace, outlooks = read_history(plan), _Pace(plan), []
    counted: set[str] = set()
    for name, conditions in plan.experiments.items():
        reasons: dict[str, str] = {}
        for planned in conditions:
            reasons |= reasons_to_train(plan, name, planned, history.get(name))
        folds = {key: spec for planned in conditions for key, spec in planned.folds.items()}
        times = [pace.seconds(folds[key]) for key in reasons.keys() - counted]
        reasons |= dict.fromkeys(reasons.keys() & counted, "shared with an experiment above")
        counted |= reasons.keys()
        done = len(folds) - len(reasons)
        seconds = None if None in times else sum(filter(None, times))
        outlooks.append(Outlook(name, done, Counter(reasons.values()), seconds))
    return outlooks


def _duration(seconds: float | None) -> str:
    if seconds is None:
        return "no estimate until a fold of each model has finished"
    unit, size = ("h", 3600) if seconds >= 5400 else ("min", 60) if seconds >= 90 else ("s", 1)
    return f"about {seconds / size:.{int(unit == 'h')}f} {unit} of job time"


def _cost_of_tuning(name: str, conditions: list[PlannedCondition]) -> str:
    firsts = [planned.candidates[0] for planned in conditions]
    outer = sum(len({e.fold.key for e in one.evaluations} | _exported(one)) for one in firsts)
    inner = sum(len(one.folds) for one in firsts) - outer
    count = len(conditions[0].candidates)
    return (
        f"{name}: tuning takes {count} candidates × ({outer} outer + {inner} inner folds) = "
        f"{count * (outer + inner):,} folds"
    )


def _exported(planned: PlannedCondition) -> set[str]:
    return {planned.exported.key} if planned.exported else set()


def describe(plan: Plan) -> str:
    outlooks = outlook(plan)
    tuned = {name: own for name, own in plan.experiments.items() if own[0].candidates}
    lines = [_cost_of_tuning(name, conditions) for name, conditions in tuned.items()]
    for view in outlooks:
        pending = view.reasons.total()
        time = f" ({_duration(view.seconds)})" if pending else ""
        lines.append(f"{view.name}: {view.done} folds done, {pending} to train{time}")
        lines += [f"  {count}: {reason}" for reason, count in view.reasons.most_common()]
    jobs = plan.work.jobs.values()
    folds = [job for job in jobs if job.rule in FOLD_RULES]
    pending = sum(not plan.store.has(job.rule, job.key) for job in folds)
    unshared = sum(len(p.folds) for conditions in plan.experiments.values() for p in conditions)
    stages = [job for job in jobs if job.rule in ("filter", "clean", "scale")]
    unprepared = sum(not plan.store.has(job.rule, job.key) for job in stages)
    times = [view.seconds for view in outlooks]
    total = None if None in times else sum(filter(None, times))
    return "\n".join(
        [
            *lines,
            "",
            f"Preparation: {len(stages) - unprepared} jobs done, {unprepared} to run",
            f"Study: {len(folds)} folds ({unshared} without sharing), {len(folds) - pending} done, "
            f"{pending} to train{f' ({_duration(total)})' if pending else ''}",
        ]
    )
