"""A pool runs whatever would block the event loop, and bounds the work that waits."""

import asyncio
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any, TypeVar, TypeVarTuple

from vtsync_server._core.limits import Slots

Arguments = TypeVarTuple("Arguments")
Result = TypeVar("Result")

# A thread ends after this long without work, so an idle pool hardly delays the process's exit.
_IDLE_SECONDS = 0.25


class Pool:
    """Jobs start in order. A `daemon` pool's jobs are abandoned when the process exits."""

    def __init__(self, what: str, threads: int, backlog: int, *, daemon: bool = False) -> None:
        self.slots = Slots(what, threads + backlog)
        self._new_thread = partial(threading.Thread, target=self._work, name=what, daemon=daemon)
        self._max_threads = threads
        self._threads = 0
        self._queue: deque[tuple[Future[Any], Callable[[], Any]]] = deque()
        self._queue_changed = threading.Condition()

    def submit(self, job: Callable[[], Result]) -> Future[Result]:
        """Queue a job, or raise BusyError if the backlog is full."""
        self.slots.__enter__()
        future: Future[Result] = Future()
        future.add_done_callback(self.slots.__exit__)
        with self._queue_changed:
            self._queue.append((future, job))
            self._queue_changed.notify()
            if self._threads < min(self.slots.taken, self._max_threads):
                self._new_thread().start()
                self._threads += 1
        return future

    async def run(self, job: Callable[[*Arguments], Result], *arguments: *Arguments) -> Result:
        return await asyncio.wrap_future(self.submit(lambda: job(*arguments)))

    def _work(self) -> None:
        while True:
            with self._queue_changed:
                if not self._queue_changed.wait_for(lambda: self._queue, _IDLE_SECONDS):
                    self._threads -= 1
                    return
                future, job = self._queue.popleft()
            if future.set_running_or_notify_cancel():
                fulfil(future, job)


def fulfil(future: Future[Result], job: Callable[[], Result]) -> None:
    try:
        future.set_result(job())
    except BaseException as error:
        future.set_exception(error)
