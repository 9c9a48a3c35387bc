"""Samples that a stream lost, told from its timestamps.

A timestamp runs ahead of the count of samples after a loss, but also when it was taken late. Only
after a loss does it stay ahead, so what follows a doubtful step waits for a second of evidence.
"""

from collections.abc import Iterator

import numpy as np

from anesflow.use.sources import Piece

# In seconds. A longer jump is a loss whatever follows.
SURE_GAP = 1.0
_EVIDENCE = 1.0
_MEMORY = 10.0
# The least loss that uneven timestamps can show: once their jitter is known, and before.
_LEAST, _LEAST_AT_FIRST = 0.02, 0.08
# In samples.
_EXACT, _ONE_LOST = 0.1, 0.6


class Dropouts:
    """A step is how much later than expected a sample was stamped, counted in samples."""

    def __init__(self, sfreq: float) -> None:
        self.sfreq = sfreq
        self._stamp: float | None = None
        # The latest steps that were passed on, less their losses.
        self._past = np.empty(0)
        self._steps, self._held = np.empty(0), np.empty((0, 0))

    def push(self, samples: np.ndarray, stamps: np.ndarray) -> Iterator[Piece]:
        """Takes channels × samples."""
        before = stamps[0] - 1 / self.sfreq if self._stamp is None else self._stamp
        self._held = np.hstack([self._held, samples]) if len(self._steps) else samples
        self._steps = np.append(self._steps, np.diff(stamps, prepend=before) * self.sfreq - 1)
        self._stamp = float(stamps[-1])
        return self._release(round(_EVIDENCE * self.sfreq))

    def flush(self) -> Iterator[Piece]:
        """For when no more evidence comes."""
        return self._release(0)

    def _floor(self) -> float:
        if len(self._past) >= 2 * self.sfreq and np.abs(self._past).max() < _EXACT:
            return _ONE_LOST
        is_known = len(self._past) >= round(_MEMORY * self.sfreq)
        return max((_LEAST if is_known else _LEAST_AT_FIRST) * self.sfreq, _ONE_LOST)

    def _usual_rise(self) -> float:
        """Between chunks whose samples share a stamp, or whose rate is not quite as stated."""
        rises = self._past[self._past > _EXACT]
        return float(np.median(rises)) if len(rises) > 1 else 0.0

    def _lasting_rise(self) -> float:
        """What remains of the first held step, if that is more than jitter explains; else 0."""
        length, split = round(_EVIDENCE * self.sfreq), len(self._past) + 1
        lag = np.cumsum(np.concatenate([[0], self._past, self._steps[:length]]))
        # A loss never makes the lag fall, so its falls measure the jitter alone.
        jitter = (np.maximum.accumulate(lag) - lag).max()
        rise = lag[split:].min() - lag[:split][-length:].min()
        return float(rise) if rise > max(jitter, self._floor()) else 0.0

    def _release(self, evidence: int) -> Iterator[Piece]:
        while len(self._steps):
            least, lost = max(self._floor(), 1.5 * self._usual_rise()), 0.0
            if self._steps[0] > least:
                if self._steps[0] >= SURE_GAP * self.sfreq:
                    lost = self._steps[0] - self._usual_rise()
                elif len(self._steps) < evidence:
                    return
                else:
                    lost = self._lasting_rise()
                self._steps[0] -= lost
            doubtful = np.flatnonzero(self._steps[1:] > least)
            # No more than a second, so that the jitter is learned from a long chunk too.
            end = min(doubtful[0] + 1 if len(doubtful) else len(self._steps), round(self.sfreq))
            piece = Piece(self._held[:, :end], round(lost) if lost else None)
            self._past = np.append(self._past, self._steps[:end])[-round(_MEMORY * self.sfreq) :]
            self._steps, self._held = self._steps[end:], self._held[:, end:]
            yield piece
