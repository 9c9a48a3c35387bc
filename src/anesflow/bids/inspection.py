"""What a recording's header and a few seconds of its signal say.

Planning runs this module as a subprocess, for the files that it has not seen before.
"""

import json
import sys
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np
from mne.io import BaseRaw
from pydantic import JsonValue

from anesflow.bids.formats.opened import marks_of
from anesflow.bids.header import Header
from anesflow.bids.marks import is_about_the_signal
from anesflow.bids.signal import microvolts, open_signal, stated_by
from anesflow.errors import UserError

_SAMPLED_SECONDS = 8
# Rounding gives a constant an SD that grows with its size. 32 bits cannot hold a signal so small.
_CONSTANT_SHARE = 1e-10


def header_of(raw: BaseRaw) -> Header:
    stated = stated_by(raw)
    return Header(
        channels=raw.ch_names,
        types=raw.get_channel_types(),
        sfreq=float(raw.info["sfreq"]),
        samples=int(raw.n_times),
        amplitudes=_amplitudes(raw),
        marks=[mark for mark in marks_of(raw) if is_about_the_signal(mark.text)],
        pauses=stated.pauses,
        rates=stated.rates,
        units=stated.units,
        warnings=stated.warnings,
    )


def inspect(path: Path) -> Header:
    with open_signal(path) as raw:
        return header_of(raw)


def _spreads(second: np.ndarray) -> np.ndarray:
    """NaN for a channel that is constant or has a gap."""
    spreads = second.std(axis=1)
    floor = np.maximum(1e-12, _CONSTANT_SHARE * np.abs(second[:, 0]))
    return np.where(np.isfinite(spreads) & (spreads >= floor), spreads, np.nan)


def _amplitudes(raw: BaseRaw) -> list[float]:
    """Each channel's typical SD in µV, over seconds spread from the very start to the very end."""
    length = min(raw.n_times, max(round(raw.info["sfreq"]), 1))
    starts = np.linspace(0, raw.n_times - length, _SAMPLED_SECONDS).astype(int)
    spreads = np.array([_spreads(microvolts(raw, raw.ch_names, s, s + length)) for s in starts])
    spreads[:, np.isnan(spreads).all(axis=0)] = 0
    return np.nanmedian(spreads, axis=0).tolist()


def _inspect_or_explain(path: str) -> dict[str, JsonValue]:
    try:
        with redirect_stdout(sys.stderr):
            return inspect(Path(path)).model_dump()
    except UserError as error:
        return {"error": str(error)}


if __name__ == "__main__":
    json.dump([_inspect_or_explain(path) for path in json.load(sys.stdin)], sys.stdout)
