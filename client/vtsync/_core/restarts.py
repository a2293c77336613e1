"""The second level of retry. A request retries after a cut, and a job restarts after a fault."""

from collections.abc import Callable
from typing import TypeVar

from vtsync._core.tracker import Tracker

Value = TypeVar("Value")
Faults = type[Exception] | tuple[type[Exception], ...]


def with_restarts(tracker: Tracker, job: Callable[[], Value], after: Faults) -> Value:
    for _ in range(tracker.tuning.max_restarts):
        try:
            return job()
        except after as error:
            tracker.note(f"Starting again after: {error}")
    return job()
