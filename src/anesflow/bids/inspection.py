"""What a recording's header and a few seconds of its signal say.

Planning runs this module as a subprocess, for the files that it has not seen before.
"""

import json
import re
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np

from anesflow.bids.header import Header, Mark
from anesflow.bids.signal import microvolts, open_signal
from anesflow.errors import UserError

_SAMPLED_SECONDS = 8


def header_of(raw: Any, path: Path) -> Header:
    marks = [
        Mark(float(mark["onset"] - raw.first_time), float(mark["duration"]), mark["description"])
        for mark in raw.annotations
        if re.search("bad|boundary|segment", mark["description"], re.IGNORECASE)
    ]
    return Header(
        channels=raw.ch_names,
        types=raw.get_channel_types(),
        sfreq=float(raw.info["sfreq"]),
        samples=int(raw.n_times),
        amplitudes=_amplitudes(raw),
        marks=marks,
        pauses=edf_pauses(path),
    )


def inspect(path: Path) -> Header:
    with open_signal(path) as raw:
        return header_of(raw, path)


def _amplitudes(raw: Any) -> list[float]:
    """Each channel's typical SD in µV, over seconds spread from the very start to the very end."""
    length = min(raw.n_times, round(raw.info["sfreq"]))
    starts = np.linspace(0, raw.n_times - length, _SAMPLED_SECONDS).astype(int)
    spreads = np.array([microvolts(raw, raw.ch_names, s, s + length).std(axis=1) for s in starts])
    spreads[~np.isfinite(spreads) | (spreads < 1e-12)] = np.nan
    return np.nan_to_num(np.nanmedian(spreads, axis=0)).tolist()


def edf_pauses(path: Path) -> list[float]:
    """Where a discontinuous EDF+ file was paused, in stored seconds. MNE reads over these."""
    if path.suffix.lower() not in (".edf", ".bdf"):
        return []
    with path.open("rb") as file:
        fixed = file.read(256)
        if fixed[195:197] != b"+D":
            return []
        channels, seconds = int(fixed[252:256]), float(fixed[244:252])
        labels = [file.read(16) for _ in range(channels)]
        file.seek(256 + 216 * channels)
        width = 3 if path.suffix.lower() == ".bdf" else 2
        sizes = [int(file.read(8)) * width for _ in range(channels)]
        clock = next(i for i, label in enumerate(labels) if b"Annotations" in label)
        starts = []
        for place in range(int(fixed[184:192]), path.stat().st_size - sum(sizes) + 1, sum(sizes)):
            file.seek(place + sum(sizes[:clock]))
            starts.append(float(file.read(sizes[clock]).split(b"\x14")[0]))
    jumps = np.flatnonzero(np.abs(np.diff(starts) - seconds) > 1e-3) + 1
    return (jumps * seconds).tolist()


def _inspect_or_explain(path: str) -> dict[str, Any]:
    try:
        with redirect_stdout(sys.stderr):
            return inspect(Path(path)).model_dump()
    except UserError as error:
        return {"error": str(error)}


if __name__ == "__main__":
    json.dump([_inspect_or_explain(path) for path in json.load(sys.stdin)], sys.stdout)
