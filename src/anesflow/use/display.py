"""The monitor's line in the terminal. It shows a number only while that number is current."""

import shutil
import sys
from collections import deque

import numpy as np
import pandas as pd

from anesflow.contracts.export import Manifest
from anesflow.use.quality import FLAT, GAP

_BARS = "▁▂▃▄▅▆▇█"
_TREND_LENGTH = 24


def printable(text: str) -> str:
    """A name in a file or a stream must not be able to steer the terminal."""
    return "".join(character if character.isprintable() else "?" for character in text)


def _with_interval(row: pd.Series) -> str:
    size = abs(row["y_pred"])
    digits = 0 if size >= 100 else 1 if size >= 10 else 2
    value, low, high = (f"{row[column]:.{digits}f}" for column in ("y_pred", "low", "high"))
    return value if pd.isna(row["low"]) else f"{value} ({low} to {high})"


class Display:
    """A terminal gets one line that is written over; a pipe gets a line for each change."""

    def __init__(self, manifest: Manifest) -> None:
        self.manifest, self.is_terminal = manifest, sys.stdout.isatty()
        self._trend: deque[float] = deque(maxlen=_TREND_LENGTH)
        self._reason: str | None = None

    def _show(self, seconds: float, text: str) -> None:
        minutes, second = divmod(int(seconds), 60)
        line = printable(f"{minutes // 60}:{minutes % 60:02}:{second:02}  {text}")
        if self.is_terminal:
            print(f"\r\x1b[K{line[: shutil.get_terminal_size().columns - 1]}", end="", flush=True)
        else:
            print(line, flush=True)

    def note(self, text: str) -> None:
        """Stays on the screen, above the line."""
        print("\r\x1b[K" * self.is_terminal + printable(f"Note: {text}"), flush=True)
        if self.is_terminal:
            self._reason = None

    def blank(self, seconds: float, reason: str) -> None:
        if reason != self._reason:
            self._show(seconds, f"{self.manifest.target} --  {reason}")
        self._reason = reason
        self._trend.clear()

    def wait(self, seconds: float) -> None:
        """The signal is there. Any number on show is still the latest."""
        if self._reason or not self._trend:
            window = self.manifest.preprocess.window
            self.blank(seconds, f"waiting for {window:g} s of good signal")

    def _sparkline(self) -> str:
        """Classes span their order; a number spans its bands, or else what has been seen."""
        values, edges = np.array(self._trend), list(self.manifest.bands.values())
        low, high = values.min(), values.max()
        if self.manifest.classes:
            low, high = 0, len(self.manifest.classes) - 1
        elif edges:
            low, high = edges[0], 2 * edges[-1] - edges[-2]
        heights = ((values - low) / (high - low or 1) * len(_BARS)).clip(0, len(_BARS) - 1)
        return "".join(_BARS[int(height)] for height in heights)

    def update(self, row: pd.Series) -> None:
        if row["quality"] in (FLAT, GAP):
            self._trend.clear()
            return
        value, classes = row["y_pred"], self.manifest.classes
        self._trend.append(classes.index(value) if classes else value)
        self._reason = None
        index = f"{value} ({row[f'p_{value}']:.0%})" if classes else _with_interval(row)
        if row.get("suppression", 0) >= 1:
            index += f"  suppression {row['suppression']:.0f}%"
        self._show(
            row["onset"] + row["duration"],
            f"{self.manifest.target} {index}  signal {row['quality']}  trend {self._sparkline()}",
        )

    def close(self, seconds: float) -> None:
        self.blank(seconds, "stopped")
        if self.is_terminal:
            print()
