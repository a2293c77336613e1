"""Runs an operation afresh after a fault that a second run is likely to escape."""

from collections.abc import Callable
from typing import TypeVar

from vtsync._core.errors import FileChangedError, MismatchError, OutdatedError, VersionGoneError
from vtsync._core.tracker import Tracker
from vtsync_codec.base.errors import FormatError

Value = TypeVar("Value")

# A fault that comes back this often is not going away.
MAX_ROUNDS = 4


def with_restarts(tracker: Tracker, job: Callable[[], Value]) -> Value:
    """Run a job afresh if a reply was damaged, or what it worked on changed under it."""
    for _ in range(MAX_ROUNDS - 1):
        try:
            return job()
        except (FormatError, FileChangedError, VersionGoneError, OutdatedError) as error:
            tracker.note(f"Starting again after: {error}")
            if isinstance(error, MismatchError):
                break  # each such round costs a whole download, so one more is enough
    return job()
