"""The cache keeps bytes that were costly to make. Requests that come together share the making."""

import asyncio
from collections.abc import Callable, Hashable

from vtsync_server._core.lru import Lru
from vtsync_server._core.metrics import Metrics
from vtsync_server._core.pool import Pool
from vtsync_server._core.single_flight import SingleFlight

Key = tuple[str, *tuple[Hashable, ...]]  # A key is a kind, then all that the value depends on.

# A key and its place in the table take about this much, so tiny values are bounded too.
_ENTRY_SIZE = 512


class Cache:
    def __init__(self, capacity: int, metrics: Metrics) -> None:
        self._metrics = metrics
        self._values = Lru[Key, bytes](capacity, lambda value: len(value) + _ENTRY_SIZE)
        self._making = SingleFlight[Key, bytes]()
        metrics.cache_bytes.set_function(lambda: self._values.weight)

    async def fetch(self, key: Key, make: Callable[[], bytes], pool: Pool) -> bytes:
        """A value that is missing is made in the pool."""
        if (value := self._values.get(key)) is not None:
            return value
        flight = self._making.start(key, lambda: self._find_or_make(key, make), pool)
        return await asyncio.shield(asyncio.wrap_future(flight))

    def get(self, key: Key, make: Callable[[], bytes]) -> bytes:
        """A value that is missing is made in this thread."""
        return self._making.run(key, lambda: self._find_or_make(key, make)).result()

    def _find_or_make(self, key: Key, make: Callable[[], bytes]) -> bytes:
        if (value := self._values.get(key)) is None:
            self._metrics.cache_misses.labels(key[0]).inc()
            self._values.put(key, value := make())
        return value
