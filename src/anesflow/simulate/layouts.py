"""The designs and caps of the simulated studies: the demo's, the thesis's four and a surgery."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from anesflow.bids.writer import Columns
from anesflow.electrodes import HYDROCEL, TEN_TWENTY


@dataclass(frozen=True)
class Block:
    """One recording. The depth runs through its values in equal steps of time."""

    entities: Columns
    depth: tuple[float, ...]
    # As a multiple of the `seconds` that were asked for.
    length: float = 1.0
    scan: Columns = field(default_factory=dict)


@dataclass(frozen=True)
class Visit:
    agent: str
    blocks: list[Block]
    person: Columns = field(default_factory=dict)


@dataclass(frozen=True)
class Layout:
    title: str
    # Each channel's name in the files, and its name in MNE's montage of the net.
    channels: dict[str, str]
    net: str | None
    sfreq: float
    line_freq: float
    reference: str
    # Takes the person's random stream and number.
    visit: Callable[[np.random.Generator, int], Visit]
    epoch_seconds: int | None = None
    has_manual_marks: bool = False
    has_monitor: bool = False


MEANINGS = {
    "concentration": "Simulated plasma propofol, in ng/ml",
    "sedationlevel": "The level of sedation",
    "responsiveness": "Whether moderate sedation was simulated to make the person drowsy",
    "agent": "The simulated anaesthetic",
    "study_score": "Simulated disconnection during sedation, from 0 to 1",
    "lifetime_score": "Simulated disconnection in daily life, from 0 to 1",
    "change_score": "The study score less the lifetime score",
    "bis": "A made-up index on the scale of the BIS, from the simulated depth; no monitor's output",
    "sqi": "A made-up index of signal quality, from 0 to 100",
}


def _course(
    steady: dict[str, float], transitions: list[str], lengths: dict[str, float]
) -> list[Block]:
    """Steady states, and after each but the last the transition to the next, if any are named."""
    blocks = [Block({"task": task}, (d, d), lengths.get(task, 1)) for task, d in steady.items()]
    depths = list(steady.values())
    ramps = zip(transitions, depths, depths[1:], strict=False)
    return blocks + [Block({"task": task}, (first, last)) for task, first, last in ramps]


def _propofol(rng: np.random.Generator, number: int) -> Visit:
    blocks = []
    for task, depth, plasma in [
        ("wake", 0, 0),
        ("sedation", 0.48, 1400),
        ("unconscious", 0.95, 3200),
    ]:
        dose = rng.lognormal(0, 0.08)
        blocks.append(
            Block({"task": task}, (depth * dose,) * 2, scan={"concentration": round(plasma * dose)})
        )
    return Visit("propofol", blocks)


def _liege(rng: np.random.Generator, number: int) -> Visit:
    steady = {"wake": 0, "sedation": 0.48, "loc": 0.95, "recovery": 0.17}
    return Visit("propofol", _course(steady, ["ws", "sl", "lr"] if number % 3 == 1 else [], {}))


def _cambridge(rng: np.random.Generator, number: int) -> Visit:
    is_drowsy, blocks = number % 3 == 0, []
    levels = {"baseline": 0, "mild sedation": 446, "moderate sedation": 900, "recovery": 290}
    for run, (level, usual) in enumerate(levels.items(), start=1):
        plasma = usual * rng.lognormal(0, 0.15)
        depth = plasma / 2300 + (0.45 if is_drowsy and run == 3 else 0)
        scan: Columns = {"sedationlevel": level, "concentration": round(plasma)}
        blocks.append(Block({"task": "rest", "run": run}, (depth, depth), scan=scan))
    return Visit("propofol", blocks, {"responsiveness": "drowsy" if is_drowsy else "responsive"})


def _michigan(rng: np.random.Generator, number: int) -> Visit:
    study, lifetime = round(rng.uniform(0.35, 0.9), 2), round(rng.uniform(0, 0.3), 2)
    steady = {"wake": 0, "sedation": 0.25 + 0.4 * study, "lobr": 0.95, "recovery": 0.2}
    transitions = [] if number % 15 == 2 else ["ws", "sl", "lr"]
    scores = {
        "study_score": study,
        "lifetime_score": lifetime,
        "change_score": round(study - lifetime, 2),
    }
    return Visit("ketamine", _course(steady, transitions, {"sedation": 1.5, "lobr": 0.5}), scores)


def _liege2(rng: np.random.Generator, number: int) -> Visit:
    agent = "ketamine" if number % 2 else "xenon"
    return Visit(agent, _course({"wake": 0, "loc": 0.95}, [], {}), {"agent": agent})


def _surgery(rng: np.random.Generator, number: int) -> Visit:
    course = np.array([0, 0.1, 0.5, 0.75, 0.75, 1.1, 1.15, 0.8, 0.75, 0.75, 0.7, 0.4, 0.05])
    depths = course * rng.lognormal(0, 0.05, len(course))
    return Visit("propofol", [Block({"task": "surgery"}, tuple(depths))])


def _net(count: int) -> dict[str, str]:
    return {f"E{n}": f"E{n}" for n in range(1, count + 1)}


def _cambridge_channels() -> dict[str, str]:
    """The 128 net without its rim, with 10-20 names where there are any."""
    rim = {1, 8, 14, 17, 21, 25, 32, 38, 43, 44, 48, 49, 56, 57, 63, 64, 68, 69, 73, 74, 81, 82, 88}
    rim |= {89, 94, 95, 99, 100, 107, 113, 114, 119, 120, 121, 125, 126, 127, 128}
    names = {number: name for name, number in HYDROCEL["128"].items()}
    return {names.get(n, f"E{n}"): f"E{n}" for n in range(1, 129) if n not in rim} | {"Cz": "Cz"}


_NEXSTIM = """
    Fp1 Fpz Fp2 AF1 AFz AF2 F7 F3 F1 Fz F2 F4 F8 FT9 FT7 FC5 FC3 FC1 FCz FC2 FC4 FC6 FT8 FT10 T7 C5
    C3 C1 Cz C2 C4 C6 T8 TP9 TP7 CP5 CP3 CP1 CPz CP2 CP4 CP6 TP8 TP10 P9 P7 P3 P1 Pz P2 P4 P8 P10
    PO3 POz PO4 O1 Oz O2 Iz
"""

LAYOUTS = {
    "propofol": Layout(
        "propofol study", {n: n for n in TEN_TWENTY}, None, 200, 50, "linked mastoids", _propofol
    ),
    "liege": Layout(
        "Liège study",
        _net(256) | {"E257": "Cz"},
        "256",
        250,
        50,
        "Cz",
        _liege,
        has_manual_marks=True,
    ),
    "cambridge": Layout(
        "Cambridge study",
        _cambridge_channels(),
        "128",
        250,
        50,
        "average",
        _cambridge,
        epoch_seconds=10,
    ),
    "michigan": Layout("Michigan study", _net(128), "128", 500, 60, "Cz", _michigan),
    "liege2": Layout(
        "second Liège study", {n: n for n in _NEXSTIM.split()}, None, 1450, 50, "forehead", _liege2
    ),
    "surgery": Layout(
        "surgeries",
        {"Frontal1": "Fp1", "Frontal2": "Fp2"},
        None,
        128,
        60,
        "temple",
        _surgery,
        has_monitor=True,
    ),
}
