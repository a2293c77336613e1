"""Threads for whatever would block the event loop, with a bound on the work that waits."""

import asyncio
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import ParamSpec, TypeVar

from vtsync_server._core.limits import Slots

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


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
