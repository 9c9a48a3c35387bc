"""A stream's channels in µV, put through the same checks as a file's."""

import re
from pathlib import Path

import numpy as np

from anesflow.bids.header import Header
from anesflow.contracts.export import Manifest, Reading
from anesflow.errors import UserError, listing
from anesflow.files.numbers import as_number
from anesflow.use.feed import Feed, dataset_for, make_feed
from anesflow.use.lsl import Channel, Offer

_POWERS = {"": 0, "m": -3, "milli": -3, "u": -6, "μ": -6, "micro": -6, "n": -9, "nano": -9}
_USUAL_MICROVOLTS = 15.0


def _microvolts_per(unit: str) -> float | None:
    """None if it is no voltage. MNE gives a unit as its power of ten."""
    if re.fullmatch(r"0|-[1-9]|-12", unit):
        return 10.0 ** (int(unit) + 6)
    voltage = re.fullmatch(r"(.*?)[ _-]?v(olts?)?", unit.casefold())
    return 10.0 ** (_POWERS[voltage[1]] + 6) if voltage and voltage[1] in _POWERS else None


def _told_apart(labels: list[str]) -> list[str]:
    """A repeated label is numbered as MNE numbers it in a file: Fp1-0, Fp1-1."""
    return [
        f"{label}-{labels[:place].count(label)}" if labels.count(label) > 1 else label
        for place, label in enumerate(labels)
    ]


class StreamChannels:
    def __init__(
        self, offer: Offer, described: list[Channel], manifest: Manifest, reading: Reading
    ) -> None:
        self.where, self.sfreq, self.manifest = Path(f"stream {offer.name}"), offer.sfreq, manifest
        if not any(map(any, described)):
            described = [Channel()] * offer.count
        if len(described) != offer.count:
            raise UserError(
                f"{self.where}: names {len(described)} of {offer.count} channels. Mend its sender."
            )
        self.names = _told_apart([c.label or str(i + 1) for i, c in enumerate(described)])
        self._units = ["µV" if _microvolts_per(c.unit) else c.unit for c in described]
        if self.names == ["1"] and len(manifest.channels) == 1 and not manifest.takes_any_channels:
            self.names = list(manifest.channels)
        self._dataset = dataset_for(manifest, self.names, reading)
        # No sample has come yet. `check` measures them.
        self.feed = self._feed([_USUAL_MICROVOLTS / (self._dataset.gain or 1)] * offer.count)
        sources = [channel.source for channel in self.feed.filtering.channels]
        self._rows = [self.names.index(source or next(filter(None, sources))) for source in sources]
        self._is_present = np.array([bool(source) for source in sources])
        self._scales = np.array(
            [self._scale(channel, row in self._rows) for row, channel in enumerate(described)]
        )
        used = [described[row] for row in self._rows]
        if factors := {c.scaling_factor for c in used if as_number(c.scaling_factor or "1") != 1}:
            self.feed.notes.append(f"Its scaling factor is applied: {listing(sorted(factors), 4)}.")
        if units := {c.unit for c in used if c.unit and not _microvolts_per(c.unit)}:
            self.feed.notes.append(
                f"Its unit, {listing(sorted(units), 4)}, is taken as µV. --gain converts it."
            )

    def _scale(self, channel: Channel, is_used: bool) -> float:
        factor = as_number(channel.scaling_factor or "1")
        if is_used and not factor:
            raise UserError(
                f"{self.where}: '{channel.scaling_factor}' cannot be the scaling factor of "
                f"the channel {channel.label}. Mend its sender."
            )
        return (factor or 1.0) * (_microvolts_per(channel.unit) or 1.0)

    def _feed(self, amplitudes: list[float]) -> Feed:
        header = Header(
            channels=self.names,
            types=["eeg"] * len(self.names),
            sfreq=self.sfreq,
            samples=0,
            amplitudes=amplitudes,
            units=self._units,
        )
        return make_feed(self.manifest, self.where, header, self._dataset)

    def microvolts(self, samples: np.ndarray) -> np.ndarray:
        """From samples × channels as sent, to channels × samples."""
        return np.asarray(samples * self._scales).T

    def for_model(self, microvolts: np.ndarray) -> np.ndarray:
        return np.where(self._is_present[:, None], microvolts[self._rows], 0.0)

    def varies(self, microvolts: np.ndarray) -> bool:
        with np.errstate(invalid="ignore"):
            return bool((np.abs(np.diff(self.for_model(microvolts))) > 0).any())

    def check(self, microvolts: np.ndarray) -> list[str]:
        """Refuses an amplitude as a file's would be refused. Returns the notes that are new."""
        seconds = np.array_split(microvolts, max(int(microvolts.shape[1] / self.sfreq), 1), axis=1)
        with np.errstate(invalid="ignore"):
            spreads = np.array([(second - second[:, :1]).std(axis=1) for second in seconds]).T
        live = (row[np.isfinite(row) & (row > 0)] for row in spreads)
        feed = self._feed([float(np.median(row)) if len(row) else 0.0 for row in live])
        return [note for note in feed.notes if note not in self.feed.notes]
