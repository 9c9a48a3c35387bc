"""The Lab Streaming Layer, as far as a monitor needs it."""

from ctypes import byref, c_double, c_void_p
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple, Protocol
from xml.etree import ElementTree

import numpy as np

from anesflow.errors import UserError

if TYPE_CHECKING:
    from mne_lsl.lsl import StreamInfo

# In seconds. Long enough for LSL to ask its known peers too, which it does after half a second.
SEARCH = 1.5
_MOST_STREAMS = 1024


@dataclass(frozen=True)
class Offer:
    """A stream on the network. Its `uid` changes when it is restarted."""

    name: str
    source_id: str
    host: str
    uid: str
    # 0 if it holds text, or comes at no regular rate.
    sfreq: float
    count: int
    info: "StreamInfo | None" = field(default=None, compare=False)

    @property
    def origin(self) -> str:
        source = f"source '{self.source_id}'" if self.source_id else "no source ID"
        return f"{source} on {self.host}"


class Channel(NamedTuple):
    """As the sender describes it; empty where it does not."""

    label: str = ""
    unit: str = ""
    scaling_factor: str = ""


class Inlet(Protocol):
    def pull_chunk(self, timeout: float, max_samples: int) -> tuple[np.ndarray, np.ndarray]:
        """Samples × channels, and their timestamps. RuntimeError if the stream is lost."""


class Network:
    def __init__(self) -> None:
        try:
            import mne_lsl.lsl  # noqa: F401
        except ImportError:
            raise UserError(
                "reading a stream needs anesflow's `lsl` extra. Install it: pip install mne-lsl"
            ) from None

    def search(self) -> list[Offer]:
        """Not by `resolve_streams`, which merges streams that differ only in host and uid."""
        from mne_lsl.lsl.load_liblsl import lib
        from mne_lsl.lsl.stream_info import _BaseStreamInfo

        found = (c_void_p * _MOST_STREAMS)()
        count = lib.lsl_resolve_all(byref(found), _MOST_STREAMS, c_double(SEARCH))
        offers = []
        for info in map(_BaseStreamInfo, found[: max(count, 0)]):
            sfreq = 0.0 if isinstance(info.dtype, str) else info.sfreq
            identity = (info.name, info.source_id, info.hostname, info.uid)
            offers.append(Offer(*identity, sfreq, info.n_channels, info))
        return offers

    def open(self, offer: Offer) -> tuple[Inlet, list[Channel]]:
        """LSL's own recovery is off: it would take a stream with this source ID from any host."""
        from mne_lsl.lsl import StreamInlet

        # In seconds: room for a sender that is far ahead, as when a file is replayed at speed.
        room = max(round(2e6 / offer.sfreq), 360)
        inlet = StreamInlet(offer.info, max_buffered=room, recover=False)
        inlet.open_stream(5.0)
        info = inlet.get_sinfo(5.0)
        if info.uid != offer.uid:
            raise RuntimeError("another stream has taken its port")
        try:
            described = ElementTree.fromstring(info.as_xml).findall("desc/channels/channel")
        except ElementTree.ParseError as error:
            raise UserError(
                f"stream {offer.name}: its description is damaged ({error}). Mend its sender."
            ) from None
        return inlet, [
            Channel(*(channel.findtext(tag, "").strip() for tag in Channel._fields))
            for channel in described
        ]
