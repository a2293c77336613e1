"""Bytes that were costly to make, least recently used out first. Each is made once at a time."""

import asyncio
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from concurrent.futures import Future

from vtsync_server._core.metrics import Metrics
from vtsync_server._service.workers import Workers

Key = tuple[str, *tuple[Hashable, ...]]  # a kind, then all that the value depends on

# About what a key and its place in the table take, so that tiny values are bounded too.
_ENTRY_SIZE = 512


class Cache:
    def __init__(self, capacity: int, metrics: Metrics) -> None:
        self._capacity = capacity
        self._metrics = metrics
        self._values: OrderedDict[Key, bytes] = OrderedDict()
        self._making: dict[Key, Future[bytes]] = {}
        self._lock = threading.Lock()
        self._size = 0
        metrics.cache_bytes.set_function(lambda: self._size)

    async def fetch(self, key: Key, make: Callable[[], bytes], workers: Workers) -> bytes:
        """For the event loop: the value is made by one of `workers`."""
        with self._lock:
            if (value := self._hit(key)) is not None:
                return value
            if key not in self._making:
                self._making[key] = workers.submit(lambda: self._make(key, make))
            future = self._making[key]
        # Others may wait for the same value, so one who gives up must not cancel it.
        return await asyncio.shield(asyncio.wrap_future(future))

    def get(self, key: Key, make: Callable[[], bytes]) -> bytes:
        """For a worker: the value is made in its own thread. Never used on a kind that `fetch` is,
        as a worker would then wait for a job that is queued behind it.
        """
        mine: Future[bytes] = Future()
        with self._lock:
            if (value := self._hit(key)) is not None:
                return value
            future = self._making.setdefault(key, mine)
        if future is mine:
            try:
                mine.set_result(self._make(key, make))
            except Exception as error:
                mine.set_exception(error)
        return future.result()

    def _hit(self, key: Key) -> bytes | None:
        if key in self._values:
            self._values.move_to_end(key)
        return self._values.get(key)

    def _make(self, key: Key, make: Callable[[], bytes]) -> bytes:
        self._metrics.cache_misses.labels(key[0]).inc()
        value = None
        try:
            value = make()
            return value
        finally:
            with self._lock:
                del self._making[key]
                if value is not None:
                    self._keep(key, value)

    def _keep(self, key: Key, value: bytes) -> None:
        if len(value) + _ENTRY_SIZE > self._capacity:
            return
        self._values[key] = value
        self._size += len(value) + _ENTRY_SIZE
        while self._size > self._capacity:
            self._size -= len(self._values.popitem(last=False)[1]) + _ENTRY_SIZE
