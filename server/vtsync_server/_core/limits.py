"""Admission: a bound on what may be under way at once."""

import threading

from vtsync_server._core.errors import BusyError


class Slots:
    """A number of things that may be under way at once. One more is refused, not queued."""

    def __init__(self, what: str, count: int) -> None:
        self._refusal = f"The server is at its limit of {count:,} {what} at once."
        self._free = threading.Semaphore(count)

    def __enter__(self) -> None:
        if not self._free.acquire(blocking=False):
            raise BusyError(self._refusal)

    def __exit__(self, *_: object) -> None:
        self._free.release()
