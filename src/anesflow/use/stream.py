"""A live stream's samples, from one source for as long as the monitor runs."""

import queue
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from anesflow.contracts.export import Manifest, Reading
from anesflow.errors import UserError
from anesflow.use.dropouts import SURE_GAP, Dropouts
from anesflow.use.following import Follower
from anesflow.use.lsl import Inlet, Network, Offer
from anesflow.use.sources import TICK, Piece
from anesflow.use.stream_channels import StreamChannels

# In seconds: the signal whose amplitude is checked, the rest between searches, and the silence
# after which a connection is made anew.
MEASURED = 3.0
REST = 1.0
STALE = 15.0


class Stream:
    """One thread empties the inlet, as LSL drops what it still holds of a lost stream. Another
    keeps searching, to know which streams of the same name run beside this one.
    """

    def __init__(
        self, network: Network, follower: Follower, manifest: Manifest, reading: Reading
    ) -> None:
        self.network, self.follower = network, follower
        self.manifest, self.reading = manifest, reading
        self._out: queue.SimpleQueue[Piece | str | Exception] = queue.SimpleQueue()
        self._closing = threading.Event()
        # What the latest search found to read, and when that search began.
        self._available: tuple[Offer | None, float] = (None, 0.0)
        self._inlet: Inlet | None = None
        self._stamp: float | None = None
        self._is_new = False
        try:
            self._open(follower.current)
        except (TimeoutError, RuntimeError):
            name = follower.current.name
            raise UserError(f"stream {name}: it does not answer. Restart it.") from None
        self.feed, self._heard = self._channels.feed, time.monotonic()
        self._dropouts = Dropouts(self.feed.sfreq)
        self._threads = [
            threading.Thread(target=self._repeat, args=[step], daemon=True)
            for step in (self._read, self._search)
        ]
        for thread in self._threads:
            thread.start()

    def _open(self, offer: Offer) -> None:
        if not offer.sfreq:
            raise UserError(f"stream {offer.name}: holds no regular samples. Name the EEG stream.")
        inlet, described = self.network.open(offer)
        self._channels = StreamChannels(offer, described, self.manifest, self.reading)
        self._inlet, self._opened = inlet, time.monotonic()
        # Held back until their amplitude has been checked; None after that.
        self._unchecked: list[Piece] | None = []

    def _repeat(self, step: Callable[[], None]) -> None:
        try:
            while not self._closing.is_set():
                step()
        except Exception as error:
            self._out.put(error)

    def _search(self) -> None:
        began = time.monotonic()
        offer, refused = self.follower.see(self.network.search())
        self._available = offer, began
        for other in refused:
            self._out.put(
                f"Another stream is named '{other.name}' ({other.origin}, uid {other.uid}). It "
                "could be another patient's, and is not read. To read it, start again."
            )
        self._closing.wait(REST)

    def _reconnect(self) -> None:
        (offer, searched), now = self._available, time.monotonic()
        if offer is None or searched < max(self._heard, self._opened):
            return
        is_restarted = offer != self.follower.current
        if self._inlet and not is_restarted and now - max(self._heard, self._opened) < STALE:
            return
        self._available = None, now
        self._release()
        self._open(offer)
        feed = self._channels.feed
        if (feed.sfreq, feed.filtering) != (self.feed.sfreq, self.feed.filtering):
            raise UserError(f"{feed.name}: came back with other channels or rate. Start again.")
        if is_restarted:
            self.follower.current, self._is_new = offer, True
            self._out.put(f"The stream was restarted ({offer.origin}, uid {offer.uid}).")

    def _read(self) -> None:
        try:
            if self._inlet is None:
                self._closing.wait(0.05)
            elif len((chunk := self._inlet.pull_chunk(0.05, 4096))[1]):
                self._take(*chunk)
                return
            if time.monotonic() - self._heard > SURE_GAP:
                self._pass_on(self._dropouts.flush())
                self._reconnect()
        except (TimeoutError, RuntimeError):
            self._inlet = None

    def _take(self, samples: np.ndarray, stamps: np.ndarray) -> None:
        data, silence = self._channels.microvolts(samples), time.monotonic() - self._heard
        went_back = silence > SURE_GAP and self._stamp is not None and stamps[-1] < self._stamp
        # A restarted sender may have another clock, so ours measures the gap.
        if (self._is_new and self._stamp is not None) or went_back:
            self._pass_on(self._dropouts.flush())
            self._dropouts = Dropouts(self.feed.sfreq)
            self._pass_on([Piece(data[:, :0], round(silence * self.feed.sfreq))])
        self._pass_on(self._dropouts.push(data, stamps))
        self._heard, self._stamp, self._is_new = time.monotonic(), float(stamps[-1]), False

    def _pass_on(self, pieces: Iterable[Piece]) -> None:
        for piece in pieces:
            if self._unchecked is None:
                self._emit(piece)
                continue
            self._unchecked.append(piece)
            if sum(p.samples.shape[1] for p in self._unchecked) >= MEASURED * self.feed.sfreq:
                self._release()

    def _release(self) -> None:
        """A flat start says nothing of the unit, so the seconds after it are checked instead."""
        if held := self._unchecked:
            data = np.hstack([piece.samples for piece in held])
            varies = self._channels.varies(data)
            for note in self._channels.check(data) if varies else ():
                self._out.put(note)
            self._unchecked = None if varies else []
            for piece in held:
                self._emit(piece)

    def _emit(self, piece: Piece) -> None:
        self._out.put(replace(piece, samples=self._channels.for_model(piece.samples)))

    def pieces(self) -> Iterator[Piece | str | None]:
        """Never ends. Text is a note for the user, and None a moment in which nothing came."""
        while True:
            try:
                item = self._out.get(timeout=TICK)
            except queue.Empty:
                # Samples that are held back are no silence.
                if time.monotonic() - self._heard > SURE_GAP:
                    yield None
                continue
            if isinstance(item, Exception):
                raise item
            yield item

    def close(self) -> None:
        self._closing.set()
        for thread in self._threads:
            thread.join(10)
