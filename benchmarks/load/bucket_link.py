"""A relay before a mock bucket, which by itself answers at once and never fails."""

import threading
import time
from collections import Counter

from benchmarks.faults.relay import Exchange, Relay


class BucketLink(Relay):
    """Each request takes `latency` seconds more, and all share `rate` bytes a second."""

    def __init__(self, upstream_url: str, latency: float = 0, rate: float = float("inf")) -> None:
        super().__init__(upstream_url)
        self.latency, self.rate = latency, rate
        self.handle = self.forward
        self._wire = threading.Lock()

    def forward(self, exchange: Exchange) -> None:
        head, body = exchange.ask_server()
        time.sleep(self.latency)
        with self._wire:
            time.sleep((len(exchange.body) + len(body)) / self.rate)
        exchange.send(head + body)

    def take_count(self) -> Counter[str]:
        """The requests since the last call, as in {"GET names": 1}."""
        count = Counter(map(describe, self.seen))
        self.reset()
        return count


def describe(exchange: Exchange) -> str:
    """The method, and the store's folder. The store is /BUCKET/PREFIX."""
    path, _, query = exchange.target.partition("?")
    if "list-type" in query:
        return "LIST"
    if query.startswith("delete"):
        return "DELETE"
    return f"{exchange.head.split()[0].decode()} {path.split('/')[3]}"
