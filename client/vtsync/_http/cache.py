"""Replies and notes on disk while their operation is unfinished, for the next command.

An operation that is run again makes the same requests in the same order. So an entry is filed
under its request, and under how often the operation has made that request: a second request
follows a damaged reply, and must not get the same bytes.

These files are hints. They take no lock and no sync, since a SHA-256 judges every result, and an
operation does without them wherever they cannot be written.
"""

import os
import shutil
import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

from vtsync._core.defaults import cache_folder
from vtsync._core.tuning import Tuning
from vtsync_codec.base.source import READ_SIZE, Bytes

_FOLDER = "replies-1"  # the number is the version of this layout
_WHOLE = ".whole"
# A reply of this size is mostly content, which is in its destination by the time that it is old.
_LARGE_SIZE = 1 << 20
# The cache leaves this much free, since its disk may be the one that the pull needs.
_MIN_FREE_SIZE = 64 << 20


class Cache:
    """The entries of one operation, in a folder named after the path of its first request."""

    def __init__(self, tuning: Tuning, *, is_enabled: bool) -> None:
        self._tuning = tuning
        self._is_enabled = is_enabled
        self._folder: Path | None = None
        self._lock = threading.Lock()
        self._times_opened: Counter[str] = Counter()
        self._has_written = False
        self.has_replayed = False

    def choose_folder(self, url_path: str) -> None:
        if self._is_enabled and not self._folder:
            name = sha256(url_path.encode()).hexdigest()[:32]
            with suppress(RuntimeError):  # The user has no home folder.
                self._folder = cache_folder() / _FOLDER / name

    def open(self, key: str) -> "Entry":
        with self._lock:
            entry = Entry(self, self._next_path(key), is_repeat=self._times_opened[key] > 0)
            self._times_opened[key] += 1
            return entry

    def holds(self, key: str) -> bool:
        """Whether opening this key would find any bytes."""
        return any(map(os.path.exists, _forms(self._next_path(key))))

    def clear(self) -> None:
        """An operation that cached nothing, such as a dry run, leaves another's files alone."""
        if self._folder and (self._has_written or self.has_replayed):
            shutil.rmtree(self._folder, ignore_errors=True)

    def make_folder(self, folder: Path) -> None:
        root = folder.parent
        root.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        root.mkdir(mode=0o700, exist_ok=True)  # Replies may hold private content.
        if not self._has_written and not self.has_replayed:
            _delete_older(root, time.time() - self._tuning.max_cache_age)
        self._has_written = True
        folder.mkdir(exist_ok=True)

    def make_room(self, arriving: Path) -> None:
        """Large replies are deleted first, and the oldest of them before the others."""
        files = []
        for path in set(arriving.parent.parent.glob("*/*")) - {arriving}:
            with suppress(FileNotFoundError):
                status = path.stat()
                files.append((status.st_size < _LARGE_SIZE, status.st_mtime, status.st_size, path))
        excess = sum(size for *_, size, _ in files) - self._tuning.max_cache_size
        for *_, size, path in sorted(files):
            if excess > 0:
                path.unlink(missing_ok=True)
                excess -= size

    def _next_path(self, key: str) -> Path | None:
        return self._folder and self._folder / f"{key}-{self._times_opened[key]}"


class Entry:
    """The start of one reply, or all of it. An entry without a path stores nothing."""

    def __init__(self, cache: Cache, path: Path | None, *, is_repeat: bool) -> None:
        self._cache = cache
        self._path = path
        self._is_frozen = False
        self.is_repeat = is_repeat
        self.is_whole = False
        self.size = 0

    def replay(self) -> Iterator[bytes]:
        """What an earlier command left. All of it must be drawn before anything is appended."""
        self.size = 0
        for path in _forms(self._path):
            with suppress(OSError), path.open("rb") as file:
                self._cache.has_replayed = True
                while piece := file.read(READ_SIZE):
                    self.size += len(piece)
                    yield piece
                self.is_whole = path != self._path
                return
            if self.size:
                self.abandon()
                return

    def append(self, piece: Bytes) -> None:
        offset, self.size = self.size, self.size + len(piece)
        if not self._path or self._is_frozen:
            return
        try:
            if not offset:
                self._cache.make_folder(self._path.parent)
            if offset < _LARGE_SIZE <= self.size:
                self._cache.make_room(self._path)
            is_check_due = offset // _LARGE_SIZE != self.size // _LARGE_SIZE
            if is_check_due and shutil.disk_usage(self._path.parent).free < _MIN_FREE_SIZE:
                self.abandon()
                return
            # Two commands that fetch the same reply write the same bytes at the same offsets.
            flags = os.O_WRONLY if offset else os.O_WRONLY | os.O_CREAT
            with os.fdopen(os.open(self._path, flags, 0o600), "wb") as file:
                file.seek(offset)
                file.write(piece)
        except OSError:
            self.abandon()

    def freeze(self) -> None:
        self._is_frozen = True

    def finish(self) -> None:
        if not self.size and not self.is_whole:
            self.append(b"")
        if self._path and not self.is_whole and not self._is_frozen:
            with suppress(OSError):
                self._path.replace(self._path.with_suffix(_WHOLE))

    def clear(self) -> None:
        self.size, self.is_whole = 0, False
        for path in _forms(self._path):
            with suppress(OSError):
                path.unlink()

    def abandon(self) -> None:
        self.clear()
        self._path = None


class Note:
    """A few bytes that tell the next command how far a transfer has come."""

    def __init__(self, entry: Entry) -> None:
        self._entry = entry
        self.is_repeat = entry.is_repeat  # whether this command has begun the transfer before

    def read(self) -> bytes:
        return b"".join(self._entry.replay())

    def write(self, text: bytes) -> None:
        self._entry.clear()
        self._entry.append(text)


def _forms(path: Path | None) -> tuple[Path, ...]:
    """An entry's file has one name once it is whole, and another until then."""
    return (path.with_suffix(_WHOLE), path) if path else ()


def _delete_older(root: Path, moment: float) -> None:
    for folder in root.iterdir():
        with suppress(OSError):
            if max(path.stat().st_mtime for path in (folder, *folder.iterdir())) < moment:
                shutil.rmtree(folder)
