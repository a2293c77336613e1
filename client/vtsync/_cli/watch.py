"""`vtsync pull --watch`: pulls when the server has a new version, or the copy was changed."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from vtsync._core import errors
from vtsync._core.results import PullResult
from vtsync._core.tracker import Tracker, log
from vtsync._tree.exclusions import Exclusions

if TYPE_CHECKING:
    from vtsync._api.client import Client

# Looking for local changes takes at most a tenth of the time, however large the copy is.
_REST_PER_SECOND_OF_WORK = 9
# A pull that fails on this machine may have fetched much, so the pause doubles up to this.
_LONGEST_PAUSE = 60.0
_OUTAGES = (errors.NetworkError, errors.ServerError, errors.FormatError)
_TRANSIENT = (*_OUTAGES, errors.NoRoomError, errors.FileChangedError)


class Watch:
    def __init__(
        self,
        client: "Client",
        name: str,
        exclude: Sequence[str],
        pull: Callable[[], PullResult],
        report: Callable[[PullResult], None],
    ) -> None:
        self._client, self._name, self._pull, self._report = client, name, pull, report
        self._exclusions = Exclusions(exclude)
        self._tracker = Tracker()
        self._last: PullResult | None = None
        self._state_at_last_pull: int | None = None
        self._next_look = 0.0

    def run(self, interval: float) -> None:
        last_warning, pause = "", interval
        while True:
            try:
                with errors.file_errors():
                    self._check()
                last_warning, pause = "", interval
            except errors.VtsyncError as error:
                if not self._may_outlast(error):
                    raise
                if not isinstance(error, _OUTAGES):
                    pause = max(interval, min(2 * pause, _LONGEST_PAUSE))
                if str(error) != last_warning:
                    log.warning("%s Still watching.", error)
                last_warning = str(error)
            self._tracker.sleep(pause)

    def _may_outlast(self, error: Exception) -> bool:
        """A command that has never worked is mistyped, unless its fault is transient.

        Once it has worked, even a version that it refuses, as for --max-delete, may be rolled back.
        """
        if isinstance(error, errors.AccessError):
            return False
        return bool(self._last) or isinstance(error, _TRANSIENT)

    def _check(self) -> None:
        last, state, started = self._last, self._state_at_last_pull, self._tracker.clock.now()
        # The state is taken before the pull that checks the copy, so no change is missed.
        if last and last.path and started >= self._next_look:
            state = _state(last.path, self._exclusions)
            self._rest_after(started)
        is_touched = state != self._state_at_last_pull
        if last and not is_touched and self._client.info(self._name).sha256 == last.sha256:
            return
        self._last = result = self._pull()
        has_written = result.changed and result.method is not None  # A dry run has no method.
        if has_written:
            # One more pull checks what was written. Some copies never pass, such as a file that
            # cannot be read, so what that second pull writes is taken on trust.
            was_checking = (
                last and self._state_at_last_pull is None and last.sha256 == result.sha256
            )
            state = _state(result.path, self._exclusions) if was_checking and result.path else None
        self._state_at_last_pull = state
        if last and not has_written:
            self._rest_after(started)
        is_news = not last or last.sha256 != result.sha256 or result.changed > last.changed
        if has_written or is_news:
            self._report(result)

    def _rest_after(self, started: float) -> None:
        ended = self._tracker.clock.now()
        self._next_look = ended + _REST_PER_SECOND_OF_WORK * (ended - started)


def _state(root: Path, exclusions: Exclusions) -> int:
    """Return a number that any change to the file or folder alters. No content is read."""
    if root.is_dir():
        return sum(map(hash, _walk(root, exclusions)))
    return hash(_signature(root.stat()) if root.exists() else ())


def _walk(root: Path, exclusions: Exclusions) -> Iterator[tuple[object, ...]]:
    folders = [""]
    while folders:
        folder = folders.pop()
        with suppress(OSError), os.scandir(root / folder) as items:
            for item in items:
                path, is_folder = folder + item.name, item.is_dir(follow_symlinks=False)
                if not exclusions.excludes(path, is_folder=is_folder):
                    yield path, () if is_folder else _signature(item.stat(follow_symlinks=False))
                    folders += [f"{path}/"] if is_folder else []


def _signature(status: os.stat_result) -> tuple[int, ...]:
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
