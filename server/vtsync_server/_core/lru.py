"""Every cache of the server keeps its entries in an `Lru`, which threads may share."""

import threading
from collections import OrderedDict
from collections.abc import Callable
from typing import Generic, TypeVar

Key = TypeVar("Key")
Value = TypeVar("Value")


class Lru(Generic[Key, Value]):
    """The values weigh at most `capacity` together. The least recently used one goes first."""

    def __init__(self, capacity: int, weigh: Callable[[Value], int] = lambda _: 1) -> None:
        self._capacity = capacity
        self._weigh = weigh
        self._values: OrderedDict[Key, Value] = OrderedDict()
        self._lock = threading.RLock()
        self.weight = 0

    def get(self, key: Key) -> Value | None:
        with self._lock:
            if key in self._values:
                self._values.move_to_end(key)
            return self._values.get(key)

    def put(self, key: Key, value: Value) -> None:
        """A value that could never fit is left out, so that it does not evict all the others."""
        with self._lock:
            self.discard(key)
            if self._weigh(value) <= self._capacity:
                self._values[key] = value
                self.weight += self._weigh(value)
            while self.weight > self._capacity:
                self.discard(next(iter(self._values)))

    def discard(self, key: Key) -> None:
        with self._lock:
            if key in self._values:
                self.weight -= self._weigh(self._values.pop(key))
