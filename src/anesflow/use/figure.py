"""Depth over time, above the spectrogram."""

import warnings
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.signal import periodogram

from anesflow import drawing
from anesflow.contracts.export import Manifest
from anesflow.signals.windows import true_runs
from anesflow.use.quality import OK
from anesflow.use.recording import Signal

_MOST_COLUMNS, _MOST_CHANNELS = 1200, 8


def _spectra(signal: Signal, high: float) -> tuple[np.ndarray, np.ndarray]:
    """Of 2 s frames spread evenly through the recording, averaged over some of the channels."""
    feed, samples = signal.feed, signal.data.shape[1]
    length = min(round(2 * feed.sfreq), samples)
    rows = feed.live_rows[:: -(-len(feed.live_rows) // _MOST_CHANNELS)]
    count = min(_MOST_COLUMNS, 2 * samples // length)
    starts = ((np.arange(count) + 0.5) * samples / count - length / 2).clip(0, samples - length)
    frames = np.array([signal.data[rows, at : at + length] for at in starts.astype(int)])
    freqs, powers = periodogram(frames * feed.filtering.gain, feed.sfreq, "hann")
    shown = (freqs > 0) & (freqs <= max(high, freqs[2]))
    return freqs[shown], np.nan_to_num(np.nanmean(powers[..., shown], axis=1))


def _draw_index(ax: Axes, manifest: Manifest, table: pd.DataFrame) -> dict[str, Artist]:
    minutes = (table["onset"] + table["duration"]).to_numpy() / 60
    lines = {name: f"p_{name}" for name in manifest.classes} or {"Predicted": "y_pred"}
    handles: dict[str, Artist] = {}
    for place, (name, column) in enumerate(lines.items()):
        marker = "." if len(table) < 30 else None
        [handles[name]] = ax.plot(
            minutes, table[column], color=drawing.colour(place), lw=1.1, marker=marker
        )
    for edge in [] if manifest.classes else list(manifest.bands.values())[1:]:
        ax.axhline(edge, color=drawing.FAINT, lw=0.6, zorder=0)
    half = manifest.preprocess.stride / 120
    for first, last in true_runs((table["quality"] != OK).to_numpy()):
        span = minutes[first] - half, minutes[last - 1] + half
        handles["Bad signal"] = ax.axvspan(*span, color="#c77c00", alpha=0.25, lw=0)
    ax.set_ylabel("Probability" if manifest.classes else manifest.target)
    return handles


def save_figure(manifest: Manifest, signal: Signal, table: pd.DataFrame, path: Path) -> None:
    with matplotlib.rc_context(drawing.RC), warnings.catch_warnings(action="ignore"):
        figure = Figure(figsize=(drawing.WIDTH, 4.4))
        above, below = figure.subplots(2, sharex=True)
        handles = _draw_index(above, manifest, table)
        above.set_title(f"{signal.feed.name.name}, by {manifest.name}", loc="left", weight="bold")
        minutes = signal.data.shape[1] / signal.feed.sfreq / 60
        drawing.draw_spectrogram(below, *_spectra(signal, manifest.preprocess.band[1]), minutes)
        below.set_xlim(0, minutes)
        drawing.legend(figure, list(handles.values()), list(handles))
        drawing.label(
            figure, ["For research only", *["Simulated data"] * int(table["simulated"].any())]
        )
        figure.savefig(path, dpi=150)
