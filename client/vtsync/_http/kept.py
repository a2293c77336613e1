"""Replies on disk while their operation is unfinished, for the next command to go on from.

An operation that is run again makes the same requests in the same order. So a reply is filed
under its request, and under how often the operation has made that request: a second one follows
a first that was damaged, and must not get the same bytes.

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
from vtsync._http.calls import Call
from vtsync_codec.base.source import READ_SIZE

KEEP_SECONDS = 7 * 24 * 3600
# For all operations together, apart from the reply that is arriving.
MAX_KEPT_SIZE = 256 << 20
# The disk may be the one that the pull needs.
MIN_FREE_SIZE = 64 << 20

_FOLDER = "replies-1"  # the number is the version of this layout
_WHOLE = ".whole"
# A reply of this size is mostly content, which is in its destination by the time that it is old.
_LARGE_SIZE = 1 << 20


def key_of(call: Call, *details: object) -> str:
    head = repr((call.method, call.target, sorted(call.headers.items()), details)).encode()
    return sha256(head + (call.body if isinstance(call.body, bytes) else b"")).hexdigest()[:32]


class KeptReplies:
    """Those of one operation, in a folder named after the path of its first request."""

    def __init__(self) -> None:
        self._root: Path | None = None
        self._folder: Path | None = None
        self._lock = threading.Lock()
        self._times_opened: Counter[str] = Counter()
        self.is_in_use = False  # whether the operation has read or written a file
        self.has_replayed = False

    def enable(self) -> None:
        with suppress(RuntimeError):  # no home folder
            self._root = cache_folder() / _FOLDER

    def open(self, call: Call, key: str) -> "KeptReply":
        with self._lock:
            if self._root and not self._folder:
                path = call.target.partition("?")[0]
                self._folder = self._root / sha256(path.encode()).hexdigest()[:32]
            repeats = self._times_opened[key]
            self._times_opened[key] += 1
            return KeptReply(self, self._path(key, repeats), repeats > 0)

    def holds(self, key: str) -> bool:
        """Whether opening this key would find any bytes."""
        path = self._path(key, self._times_opened[key])
        return path is not None and any(map(os.path.exists, (path, path.with_suffix(_WHOLE))))

    def drop(self) -> None:
        """An operation that kept nothing, such as a dry run, leaves another's files alone."""
        if self._folder and self.is_in_use:
            shutil.rmtree(self._folder, ignore_errors=True)

    def make_folder(self) -> None:
        if self._root and self._folder:
            self._root.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._root.mkdir(mode=0o700, exist_ok=True)  # replies may hold private content
            if not self.is_in_use:
                self.is_in_use = True
                _expire(self._root)
            self._folder.mkdir(exist_ok=True)

    def make_room(self, arriving: Path) -> None:
        """Large replies go first, and the oldest of them before the others."""
        files = {}
        for path in set(arriving.parent.parent.glob("*/*")) - {arriving}:
            with suppress(FileNotFoundError):
                files[path] = path.stat()
        excess = sum(status.st_size for status in files.values()) - MAX_KEPT_SIZE
        for path in sorted(
            files, key=lambda p: (files[p].st_size < _LARGE_SIZE, files[p].st_mtime)
        ):
            if excess > 0:
                path.unlink(missing_ok=True)
                excess -= files[path].st_size

    def _path(self, key: str, repeats: int) -> Path | None:
        return self._folder and self._folder / f"{key}-{repeats}"


class KeptReply:
    """The start of one reply, or all of it."""

    def __init__(self, kept: KeptReplies, path: Path | None, is_repeat: bool) -> None:
        self._kept = kept
        self._path = path
        self._size = 0
        self._is_full = False
        self.is_repeat = is_repeat
        self.is_whole = False

    def replay(self) -> Iterator[bytes]:
        """What an earlier command left. Draw all of it before appending."""
        self._size = 0
        for path in (self._path.with_suffix(_WHOLE), self._path) if self._path else ():
            with suppress(OSError), path.open("rb") as file:
                self._kept.is_in_use = self._kept.has_replayed = True
                while piece := file.read(READ_SIZE):
                    self._size += len(piece)
                    yield piece
                self.is_whole = path != self._path
                return
            if self._size:
                self.abandon()
                return

    def append(self, piece: bytes) -> None:
        if not self._path or self._is_full:
            return
        before, self._size = self._size, self._size + len(piece)
        try:
            if not before:
                self._kept.make_folder()
            if before < _LARGE_SIZE <= self._size:
                self._kept.make_room(self._path)
            is_due = before // _LARGE_SIZE != self._size // _LARGE_SIZE
            if is_due and shutil.disk_usage(self._path.parent).free < MIN_FREE_SIZE:
                self.abandon()
                return
            # By position, so two commands that fetch the same reply write the same file.
            flags = os.O_WRONLY if before else os.O_WRONLY | os.O_CREAT
            with os.fdopen(os.open(self._path, flags, 0o600), "wb") as file:
                file.seek(before)
                file.write(piece)
        except OSError:
            self.abandon()

    def replace(self, note: bytes) -> None:
        self.clear()
        self.append(note)

    def keep_no_more(self) -> None:
        self._is_full = True

    def finish(self) -> None:
        if not self._size and not self.is_whole:
            self.append(b"")
        if self._path and not self.is_whole and not self._is_full:
            with suppress(OSError):
                self._path.replace(self._path.with_suffix(_WHOLE))

    def clear(self) -> None:
        self._size, self.is_whole = 0, False
        for path in (self._path, self._path.with_suffix(_WHOLE)) if self._path else ():
            with suppress(OSError):
                path.unlink()

    def abandon(self) -> None:
        self.clear()
        self._path = None


def _expire(root: Path) -> None:
    for folder in root.iterdir():
        with suppress(OSError):
            newest = max(path.stat().st_mtime for path in (folder, *folder.iterdir()))
            if newest < time.time() - KEEP_SECONDS:
                shutil.rmtree(folder)
