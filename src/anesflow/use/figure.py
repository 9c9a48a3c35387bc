"""A case at a glance: markers, spectrogram, index and suppression on one axis of time."""

import warnings
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke

from anesflow import drawing, terms
from anesflow.bids.header import Mark
from anesflow.config.dataset import BIS_BANDS
from anesflow.contracts.export import Manifest
from anesflow.signals.windows import true_runs
from anesflow.use.overview import Overview
from anesflow.use.quality import FLAT, GAP, OK
from anesflow.use.recording import Signal

# In dB re 1 µV²/Hz, for everyone, so that a colour always means the same power.
_LEVELS = (-20, 20)
_SHADES = {
    "unfamiliar": "#b79be0",
    "artefact": "#f0907f",
    "clipped": "#f2c261",
    "flat-channel": "#8fcfbd",
    FLAT: "#9aa4af",
    GAP: "#d3d8de",
}
_OTHER_SHADE, _MUTED, _SUPPRESSION = "#c9b79c", "#5b6673", "#7a3b69"
_MOST_LINES, _MOST_TEXTS, _TEXT_LENGTH = 12, 200, 24
# In points.
_MARKER_TEXT = 8

Handles = dict[str, Artist]


def _draw_spectrogram(ax: Axes, overview: Overview) -> None:
    spectrogram, minutes = overview.spectrogram(), overview.seconds / 60
    freqs, columns = spectrogram.freqs, len(spectrogram.density)
    image = ax.imshow(
        drawing.decibels(spectrogram.density).T,
        cmap=matplotlib.colormaps["turbo"].with_extremes(bad="#eef0f3"),
        aspect="auto",
        origin="lower",
        extent=(0, minutes, -freqs[1] / 2, freqs[-1] + freqs[1] / 2),
        vmin=_LEVELS[0],
        vmax=_LEVELS[1],
    )
    width = 1.1 if minutes < 45 else 0.6
    outline = [withStroke(linewidth=2 * width, foreground=drawing.INK, alpha=0.7)]
    if np.isfinite(edge := overview.edge(spectrogram)).any():
        times = (np.arange(columns) + 0.5) * minutes / columns
        ax.plot(times, edge, color="white", lw=width, path_effects=outline)
        name = "Line: spectral edge (95%)"
        box = {"boxstyle": "round,pad=0.25", "fc": drawing.INK, "alpha": 0.6, "lw": 0}
        ax.text(0.008, 0.965, name, transform=ax.transAxes, va="top", c="white", size=7.5, bbox=box)
    ax.set(ylabel="Frequency (Hz)", xlim=(0, minutes), ylim=(0, freqs[-1]))
    ax.locator_params(axis="y", nbins=4, steps=[1, 2, 5, 10])
    bar = ax.figure.colorbar(image, ax.inset_axes((1.012, 0, 0.014, 1)), label="Power (dB)")
    bar.set_ticks([_LEVELS[0], 0, _LEVELS[1]])
    bar.ax.spines["outline"].set_visible(False)


def _trace(table: pd.DataFrame, column: str) -> tuple[np.ndarray, np.ndarray]:
    """Minutes and values, broken where there is no signal and where windows are left out."""
    ends = (table["onset"] + table["duration"]).to_numpy() / 60
    values = table[column].astype(float).mask(table["quality"].isin([FLAT, GAP])).to_numpy()
    jumps = np.flatnonzero(np.diff(ends) > 1.5 * np.diff(ends).min(initial=np.inf)) + 1
    return np.insert(ends, jumps, ends[jumps]), np.insert(values, jumps, np.nan)


def _draw_line(ax: Axes, times: np.ndarray, values: np.ndarray, colour: str) -> Artist:
    """With a dot for each value that has no neighbour."""
    lone = [first for first, last in true_runs(np.isfinite(values)) if last - first == 1]
    ax.plot(times[lone], values[lone], ".", color=colour, ms=4)
    return ax.plot(times, values, color=colour, lw=1.6 if len(times) < 600 else 0.9)[0]


