"""Numbers for the browser to draw: a byte each, compressed, as text that no markup can be in."""

import base64
import zlib
from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True)
class Packed:
    """`rows` × `length` bytes from `at`. 0 is no value, and 1 to 255 span `low` to `high`."""

    at: int
    rows: int
    length: int
    low: float
    high: float


def as_text(data: bytes) -> str:
    return base64.b64encode(zlib.compress(data, 3)).decode()


@dataclass
class Pack:
    data: bytearray = field(default_factory=bytearray)

    def add(self, values: np.ndarray, low: float, high: float) -> Packed:
        steps = np.clip(np.rint((np.atleast_2d(values) - low) * (254 / (high - low or 1))), 0, 254)
        packed = Packed(len(self.data), len(steps), steps.shape[1], low, high)
        self.data += np.nan_to_num(steps + 1).astype(np.uint8).tobytes()
        return packed
