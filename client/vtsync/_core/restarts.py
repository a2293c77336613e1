"""The second level of retry. A request retries after a cut, and a job restarts after a fault."""

from collections.abc import Callable
from typing import TypeVar

from vtsync._core.errors import FileChangedError, MismatchError, OutdatedError, VersionGoneError
from vtsync._core.tracker import Tracker
from vtsync_codec.base.errors import FormatError

Value = TypeVar("Value")
Faults = type[Exception] | tuple[type[Exception], ...]

# A reply was damaged, or what the job worked on has changed under it.
_CURABLE = (FormatError, FileChangedError, VersionGoneError, OutdatedError)


def with_restarts(tracker: Tracker, job: Callable[[], Value], after: Faults = _CURABLE) -> Value:
    for _ in range(tracker.tuning.max_restarts):
        try:
            return job()
        except after as error:
            tracker.note(f"Starting again after: {error}")
            if isinstance(error, MismatchError):
                break  # Each such run costs a whole download, so one more is enough.
    return job()
