"""The running record of one operation: its cost, its steps and its progress.

Long loops all report progress, so this is also where they learn that they were cancelled.
"""

import logging
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from typing import Any, NamedTuple, cast

from vtsync._core.results import OnProgress, Progress, Stage
from vtsync_codec.base.errors import InputError
from vtsync_codec.base.source import Bytes
from vtsync_codec.protocol.repair.attempt import Method, Region

log = logging.getLogger("vtsync")


class Outcome(NamedTuple):
    method: Method | None
    size: int
    digest: bytes
    regions: tuple[Region, ...] = ()


class Tracker:
    """Shared by all the threads of the operation."""

    def __init__(self, on_progress: OnProgress | None = None) -> None:
        if on_progress and not callable(cast(object, on_progress)):
            raise InputError("`progress` is a function that takes a Progress, such as print.")
        self._on_progress = on_progress
        self._lock = threading.Lock()
        self._cancelled = threading.Event()
        self._steps: list[str] = []
        self._requests = self._sent = self._received = 0

    def count(self, *, requests: int = 0, sent: int = 0, received: int = 0) -> None:
        with self._lock:
            self._requests += requests
            self._sent += sent
            self._received += received

    def note(self, step: str) -> None:
        self.check()
        log.debug("%s", step)
        self._steps.append(step)

    def meter(self, stage: Stage, total: int, done: int = 0) -> "Meter":
        return Meter(self, Progress(stage, done, total))

    def reporter(self, stage: Stage, total: int) -> Callable[[int], None]:
        """For work that tells how far it has come, where a meter is told of each step."""
        return lambda done: self.report(Progress(stage, min(done, total), total))

    def report(self, progress: Progress) -> None:
        self.check()
        if self._on_progress:
            self._on_progress(progress)

    def cancel(self) -> None:
        self._cancelled.set()

    def check(self) -> None:
        if self._cancelled.is_set():
            raise CancelledError

    def sleep(self, seconds: float) -> None:
        self._cancelled.wait(seconds)
        self.check()

    def result_fields(self, name: str, outcome: Outcome) -> dict[str, Any]:
        """The fields that every `Result` has."""
        return {
            "name": name,
            "method": outcome.method,
            "size": outcome.size,
            "sha256": outcome.digest.hex(),
            "regions": outcome.regions,
            "requests": self._requests,
            "bytes_sent": self._sent,
            "bytes_received": self._received,
            "steps": tuple(self._steps),
        }


class Meter:
    """The progress of one stage, to which several threads may add."""

    def __init__(self, tracker: Tracker, progress: Progress) -> None:
        self._tracker = tracker
        self._stage, self._done, self._total = progress
        self._lock = threading.Lock()

    def advance(self, count: int) -> None:
        with self._lock:
            self._done += count
            done = min(self._done, self._total)  # work that is repeated counts twice
            self._tracker.report(Progress(self._stage, done, self._total))

    def watch(self, chunks: Iterable[Bytes]) -> Iterator[Bytes]:
        for chunk in chunks:
            yield chunk
            self.advance(len(chunk))
