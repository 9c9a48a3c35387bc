"""What a file or a stream says of its own signal, before any sidecar or setting is applied."""

from typing import NamedTuple

from pydantic import BaseModel, ConfigDict


class Mark(NamedTuple):
    """In seconds of the stored signal."""

    onset: float
    duration: float
    text: str


class Header(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)

    channels: list[str]
    types: list[str]
    sfreq: float
    samples: int
    # Each channel's typical SD in µV; 0 if it is constant.
    amplitudes: list[float]
    marks: list[Mark] = []
    # Where the recorder was paused, in stored seconds.
    pauses: list[float] = []
    # Each channel's own rate and unit as the file states them; empty where it does not.
    rates: list[float] = []
    units: list[str] = []
    # What was repaired or assumed on opening. Each names the file.
    warnings: list[str] = []
