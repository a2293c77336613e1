"""Makes derived data in the background: each piece once, and with bounded memory.

A request waits for a piece only up to a deadline, and does without it otherwise. So a failure here
costs bytes, and never a reply.
"""

import asyncio
import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from contextlib import nullcontext
from typing import NamedTuple

from vtsync_codec.base.errors import LimitError
from vtsync_codec.base.source import Bytes, Source
from vtsync_server._core.errors import UnknownVersionError
from vtsync_server._core.metrics import Metrics
from vtsync_server._store.derived import Derivation, Derived

# Jobs that may read more than this take a hundred megabytes or more, so they run one at a time.
_HEAVY_SIZE = 8 << 20
# Past this many waiting in a lane, a job is dropped. It is made when it is next asked for.
_BACKLOG = 256
# A job that failed, as on a full disk, is not tried again for this long.
_RETRY_SECONDS = 60

_log = logging.getLogger("vtsync.server")


class Job(NamedTuple):
    kind: str  # for the metrics
    derivation: Derivation
    size: int  # about how much it may read
    make: Callable[[], Iterable[Bytes]]  # raises LimitError if there is nothing worth keeping


class Lane:
    """Threads that exist only while there is work, and that do not hold up the process's exit."""

    def __init__(self, threads: int, metrics: Metrics) -> None:
        self._idle = threads
        self._waiting: deque[Callable[[], object]] = deque()
        self._lock = threading.Lock()
        self._gauge = metrics.preparing

    def add(self, task: Callable[[], object]) -> bool:
        with self._lock:
            if len(self._waiting) >= _BACKLOG:
                return False
            self._waiting.append(task)
            self._gauge.inc()
            if self._idle:
                self._idle -= 1
                threading.Thread(target=self._work, name="preparing", daemon=True).start()
            return True

    def _work(self) -> None:
        while task := self._next():
            try:
                task()
            except UnknownVersionError:
                pass  # freed by gc meanwhile
            except Exception:
                _log.exception("preparation failed")
            self._gauge.dec()

    def _next(self) -> Callable[[], object] | None:
        with self._lock:
            self._idle += not self._waiting
            return self._waiting.popleft() if self._waiting else None


class Preparer:
    def __init__(self, derived: Derived, metrics: Metrics) -> None:
        self._derived = derived
        self._metrics = metrics
        # Apart, so that a small patch that a pull waits for is never queued behind a long job.
        self._light, self._heavy, self._downloads = (Lane(n, metrics) for n in (2, 1, 1))
        self.ahead = Lane(1, metrics)  # for what no pull has asked for yet
        self._heavy_turn = threading.Lock()
        self._lock = threading.Lock()
        self._results: dict[Derivation, Future[Source | None]] = {}
        self._failed_at: dict[Derivation, float] = {}

    async def wait_for(self, job: Job, deadline: float) -> Source | None:
        """For the event loop. None if it is not there by this time on the monotonic clock."""
        lane = self._heavy if job.size > _HEAVY_SIZE else self._light
        lane = self._downloads if job.kind == "download" else lane
        with self._lock:
            if (result := self._results.get(job.derivation)) is None:
                if not lane.add(lambda: self.run(job)):
                    return None
                result = self._results[job.derivation] = Future()
        # Others may wait for the same result, so one who gives up must not cancel it.
        done, _ = await asyncio.wait(
            [asyncio.wrap_future(result)], timeout=deadline - time.monotonic()
        )
        return result.result() if done else None

    def run(self, job: Job) -> None:
        """For a lane: makes it in this thread, unless another has begun to."""
        with self._lock:
            result = self._results.setdefault(job.derivation, Future())
            if result.running():
                return
            result.set_running_or_notify_cancel()
        made = None
        try:
            made = self._find_or_make(job)
        finally:
            with self._lock:
                del self._results[job.derivation]
            result.set_result(made)

    def _find_or_make(self, job: Job) -> Source | None:
        # The downloads' lane is bounded by itself, and its jobs are too long to wait behind.
        is_heavy = job.size > _HEAVY_SIZE and job.kind != "download"
        with self._heavy_turn if is_heavy else nullcontext():
            found = self._derived.get(job.derivation)  # another replica may have made it
            if found or self._has_just_failed(job.derivation):
                return found
            self._metrics.prepared.labels(job.kind).inc()
            try:
                return self._derived.put(job.derivation, job.make())
            except LimitError:
                return self._derived.put(job.derivation, [])
            except UnknownVersionError:
                raise
            except Exception:
                with self._lock:
                    self._failed_at[job.derivation] = time.monotonic()
                raise

    def _has_just_failed(self, derivation: Derivation) -> bool:
        since = time.monotonic() - _RETRY_SECONDS
        with self._lock:
            self._failed_at = {each: at for each, at in self._failed_at.items() if at > since}
            return derivation in self._failed_at