def _draw_classes(ax: Axes, manifest: Manifest, table: pd.DataFrame) -> Handles:
    ax.set(ylabel="Probability", ylim=(-0.03, 1.03), yticks=[0, 0.5, 1])
    return {
        name: _draw_line(ax, *_trace(table, f"p_{name}"), drawing.colour(place))
        for place, name in enumerate(manifest.classes)
    }


def _draw_bands(ax: Axes, bands: dict[str, float]) -> None:
    edges, (bottom, top) = list(bands.values()), ax.get_ylim()
    for edge in edges[1:]:
        ax.axhline(edge, color=drawing.FAINT, lw=0.6, zorder=0.8)
    for name, low, high in zip(bands, [bottom, *edges[1:]], [*edges[1:], top], strict=False):
        place, frame = (1.012, (low + high) / 2), ax.get_yaxis_transform()
        ax.text(*place, drawing.tidy(name, 14), transform=frame, va="center", c=_MUTED, size=8)


def _draw_index(ax: Axes, manifest: Manifest, table: pd.DataFrame) -> Handles:
    colour, bands = drawing.colour(0), manifest.bands
    handles = {"Predicted": _draw_line(ax, *_trace(table, "y_pred"), colour)}
    if {"low", "high"} <= set(table) and table["low"].notna().any():
        (times, low), (_, high) = _trace(table, "low"), _trace(table, "high")
        handles["90% interval"] = ax.fill_between(times, low, high, color=colour, alpha=0.2, lw=0)
    is_bis = bands == BIS_BANDS or manifest.target.casefold() == "bis"
    # The whole scale, or a steady case would look restless.
    if scale := [0, 100] if is_bis else list(bands.values()):
        drawn = table.filter(["y_pred", "low", "high"]).astype(float).to_numpy()
        bottom, top = np.nanmin(drawn, initial=scale[0]), np.nanmax(drawn, initial=scale[-1])
        margin = (top - bottom) * (0.01 if is_bis else 0.08)
        ax.set_ylim(bottom - margin, top + margin)
    _draw_bands(ax, bands)
    name = "Predicted BIS" if is_bis else drawing.tidy(manifest.target, 28)
    ax.set_ylabel(drawing.wrapped(terms.with_unit(name, manifest.unit), 28))
    return handles


def _draw_flags(axes: Sequence[Axes], table: pd.DataFrame, stride: float) -> Handles:
    """A window's shade lies around its end, where its value is drawn."""
    ends, handles = (table["onset"] + table["duration"]).to_numpy(), Handles()
    for kind in sorted(set(table["quality"]) - {OK}):
        runs = true_runs((table["quality"] == kind).to_numpy())
        spans = [(ends[a] - stride / 2, ends[b - 1] - ends[a] + stride) for a, b in runs]
        shade = _SHADES.get(kind, _OTHER_SHADE)
        minutes = [(start / 60, length / 60) for start, length in spans]
        for ax in axes:
            frame = ax.get_xaxis_transform()
            ax.broken_barh(minutes, (0, 1), transform=frame, fc=shade, alpha=0.4, lw=0, zorder=0)
        handles[kind] = Patch(fc=shade, alpha=0.55)
    return handles


def _draw_suppression(ax: Axes, table: pd.DataFrame, overview: Overview) -> None:
    if "suppression" in table and table["suppression"].notna().any():
        times, ratios = _trace(table, "suppression")
    else:
        seconds, ratios = overview.suppression()
        times = seconds / 60
    ax.fill_between(times, ratios, color=_SUPPRESSION, alpha=0.3, lw=0)
    ax.plot(times, ratios, color=_SUPPRESSION, lw=1)
    ax.set(ylabel="Suppression\n(%)", ylim=(-5, 105), yticks=[0, 50, 100], xlabel="Minutes")


