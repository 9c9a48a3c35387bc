"""Writing a simulated study as BIDS."""

import zlib
from itertools import pairwise
from pathlib import Path

import mne
import numpy as np

from anesflow.bids.writer import new_dataset
from anesflow.config.dataset import Simulation
from anesflow.signals.interpolation import located_info
from anesflow.signals.windows import PEAK_TO_PEAK_LIMIT
from anesflow.simulate.eeg import Traits, simulate_eeg
from anesflow.simulate.layouts import LAYOUTS, MEANINGS, Layout
from anesflow.simulate.monitor import monitored

MAKER = "anesflow simulator"


def _unit_sites(layout: Layout) -> np.ndarray:
    """Of the channels, and last of Cz."""

    def of(names: list[str]) -> list[np.ndarray]:
        return [channel["loc"][:3] for channel in located_info(names, layout.net)[0]["chs"]]

    positions = np.array(of(list(layout.channels.values())) + of(["Cz"])) - (0, 0.01, 0.04)
    return positions / np.linalg.norm(positions, axis=1, keepdims=True)


def _as_recorded(signal: np.ndarray, layout: Layout, rng: np.random.Generator) -> mne.io.RawArray:
    signal, cz = signal[:-1], signal[-1]
    signal = signal - {"Cz": cz, "average": signal.mean(axis=0)}.get(layout.reference, 0)
    if layout.reference == "Cz":
        signal[[site == "Cz" for site in layout.channels.values()]] = 0
    if layout.epoch_seconds and signal.shape[1] >= layout.epoch_seconds * layout.sfreq:
        length = round(layout.epoch_seconds * layout.sfreq)
        starts = rng.permutation(signal.shape[1] // length) * length
        signal = np.hstack([signal[:, start : start + length] for start in starts])
    info = mne.create_info(list(layout.channels), layout.sfreq, "eeg")
    info["line_freq"] = layout.line_freq
    raw = mne.io.RawArray(signal * 1e-6, info, verbose="error")
    if layout.has_manual_marks:
        _mark_artefacts(raw, signal)
    return raw


def _mark_artefacts(raw: mne.io.BaseRaw, signal: np.ndarray) -> None:
    """Stands in for a person's marks, with a lower threshold than automatic cleaning has."""
    seconds = signal.reshape(len(signal), -1, round(raw.info["sfreq"]))
    large = np.ptp(seconds, axis=2) > PEAK_TO_PEAK_LIMIT / 2
    bad = large.mean(axis=1) > max(0.15, 2 * large.mean())
    raw.info["bads"] = [name for name, is_bad in zip(raw.ch_names, bad, strict=True) if is_bad][:3]
    onsets = np.flatnonzero(large[~bad].mean(axis=0) > 0.05)
    raw.set_annotations(mne.Annotations(onsets, 1.0, "BAD_artefact"))


def _depths(knots: tuple[float, ...], samples: int) -> np.ndarray:
    lengths = np.diff(np.linspace(0, samples, len(knots)).round().astype(int))
    ramps = zip(pairwise(knots), lengths, strict=True)
    return np.concatenate([np.linspace(*ends, length) for ends, length in ramps])


def write_simulation(root: Path, simulation: Simulation) -> None:
    layout = LAYOUTS[simulation.study]
    sites = _unit_sites(layout)
    sidecar: dict[str, str | float] = {"EEGReference": layout.reference}
    if layout.epoch_seconds:
        sidecar |= {"RecordingType": "epoched", "EpochLength": layout.epoch_seconds}
    description = {"Name": f"Simulated {layout.title}", "License": "CC0"}
    with new_dataset(root, description, MAKER, MEANINGS) as writer:
        for number in range(1, simulation.participants + 1):
            # A stream per person, so that adding people changes nobody else.
            rng = np.random.default_rng(
                [simulation.seed, zlib.crc32(simulation.study.encode()), number]
            )
            traits, visit = Traits.draw(rng), layout.visit(rng, number)
            for block in visit.blocks:
                sfreq, events = round(layout.sfreq), None
                depth = _depths(block.depth, round(simulation.seconds * block.length) * sfreq)
                signal = simulate_eeg(
                    rng, sites, depth, layout.sfreq, traits, visit.agent, layout.line_freq
                )
                if layout.has_monitor:
                    signal, events = monitored(rng, signal, depth * traits.sensitivity, sfreq)
                writer.add(
                    _as_recorded(signal, layout, rng),
                    {"subject": f"{number:02}", **block.entities},
                    person=visit.person,
                    scan=block.scan,
                    sidecar=sidecar,
                    events=events,
                )
