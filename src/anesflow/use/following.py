"""Which stream is the patient's: at the start, and after it was lost."""

import time

from anesflow.errors import UserError, listing
from anesflow.use.lsl import Network, Offer


def _described(offers: list[Offer]) -> str:
    return listing(sorted(f"{offer.origin} (uid {offer.uid})" for offer in offers))


def choose(network: Network, name: str, source: str | None, wait: float) -> "Follower":
    """`source` is a source ID, a host or a uid."""
    deadline = time.monotonic() + wait
    while True:
        offers = network.search()
        named = [offer for offer in offers if offer.name == name]
        fitting = [o for o in named if source in (None, o.source_id, o.host, o.uid)]
        if fitting or time.monotonic() > deadline:
            break
    if not named:
        raise UserError(
            f"no LSL stream is named '{name}' (found: {listing(sorted({o.name for o in offers}))})."
            " Start it, correct --stream, or give it longer with --wait."
        )
    if not fitting:
        raise UserError(
            f"no LSL stream named '{name}' comes from '{source}' (found: {_described(named)}). "
            "Start it, or correct --source."
        )
    if len(fitting) > 1:
        raise UserError(
            f"{len(fitting)} LSL streams are named '{name}', and could be different patients': "
            f"{_described(fitting)}. Choose one with --source and its source ID, host or uid."
        )
    return Follower(fitting[0], {offer.uid for offer in named} - {fitting[0].uid})


class Follower:
    """A restarted stream has the same source ID and host, and never ran beside the first.

    The ID alone is not enough, as many senders give every device the same one.
    """

    def __init__(self, current: Offer, strangers: set[str]) -> None:
        self.current, self._strangers = current, strangers
        self._beside: set[str] = set()

    def see(self, offers: list[Offer]) -> tuple[Offer | None, list[Offer]]:
        """From one search: the stream to read, if it is there, and else the namesakes refused."""
        own = self.current
        others = [offer for offer in offers if offer.name == own.name and offer != own]
        uids = {offer.uid for offer in others}
        if own in offers:
            # One search can span a restart, and then finds both.
            self._strangers |= self._beside & uids
            self._beside = uids
            return own, []
        self._beside = set()
        heirs = [o for o in others if o.origin == own.origin and o.uid not in self._strangers]
        if len(heirs) == 1:
            return heirs[0], []
        self._strangers |= uids
        return None, others
