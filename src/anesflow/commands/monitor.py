"""`anesflow monitor`: a model's index of a live stream, shown and logged."""

import time
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from datetime import datetime
from pathlib import Path
from signal import SIGINT, SIGTERM, default_int_handler
from signal import signal as on_signal
from typing import IO

import pandas as pd

from anesflow.commands.predict import check_output
from anesflow.contracts.export import Reading
from anesflow.errors import UserError
from anesflow.files.tsv import write_tsv
from anesflow.use.display import Display, printable
from anesflow.use.following import choose
from anesflow.use.lsl import Network
from anesflow.use.model import ExportedModel
from anesflow.use.quality import FLAT
from anesflow.use.sources import Piece, replay
from anesflow.use.stream import Stream
from anesflow.use.tracker import Tracker

SILENT_SECONDS = 2.0
NO_SIGNAL = "no-signal"


class Monitor:
    def __init__(self, tracker: Tracker, log: IO[str]) -> None:
        self.tracker, self.model, self.log = tracker, tracker.model, log
        self.display = Display(self.model.manifest)
        self.fault: str | None = None
        self._noted: set[str] = set()
        self._write(self._event(NO_SIGNAL)[:0], header=True)

    def _write(self, rows: pd.DataFrame, header: bool = False) -> None:
        now = datetime.now().astimezone().isoformat(timespec="seconds")
        rows = rows.copy()
        # Where it has always been; later columns follow it.
        rows.insert(list(rows).index("simulated") + 1, "time", now)
        write_tsv(rows, self.log, header)
        self.log.flush()

    def _event(self, fault: str) -> pd.DataFrame:
        tracker, nothing = self.tracker, self.model.blank_outputs(1)
        return self.model.table([tracker.seconds], nothing, [fault], tracker.simulated).assign(
            duration=0.0
        )

    def _report(self, rows: Iterable[pd.DataFrame]) -> None:
        for row in rows:
            self._write(row)
            # A value from before the signal failed may still come, if the filters delay it.
            if self.tracker.has_signal and not self.tracker.is_flat:
                self.display.update(row.iloc[0])

    def _set_fault(self, fault: str | None) -> None:
        tracker = self.tracker
        if fault == NO_SIGNAL and self.fault != NO_SIGNAL:
            self._write(self._event(fault))
        self.fault = fault
        if fault == FLAT:
            is_tiny = 0 < tracker.last_spans.max() < 0.01
            hint = " (if it is in volts, add --gain 1e6)" * bool(is_tiny)
            self.display.blank(tracker.seconds, f"flat signal{hint}")
        elif fault:
            self.display.blank(tracker.seconds, "no signal")
        else:
            self.display.wait(tracker.seconds)

    def _take(self, piece: Piece) -> None:
        tracker = self.tracker
        if piece.lost is not None:
            for row in tracker.interrupt(piece.lost):
                self._write(row)
            self.display.blank(tracker.seconds, "the signal was interrupted")
        if not piece.samples.size:
            return
        self._report(tracker.push(piece.samples))
        self._set_fault(FLAT if tracker.is_flat else None if tracker.has_signal else NO_SIGNAL)

    def run(self, pieces: Iterable[Piece | str | None], duration: float | None = None) -> None:
        started = heard = time.monotonic()
        with suppress(KeyboardInterrupt):
            for piece in pieces:
                if isinstance(piece, str):
                    if piece not in self._noted:
                        self.display.note(piece)
                    self._noted.add(piece)
                elif piece:
                    self._take(piece)
                    heard = time.monotonic()
                elif time.monotonic() - heard > SILENT_SECONDS:
                    self._set_fault(NO_SIGNAL)
                if duration and time.monotonic() - started > duration:
                    break
            for row in self.tracker.interrupt():
                self._write(row)
        for note in self.tracker.left_out.notes:
            self.display.note(note)
        self.display.close(self.tracker.seconds)


def monitor(
    model: ExportedModel,
    stream: str | None,
    recording: Path | None,
    log: Path | None,
    reading: Reading,
    *,
    every: float | None,
    duration: float | None,
    speed: float,
    wait: float,
    source: str | None = None,
) -> None:
    if (stream is None) == (recording is None):
        raise UserError("name one source: --stream NAME, or --replay FILE.")
    if source and stream is None:
        raise UserError("--source chooses among streams. Use it with --stream.")
    print(*model.manifest.notices, sep="\n", flush=True)
    log = log or Path(f"monitor-{datetime.now():%Y%m%d-%H%M%S}.tsv")
    check_output(log, [".tsv"])
    if log.exists():
        raise UserError(f"{log}: already exists, and a log is never overwritten. Name another.")
    with ExitStack() as stack:
        pieces: Iterable[Piece | str | None]
        if stream is None:
            signal = model.read(recording, reading)
            model.require_a_window(signal)
            tracker = Tracker(model, signal.feed, every, signal.simulated)
            pieces = replay(signal, speed)
        else:
            network = Network()
            follower = choose(network, stream, source, wait)
            live = Stream(network, follower, model.manifest, reading)
            stack.callback(live.close)
            print(printable(f"Reading the stream {stream}: {follower.current.origin}."))
            tracker, pieces = Tracker(model, live.feed, every), live.pieces()
        notes = dict.fromkeys([*tracker.feed.notes, *model.notes])
        for note in [*notes, *["The recording is simulated."] * tracker.simulated]:
            print(printable(f"Note: {note}"))
        if tracker.delay:
            print(f"Zero-phase filters give each value a delay of {tracker.delay:.1f} s.")
        print(f"Computing on: {model.estimator.device}. Log: {log}. Ctrl-C stops.", flush=True)
        log.parent.mkdir(parents=True, exist_ok=True)
        file = stack.enter_context(log.open("x", encoding="utf-8", newline=""))
        # Either ends it in good order, also when it was started in the background.
        for number in (SIGINT, SIGTERM):
            on_signal(number, default_int_handler)
        Monitor(tracker, file).run(pieces, duration)
