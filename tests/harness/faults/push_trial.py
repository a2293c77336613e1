"""One seeded push through one kind of fault, and the judgement of what the name then holds.

The fault strikes one of the requests that a rehearsal made. A server remembers what it was sent,
so the rehearsal has a server of its own.
"""

from pathlib import Path
from random import Random

from tests.harness.faults import samples
from tests.harness.faults.relay import Exchange, Relay
from tests.harness.faults.spoilers import SPOILERS, can_spoil, damaged_request
from tests.harness.faults.trial import NAME, BrokenPromiseError, make_version, strike
from vtsync import Client, VtsyncError

# A push waits long for the store, so its stalls are left to the dropping links.
_SPOILERS = [spoil for name, spoil in SPOILERS.items() if name != "stall"] + [damaged_request]


class PushTrial:
    def __init__(
        self, seed: int, publisher: Client, relay: Relay, scratch: Path, rehearsal: Relay
    ) -> None:
        self._rng = Random(seed)
        self._spoil = self._rng.choice(_SPOILERS)
        self._publisher, self._relay, self._scratch = publisher, relay, scratch
        self._rehearsal = rehearsal
        self.kind = "push"
        self.struck = False
        self.method: str | None = None

    def run(self) -> bool:
        rng = self._rng
        is_tree = rng.random() < 0.3
        old, new = make_version(rng, is_tree), make_version(rng, is_tree)
        if rng.random() < 0.6:
            new = {path: samples.revised(rng, content, 5) for path, content in old.items()}
        for folder, files in (("old", old), ("new", new)):
            samples.write_files(self._scratch / folder, files)
        self._publisher.push(NAME, self._scratch / "old" / NAME)

        def spoil(exchange: Exchange) -> None:
            self.struck |= self._spoil is not damaged_request or bool(exchange.body)
            self._spoil(exchange, rng)

        first = rng.choice([each for each in self._rehearse() if can_spoil(self._spoil, each)])
        self._relay.reset()
        self._relay.handle = strike(spoil, first.number, rng.choice((1, 1, 2, 999)))
        succeeded = self._push()
        if self._published() not in ([new] if succeeded else [old, new]):
            raise BrokenPromiseError("the name holds neither version, or the old one after success")
        self._relay.handle = Exchange.forward
        if not succeeded and not (self._push() and self._published() == new):
            raise BrokenPromiseError("a clean push afterwards did not get through")
        return succeeded

    def _rehearse(self) -> list[Exchange]:
        with Client(self._rehearsal.url) as client:
            client.push(NAME, self._scratch / "old" / NAME)
            self._rehearsal.reset()
            client.push(NAME, self._scratch / "new" / NAME)
        return self._rehearsal.seen

    def _push(self) -> bool:
        with Client(self._relay.url, retries=2) as client:
            try:
                self.method = client.push(NAME, self._scratch / "new" / NAME).method
            except VtsyncError:
                return False
        return True

    def _published(self) -> samples.Files:
        self._publisher.pull(NAME, self._scratch / "mirror" / NAME, delete=True)
        return samples.read_files(self._scratch / "mirror")
