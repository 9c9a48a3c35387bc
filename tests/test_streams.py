"""Whose stream the monitor reads, in which unit, and what it lost. The network is a stand-in."""

import queue
import time
from dataclasses import replace

import numpy as np
import pytest
from support import REPOSITORY, eeg

from anesflow.contracts.export import Reading
from anesflow.errors import UserError
from anesflow.use import stream
from anesflow.use.dropouts import Dropouts
from anesflow.use.following import Follower, choose
from anesflow.use.lsl import Channel, Offer
from anesflow.use.manifest import read_manifest
from anesflow.use.sources import Piece
from anesflow.use.stream_channels import StreamChannels

OWN = Offer("EEG", "amp-1", "theatre-1", "first", 125.0, 1)
RATE = 250


class FakeNetwork:
    def __init__(self, *offers, channel=None):
        self.offers, self.channel = list(offers), channel or Channel("Frontal")
        self.opened, self.chunks = [], queue.SimpleQueue()

    def search(self):
        return list(self.offers)

    def open(self, offer):
        self.opened.append(offer.uid)
        return self, [self.channel]

    def pull_chunk(self, timeout, max_samples):
        try:
            return self.chunks.get(timeout=timeout)
        except queue.Empty:
            return np.empty((0, 1)), np.empty(0)

    def send(self, data, start=0):
        self.chunks.put((data.T, start + np.arange(data.shape[1]) / 125))


@pytest.fixture
def listen(monkeypatch):
    monkeypatch.setattr(stream, "REST", 0.01)
    monkeypatch.setattr(stream, "SURE_GAP", 0.05)
    manifest, streams = read_manifest(REPOSITORY / "tests/reference/models/linear"), []

    def start(network, **reading):
        follower = choose(network, "EEG", None, 0)
        streams.append(stream.Stream(network, follower, manifest, Reading(**reading)))
        return streams[-1]

    yield start
    for one in streams:
        one.close()


def first(live, kind):
    deadline = time.monotonic() + 20
    for item in live.pieces():
        if isinstance(item, kind):
            return item
        assert time.monotonic() < deadline


def test_several_streams_of_one_name_need_a_choice():
    other = replace(OWN, source_id="amp-2", host="theatre-2", uid="second")
    network = FakeNetwork(OWN, other)
    with pytest.raises(UserError, match=r"2 LSL streams.*amp-1.*amp-2.*--source"):
        choose(network, "EEG", None, 0)
    for source in ("amp-2", "theatre-2", "second"):
        assert choose(network, "EEG", source, 0).current == other
    with pytest.raises(UserError, match="comes from 'amp-3'"):
        choose(network, "EEG", "amp-3", 0)


@pytest.mark.parametrize("source_id", ["amp-1", ""])
def test_only_the_same_source_is_a_restart(source_id):
    own = replace(OWN, source_id=source_id)
    heir = replace(own, uid="second")

    def after(*searches):
        follower = Follower(own, set())
        return [follower.see(offers)[0] for offers in searches][-1]

    assert after([heir]) == after([own, heir], [heir]) == heir
    assert after([replace(heir, source_id="amp-2")]) is None
    assert after([replace(heir, host="theatre-2")]) is None
    assert after([own, heir], [own, heir], [heir]) is None
    assert after([heir, replace(own, uid="third")], [heir]) is None


def test_a_namesake_is_named_and_not_read_and_the_source_is_when_it_returns(listen):
    network = FakeNetwork(OWN)
    live = listen(network)
    network.send(eeg(0, 3, 125, 1))
    network.offers = [replace(OWN, source_id="amp-2", uid="other")]
    assert "amp-2" in first(live, str)
    network.offers.append(replace(OWN, uid="again"))
    assert any("restarted" in first(live, str) for _ in range(200))
    network.send(eeg(1, 3, 125, 1), start=-500)
    pieces = (first(live, Piece) for _ in range(4))
    assert any(piece.lost for piece in pieces)
    assert network.opened == ["first", "again"]


@pytest.mark.parametrize(
    ("unit", "factor", "microvolts"),
    [
        ("microvolts", "0.0488", 0.0488),
        ("µV", "", 1),
        ("mV", "0,5", 500),
        ("Volts", "1e-7", 0.1),
        ("-9", "", 1e-3),
        ("counts", "2", 2),
    ],
)
def test_a_channels_factor_and_unit_give_microvolts(listen, unit, factor, microvolts):
    network, data = FakeNetwork(OWN, channel=Channel("Frontal", unit, factor)), eeg(0, 3, 125, 1)
    live = listen(network)
    network.send(data / microvolts)
    np.testing.assert_allclose(first(live, Piece).samples, data[:, :125])


@pytest.mark.parametrize("scale", [1e-6, 1e3])
def test_a_wrong_unit_is_refused_before_any_value_also_after_a_flat_start(listen, scale):
    network = FakeNetwork(OWN)
    live = listen(network)
    network.send(np.hstack([np.zeros((1, 375)), eeg(0, 3, 125, 1) * scale]))
    assert not any(first(live, Piece).samples.any() for _ in range(3))
    with pytest.raises(UserError, match="gain"):
        first(live, Piece)
    mended = listen(network := FakeNetwork(OWN), gain=1 / scale)
    network.send(eeg(0, 3, 125, 1) * scale)
    assert first(mended, Piece).samples.any()


def test_a_repeated_label_is_not_settled_silently():
    manifest = read_manifest(REPOSITORY / "tests/reference/models/linear")
    with pytest.raises(UserError, match="Frontal-0"):
        StreamChannels(replace(OWN, count=2), [Channel("Frontal")] * 2, manifest, Reading())


def losses(chunk, jitter, lost=0, shared=False, rate=RATE, stall=0.0, seed=0):
    """Of 40 s in chunks that are stamped when sent, with `lost` samples gone after 20 s."""
    rng, dropouts, pieces = np.random.default_rng(seed), Dropouts(RATE), []
    for start in range(0, 40 * RATE, chunk):
        numbers = np.arange(start, start + chunk) + lost * (start >= 20 * RATE)
        sent = numbers[-1] / rate + rng.exponential(jitter)
        sent = max(sent, 30 + stall) if sent > 30 else sent
        stamps = sent - np.arange(chunk)[::-1] / RATE * (not shared)
        pieces += dropouts.push(numbers[None], 5000 + stamps)
    pieces += dropouts.flush()
    assert sum(piece.samples.shape[1] for piece in pieces) == 40 * RATE
    return [(piece.samples[0, 0] - lost, piece.lost) for piece in pieces if piece.lost]


SENDERS = [
    {"chunk": 10, "jitter": 0},
    {"chunk": 5, "jitter": 0.003},
    {"chunk": 25, "jitter": 0.015},
    {"chunk": 250, "jitter": 0.01},
    {"chunk": 25, "jitter": 0.001, "shared": True},
    {"chunk": 125, "jitter": 0.001, "rate": 245},
    {"chunk": 10, "jitter": 0.002, "stall": 0.7},
]


@pytest.mark.parametrize("sender", SENDERS, ids=str)
def test_a_short_dropout_is_found_and_uneven_stamps_are_none(sender):
    assert losses(**sender) == []
    for lost in (50, 200, 1000):
        assert losses(**sender, lost=lost) == [(20 * RATE, pytest.approx(lost, 0.05, 8))]


def test_exact_stamps_show_a_single_lost_sample():
    assert losses(10, 0, lost=1) == [(20 * RATE, 1)]
