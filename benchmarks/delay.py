"""How late an exported model and the standard measures follow an abrupt change of depth.

Each patient's lightest and deepest steady stretches are joined, in both orders.
"""

import argparse
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

import mne
import numpy as np
import pandas as pd
from mne.io import BaseRaw
from turns import real_data

import anesflow
from anesflow.bids.signal import open_signal
from anesflow.catalogue.measures import MEASURES
from anesflow.contracts.export import Reading
from anesflow.stats.judging import delay_of
from anesflow.use.indices import Measuring, indices_of

# In seconds: a stretch, and how far the monitor's value trails the EEG.
STRETCH, LAG = 150, 30
# In the monitor's points: the most that a steady stretch's SD may be, and the least step.
STEADY, LEAST_STEP = 4, 15


def steady_onsets(events: Path, column: str, seconds: float) -> tuple[float, float] | None:
    """Of the lightest and the deepest stretch, if they differ enough."""
    table = pd.read_csv(events, sep="\t")
    if column not in table:
        return None
    onsets, values = table["onset"].to_numpy(), pd.to_numeric(table[column], errors="coerce")
    values, levels = values.where(values >= 0).to_numpy(), {}
    for onset in onsets[(onsets >= 0) & (onsets + LAG + STRETCH <= min(seconds, onsets.max()))]:
        shown = values[(onsets >= onset + LAG) & (onsets < onset + LAG + STRETCH)]
        if len(shown) > 1 and shown.std() <= STEADY:
            levels[onset] = shown.mean()
    if not levels or np.ptp(list(levels.values())) < LEAST_STEP:
        return None
    return max(levels, key=levels.__getitem__), min(levels, key=levels.__getitem__)


def joined(raw: BaseRaw, onsets: tuple[float, ...]) -> BaseRaw:
    sfreq = raw.info["sfreq"]
    starts = [round(onset * sfreq) for onset in onsets]
    parts = [raw.get_data(start=at, stop=at + round(STRETCH * sfreq)) for at in starts]
    centred = np.hstack([part - part.mean(axis=1, keepdims=True) for part in parts])
    info = raw.info.copy()
    # Or the reader would take it for the file itself.
    info["temp"] = None
    return mne.io.RawArray(centred, info, verbose="error")


def switches(root: Path, column: str) -> Iterator[tuple[str, BaseRaw]]:
    for events in sorted(root.glob("sub-*/**/eeg/*_events.tsv")):
        stem = events.name.removesuffix("events.tsv")
        found = (events.with_name(f"{stem}eeg.{end}") for end in ("edf", "bdf", "vhdr", "set"))
        if not (path := next(filter(Path.exists, found), None)):
            continue
        with open_signal(path) as raw:
            if onsets := steady_onsets(events, column, raw.n_times / raw.info["sfreq"]):
                yield "deeper", joined(raw, onsets)
                yield "lighter", joined(raw, onsets[::-1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", nargs="?", help="Without one, only the standard measures.")
    parser.add_argument("--data", type=Path, help="A BIDS folder; by default the surgical one.")
    parser.add_argument("--column", default="bis", help="The monitor's index in events.tsv.")
    options = parser.parse_args()
    model, rows = anesflow.load_model(options.model) if options.model else None, []
    for direction, raw in switches(options.data or real_data("surgery"), options.column):
        table = indices_of(Path("joined"), raw, Reading(), Measuring(every=1))
        table = table[table["channel"] == table["channel"][0]]
        traces = {name: (table, name) for name in MEASURES}
        if model:
            traces[f"model {model.manifest.name}"] = model.predict(raw), "y_pred"
        for name, (own, column) in traces.items():
            ends = (own["onset"] + own["duration"]).to_numpy()
            delay = delay_of(ends, own[column].to_numpy(float), STRETCH)
            rows.append({"index": name, "direction": direction, **asdict(delay)})
    if not rows:
        raise SystemExit(f"No recording has two steady stretches of `{options.column}`.")
    groups = pd.DataFrame(rows).groupby(["index", "direction"], sort=False)
    summary = groups[["to_half", "to_nine_tenths"]].median().assign(timed=groups["to_half"].count())
    print(f"Median seconds, over those of {groups.size().max()} recordings whose step stands out")
    print(summary.unstack(sort=False).swaplevel(axis=1).sort_index(axis=1).to_string())
    if model:
        print(f"The model gives a value every {model.settings.stride:g} s, the measures every 1 s.")


if __name__ == "__main__":
    main()