def _draw_markers(strip: Axes, below: Sequence[Axes], markers: Sequence[Mark], end: float) -> None:
    """A tick for each. Texts go in two rows while there is room, the rarest first."""
    strip.set_axis_off()
    strip.set_ylim(0, 1)
    strip.vlines([mark.onset / 60 for mark in markers], 0, 0.14, color=_MUTED, lw=0.6)
    counts = Counter(mark.text for mark in markers)
    ranked = sorted(markers, key=lambda mark: counts[mark.text])[:_MOST_TEXTS]
    rows: list[list[tuple[float, float]]] = [[], []]
    named: list[Mark] = []
    for mark in ranked:
        text, at = drawing.tidy(mark.text, _TEXT_LENGTH), mark.onset / end
        if counts[mark.text] > _MOST_LINES:
            if any(other.text == mark.text for other in named):
                continue
            text += f" (×{counts[mark.text]})"
        label = strip.text(mark.onset / 60, 0, text, size=_MARKER_TEXT, c=drawing.INK, va="bottom")
        width = 0.012 + label.get_window_extent().width / strip.bbox.width
        left = min(max(at - width / 2, 0), 1 - width)
        free = [all(left + width <= a or left >= b for a, b in row) for row in rows]
        if not any(free) or len(named) == _MOST_LINES:
            label.remove()
            continue
        rows[row := free.index(True)].append((left, left + width))
        label.set(x=(left + width / 2) * end / 60, y=0.18 + 0.42 * row, ha="center")
        named.append(mark)
        for ax in below:
            ax.axvline(mark.onset / 60, color=drawing.INK, lw=0.7, ls=(0, (3, 3)), alpha=0.7)
    if len(named) < len(markers):
        total = f"{len(markers):,} markers"
        strip.text(1.012, 0.18, total, transform=strip.transAxes, c=_MUTED, size=7.5, va="bottom")


def draw_case(manifest: Manifest, signal: Signal, table: pd.DataFrame) -> Figure:
    overview = Overview.of(signal)
    markers = [mark for mark in signal.markers if 0 <= mark.onset <= overview.seconds]
    heights = [0.36] * bool(markers) + [1.9, 2.1, 0.7]
    figure = Figure(figsize=(drawing.WIDTH, sum(heights) + 1.1))
    figure.set_layout_engine("constrained", h_pad=0.03, hspace=0.01, rect=(0.01, 0.005, 0.98, 0.98))
    axes = list(figure.subplots(len(heights), sharex=True, height_ratios=heights))
    spectrogram, index, suppression = axes[-3:]
    _draw_spectrogram(spectrogram, overview)
    handles = (_draw_classes if manifest.classes else _draw_index)(index, manifest, table)
    _draw_suppression(suppression, table, overview)
    flags = _draw_flags([index, suppression], table, manifest.preprocess.stride)
    if markers:
        _draw_markers(axes[0], axes[1:], markers, overview.seconds)
    figure.align_ylabels(axes[-3:])
    title = f"{drawing.tidy(signal.feed.name.name, 48)}, by {drawing.tidy(manifest.name, 20)}"
    axes[0].set_title(title, loc="left", weight="bold", size=10.5, pad=8, color=drawing.INK)
    cautions = ["For research only", *["Simulated data"] * int(table["simulated"].any())]
    axes[0].set_title(". ".join(cautions), loc="right", color="#9a5b00", size=8, pad=8)
    figure.legend(
        [*handles.values(), *flags.values()],
        [drawing.tidy(name, 18) for name in [*handles, *flags]],
        loc="outside lower center",
        ncols=min(len(handles) + len(flags), 8 - 2 * bool(manifest.classes)),
        handlelength=1.4,
        columnspacing=1.5,
    )
    return figure


def save_figure(manifest: Manifest, signal: Signal, table: pd.DataFrame, path: Path) -> None:
    with matplotlib.rc_context(drawing.RC), warnings.catch_warnings(action="ignore"):
        draw_case(manifest, signal, table).savefig(path, dpi=150)
