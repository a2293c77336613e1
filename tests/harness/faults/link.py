"""A relay on loopback that knows nothing of HTTP, and lets each connection carry only so much."""

import selectors
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from itertools import cycle
from urllib.parse import urlsplit

from tests.harness.faults.listener import Listener

_READ_SIZE = 1 << 16


class Link(Listener):
    """Connections go to the servers in turn. `carried` counts the bytes of both directions."""

    def __init__(self, *upstream_urls: str) -> None:
        self.lead_to(*upstream_urls)
        # The bytes that a new connection carries before it fails.
        self.allowance: Callable[[], float] = lambda: float("inf")
        self.latency = 0.0  # seconds that each reply's start is held back
        self.stalls = False  # whether it then falls silent, and is not cut
        self.on_failure: Callable[[], object] = lambda: None
        self.carried = self.failures = 0
        self._lock = threading.Lock()
        super().__init__()

    def lead_to(self, *upstream_urls: str) -> None:
        self._upstreams = cycle(
            (url.hostname, url.port or 80) for url in map(urlsplit, upstream_urls)
        )

    def _serve(self, client: socket.socket) -> None:
        with self._lock:
            upstream, left = next(self._upstreams), self.allowance()
        with suppress(OSError), client, socket.create_connection(upstream) as server:
            if not self._carry(client, server, left):
                return
            with self._lock:
                self.failures += 1
                self.on_failure()
            while self.stalls and client.recv(_READ_SIZE):
                pass

    def _carry(self, client: socket.socket, server: socket.socket, left: float) -> bool:
        """Whether the allowance ran out before either side hung up."""
        with selectors.DefaultSelector() as selector:
            for source, sink in ((client, server), (server, client)):
                source.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                selector.register(source, selectors.EVENT_READ, (source, sink))
            last_source = None
            while left > 0:
                source, sink = selector.select()[0][0].data
                if not (data := source.recv(int(min(left, _READ_SIZE)))):
                    return False
                with self._lock:
                    self.carried += len(data)
                if source is server and last_source is client:
                    time.sleep(self.latency)
                sink.sendall(data)
                last_source = source
                left -= len(data)
        return True
