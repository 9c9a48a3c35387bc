"""Where a monitor's samples come from: an LSL stream, or a file at its own pace."""

import queue
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from anesflow.bids.header import Header
from anesflow.errors import UserError, listing
from anesflow.use.feed import Feed, Reading, dataset_for, make_feed
from anesflow.use.manifest import Manifest
from anesflow.use.recording import Signal

# In seconds. Timestamps jitter, so only a longer jump counts as lost samples.
LEAST_GAP = 1.0
_TICK = 0.2
# Long enough for LSL to ask its known peers too, which it does after half a second.
_SEARCH = 1.5
_NOTHING = np.empty((0, 0)), np.empty(0)
_MICROVOLTS_PER_UNIT = {
    **dict.fromkeys(["v", "volt", "volts", "0"], 1e6),  # MNE gives a unit as its power of ten.
    **dict.fromkeys(["mv", "millivolt", "millivolts", "-3"], 1e3),
    **dict.fromkeys(["nv", "nanovolt", "nanovolts", "-9"], 1e-3),
}


@dataclass(frozen=True)
class Piece:
    """The model's channels × samples. `lost` is how many came before it that never arrived."""

    samples: np.ndarray
    lost: int | None = None


def replay(signal: Signal, speed: float) -> Iterator[Piece]:
    """A speed of 0 is as fast as possible."""
    feed, data, started = signal.feed, signal.data, time.monotonic()
    for first, last in feed.filtering["gaps"]:
        data[:, first:last] = np.nan
    # As offline, a channel that is mostly NaN is a missing one and not a gap in all the others.
    for row in np.flatnonzero(np.isfinite(data).mean(axis=1) < 0.5) if len(data) > 1 else ():
        data[row], feed.filtering["channels"][row]["source"] = 0, None
    seams, step = set(feed.filtering["seams"]), max(round(feed.sfreq * _TICK), 1)
    for first, last in pairwise(sorted({*range(0, data.shape[1], step), *seams, data.shape[1]})):
        if speed:
            time.sleep(max(started + last / feed.sfreq / speed - time.monotonic(), 0))
        yield Piece(data[:, first:last], 0 if first in seams else None)


class Stream:
    """A thread of its own empties the inlet, as LSL drops what it still holds of a lost stream."""

    def __init__(self, name: str, manifest: Manifest, reading: Reading, wait: float) -> None:
        try:
            from mne_lsl import lsl
        except ImportError:
            raise UserError(
                "reading a stream needs anesflow's `lsl` extra. Install it: pip install mne-lsl"
            ) from None
        self.lsl, self.name, self.manifest, self.reading = lsl, name, manifest, reading
        self._pieces: queue.SimpleQueue[Piece | Exception] = queue.SimpleQueue()
        self._closing = threading.Event()
        found = lsl.resolve_streams(wait, name=name)
        if not found:
            others = sorted({info.name for info in lsl.resolve_streams(_SEARCH)})
            raise UserError(
                f"no LSL stream is named '{name}' (found: {listing(others)}). "
                "Start it, correct --stream, or give it longer with --wait."
            )
        try:
            self.feed = self._open(found[0])
        except (TimeoutError, RuntimeError):
            raise UserError(f"stream {name}: it does not answer. Restart it.") from None
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _open(self, found: Any) -> Feed:
        where = Path(f"stream {self.name}")
        if not found.sfreq or isinstance(found.dtype, str):
            raise UserError(f"{where}: holds no regular samples. Name the EEG stream.")
        # In seconds: room for a sender that is far ahead, as when a file is replayed at speed.
        inlet = self.lsl.StreamInlet(found, max_buffered=max(round(2e6 / found.sfreq), 360))
        inlet.open_stream(5.0)
        info, count = inlet.get_sinfo(5.0), found.n_channels
        names = [n or str(i + 1) for i, n in enumerate(info.get_channel_names() or [None] * count)]
        if names == ["1"] and len(self.manifest.channels) == 1:
            names = list(self.manifest.channels)
        if len(names) != count:
            raise UserError(f"{where}: names {len(names)} of {count} channels. Mend its sender.")
        header = Header(
            channels=names,
            types=["eeg"] * count,
            sfreq=found.sfreq,
            samples=0,
            amplitudes=[1.0] * count,
        )
        feed = make_feed(
            self.manifest, where, header, dataset_for(self.manifest, names, self.reading)
        )
        units = dict(zip(names, info.get_channel_units() or (), strict=False))
        sources = [channel["source"] for channel in feed.filtering["channels"]]
        self._columns = [names.index(source or next(filter(None, sources))) for source in sources]
        self._scales = np.array(
            [
                _MICROVOLTS_PER_UNIT.get(str(units.get(s)).lower(), 1.0) if s else 0.0
                for s in sources
            ]
        )
        self._inlet, self._uid = inlet, found.uid
        return feed

    def _reopen(self) -> bool:
        """True if the stream has started anew, and is the one that is read from now on."""
        anew = [i for i in self.lsl.resolve_streams(_SEARCH, name=self.name) if i.uid != self._uid]
        if not anew or (self._inlet and self._inlet.samples_available):
            return False
        feed = self._open(anew[0])
        if (feed.sfreq, feed.filtering) != (self.feed.sfreq, self.feed.filtering):
            raise UserError(f"{feed.name}: came back with other channels or rate. Start again.")
        return True

    def _read(self) -> None:
        heard, stamp, is_new = time.monotonic(), None, False
        while not self._closing.is_set():
            try:
                samples, stamps = self._inlet.pull_chunk(0.05, 4096) if self._inlet else _NOTHING
                if not len(stamps):
                    if not self._inlet or time.monotonic() - heard > LEAST_GAP:
                        is_new |= self._reopen()
                    continue
            except (TimeoutError, RuntimeError):
                self._inlet = None
                continue
            except UserError as error:
                self._pieces.put(error)
                return
            jumps = np.diff(stamps, prepend=stamps[0] if stamp is None else stamp)
            # LSL may reconnect by itself, and a restarted sender may have another clock.
            was_silent = time.monotonic() - heard > LEAST_GAP
            if is_new or (was_silent and stamp is not None and stamps[-1] < stamp):
                jumps[0] = max(time.monotonic() - heard, 2 * LEAST_GAP)
            self._enqueue(samples, jumps)
            heard, stamp, is_new = time.monotonic(), stamps[-1], False

    def _enqueue(self, samples: np.ndarray, jumps: np.ndarray) -> None:
        data = (samples[:, self._columns] * self._scales).T
        for first, last in pairwise(sorted({0, *np.flatnonzero(jumps > LEAST_GAP), len(jumps)})):
            lost = round(jumps[first] * self.feed.sfreq) - 1 if jumps[first] > LEAST_GAP else None
            self._pieces.put(Piece(data[:, first:last], lost))

    def pieces(self) -> Iterator[Piece | None]:
        """Never ends. None is a moment in which nothing came."""
        while True:
            try:
                piece = self._pieces.get(timeout=_TICK)
            except queue.Empty:
                yield None
                continue
            if isinstance(piece, Exception):
                raise piece
            yield piece

    def close(self) -> None:
        self._closing.set()
        self._reader.join(10)
