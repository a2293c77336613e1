"""A relay before a mock bucket, which by itself answers at once and never fails."""

import threading
import time
from collections import Counter
from collections.abc import Iterator

from tests.harness.faults.relay import Exchange, Relay

_SLICE_SIZE = 32 << 10


class BucketLink(Relay):
    """Each request takes `latency` seconds more, and all share `rate` bytes a second, if set."""

    def __init__(self, upstream_url: str, latency: float = 0, rate: float = 0) -> None:
        super().__init__(upstream_url)
        self.latency, self.rate = latency, rate
        self.handle = self.forward
        self._lock = threading.Lock()
        self._free_at = 0.0

    def forward(self, exchange: Exchange) -> None:
        for _ in self._paced(exchange.body):
            pass
        reply = b"".join(exchange.ask_server())
        time.sleep(self.latency)
        for piece in self._paced(reply):
            exchange.send(piece)

    def take_count(self) -> Counter[str]:
        """The requests since the last call, as in {"GET names": 1}."""
        count = Counter(map(describe, self.seen))
        self.reset()
        return count

    def _paced(self, data: bytes) -> Iterator[bytes]:
        """In slices, so that a small request does not wait for the end of a large one."""
        if not self.rate:
            yield data
            return
        for start in range(0, len(data), _SLICE_SIZE):
            piece = data[start : start + _SLICE_SIZE]
            with self._lock:
                now = time.monotonic()
                done_at = self._free_at = max(now, self._free_at) + len(piece) / self.rate
            time.sleep(done_at - now)
            yield piece


def describe(exchange: Exchange) -> str:
    """The method, and the store's folder. The store is /BUCKET/PREFIX."""
    path, _, query = exchange.target.partition("?")
    if "list-type" in query:
        return "LIST"
    if query.startswith("delete"):
        return "DELETE"
    return f"{exchange.head.split()[0].decode()} {path.split('/')[3]}"
