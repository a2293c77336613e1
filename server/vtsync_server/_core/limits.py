"""These classes bound the size of a body, and the number of things under way at once."""

import threading
from http import HTTPStatus
from typing import NamedTuple

from vtsync_server._core.errors import BusyError, RefusalError


class SizeLimit(NamedTuple):
    size: int
    name: str

    def check(self, size: int) -> None:
        if size > self.size:
            raise RefusalError(
                HTTPStatus.REQUEST_ENTITY_TOO_LARGE,
                f"The body is over the limit of {self.size:,} bytes ({self.name}). Send less.",
            )


class Slots:
    """At most `count` things are under way at once. One more is refused, not queued."""

    def __init__(self, what: str, count: int) -> None:
        self._what = what
        self._lock = threading.Lock()
        self.count = count
        self.taken = 0

    def __enter__(self) -> None:
        with self._lock:
            if self.taken == self.count:
                raise BusyError(
                    f"The server is at its limit of {self.count:,} {self._what} at once."
                )
            self.taken += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self.taken -= 1
