"""Threads for whatever would block the event loop, with a bound on the work that waits."""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import ParamSpec, TypeVar

from vtsync_server._errors import BusyError

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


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


class Workers:
    def __init__(self, what: str, threads: int, backlog: int) -> None:
        self._pool = ThreadPoolExecutor(threads, thread_name_prefix=what)
        self._slots = Slots(what, threads + backlog)

    def submit(self, job: Callable[[], Result]) -> Future[Result]:
        self._slots.__enter__()
        future = self._pool.submit(job)
        future.add_done_callback(self._slots.__exit__)
        return future

    async def run(
        self, job: Callable[Arguments, Result], *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Result:
        return await asyncio.wrap_future(self.submit(lambda: job(*args, **kwargs)))
