"""Surveying a study's datasets, and writing the simulated ones that are not there yet."""

import json
import subprocess
import sys
from collections.abc import Iterable
from pathlib import Path

from anesflow.bids.cache import SignalCache
from anesflow.bids.events_cache import EventsCache
from anesflow.config.dataset import Simulation
from anesflow.contracts.versions import STAGE_VERSIONS
from anesflow.errors import Problems, UserError
from anesflow.plan.survey import Survey, Surveyor
from anesflow.store import digest
from anesflow.study.load import StudyFile


def simulated_root(results: Path, simulation: Simulation) -> Path:
    return results / "simulated" / digest([STAGE_VERSIONS["simulate"], simulation.model_dump()])


def _root(loaded: StudyFile, name: str) -> Path:
    dataset = loaded.study.datasets[name]
    if dataset.simulate is None:
        return loaded.path(str(dataset.root))
    root = simulated_root(loaded.results, dataset.simulate)
    if not root.exists():
        print(f"Simulating the dataset {name}", file=sys.stderr)
        arguments = [str(root), json.dumps(dataset.simulate.model_dump())]
        writer = subprocess.run(
            [sys.executable, "-P", "-m", "anesflow.simulate", *arguments],
            capture_output=True,
            text=True,
        )
        if writer.returncode:
            cause = (writer.stderr.strip().splitlines() or ["it was stopped"])[-1]
            raise UserError(
                f"{root}: the simulated dataset could not be written ({cause}). "
                "Check that the folder is writable and the disk has room."
            )
    return root


def survey_datasets(
    loaded: StudyFile,
    names: Iterable[str],
    cache: SignalCache,
    problems: Problems,
    events: EventsCache | None = None,
) -> dict[str, Survey]:
    surveyors, events = [], events or EventsCache(None)
    for name in names:
        with problems.gather():
            config, root = loaded.study.datasets[name], _root(loaded, name)
            surveyors.append(Surveyor(name, config, root, loaded.document, problems, events))
    cache.read_headers([r.path for surveyor in surveyors for r in surveyor.candidates])
    surveys = {}
    for surveyor in surveyors:
        with problems.gather():
            surveys[surveyor.name] = surveyor.survey(cache)
    events.save()
    return surveys
