"""The one temporary file of a destination.

Its name is fixed, so however often a pull is killed, nothing piles up. It is locked, so pulls of
one path take turns. A note beside a large one says which digest it is the start of, so that the
next pull can resume. The note is only a hint: the digest of the whole decides.
"""

import errno
import os
import stat
from collections.abc import Callable, Iterable
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

from vtsync._core.tracker import Tracker
from vtsync._local.rights import OWNER_ACCESS, Rights, set_mode
from vtsync._local.writer import HashingWriter
from vtsync_codec.base.source import Bytes, MemorySource, Source

# No tree lists a name with this ending, and none is pushed or deleted with one.
SUFFIX = ".vtsync-partial"
# Less than this is quicker to fetch again than it is worth to leave lying around.
RESUMABLE_SIZE = 256 << 10

_LOCK_POLL_SECONDS = 0.05
MAX_STEM_BYTES = 200  # file systems allow 255 in all


def lock(descriptor: int, tracker: Tracker) -> None:
    """Wait for the turn. Polling keeps the wait open to cancellation."""
    import fcntl  # Windows has none, and must get as far as `require_posix`

    while True:
        try:
            return fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            tracker.sleep(_LOCK_POLL_SECONDS)
        except OSError as error:
            if error.errno not in (errno.ENOLCK, errno.EOPNOTSUPP, errno.EBADF):
                raise
            return tracker.note("This file system has no locks. Run one pull at a time.")


def sync_to_disk(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def partial_path(destination: Path) -> Path:
    stem = os.fsencode(destination.name)
    name = destination.name if len(stem) <= MAX_STEM_BYTES else sha256(stem).hexdigest()
    return destination.with_name(f".{name}{SUFFIX}")


class PartialFile:
    """Holds the lock from its making until `close`."""

    def __init__(self, destination: Path, tracker: Tracker) -> None:
        self._destination = destination
        self._path = partial_path(destination)
        self._note = self._path.with_suffix(f".sha256{SUFFIX}")
        self._file = os.fdopen(self._acquire(tracker), "r+b")
        self._installed = False

    def writer(self, digest: bytes, size: int) -> HashingWriter:
        noted = b""
        with suppress(OSError):
            noted = self._note.read_bytes()
        if noted != digest or self.size > size:
            self._note.unlink(missing_ok=True)
            self._file.truncate(0)
            if size > RESUMABLE_SIZE:
                with self._note.open("xb") as note:
                    note.write(digest)
        return HashingWriter(self._file, durable=True)

    @property
    def size(self) -> int:
        return os.fstat(self._file.fileno()).st_size

    def rewrite(self, convert: Callable[[Source], Iterable[Bytes]]) -> None:
        """Put content that is complete, and small enough to hold, in another form."""
        self._note.unlink(missing_ok=True)
        self._file.seek(0)
        content = MemorySource(self._file.read())
        self._file.seek(0)
        self._file.truncate()
        self._file.writelines(convert(content))
        self._file.flush()

    def install(self, *, executable: bool) -> None:
        """Replace the destination, in one step, with content that is safely on the disk.

        `executable` counts only for a new file. Any other has the rights of the one it replaces.
        """
        descriptor = self._file.fileno()
        try:
            rights = Rights.of(self._destination)
        except FileNotFoundError:
            rights = Rights.of_new(self._path.with_suffix(f".new{SUFFIX}"), executable=executable)
        # Until the rename, a pull that waits for its turn must be able to open this file.
        rights._replace(mode=rights.mode | OWNER_ACCESS).give(descriptor, self._destination)
        os.fsync(descriptor)
        self._note.unlink(missing_ok=True)
        self._path.replace(self._destination)
        self._installed = True
        if rights.mode & OWNER_ACCESS != OWNER_ACCESS:
            set_mode(descriptor, os.fstat(descriptor).st_mode & (rights.mode | ~OWNER_ACCESS))
        with suppress(OSError):  # not every folder can be opened or synced
            sync_to_disk(self._destination.parent)

    def close(self, *, resumable: bool) -> None:
        try:
            keep = resumable and self.size >= RESUMABLE_SIZE and self._note.exists()
            if not self._installed and not keep:
                self._note.unlink(missing_ok=True)
                self._path.unlink(missing_ok=True)
        finally:
            with suppress(OSError):  # on a full disk, closing tries the last write again
                self._file.close()

    def _acquire(self, tracker: Tracker) -> int:
        # The content may be private, so the file is too until it gets its rights.
        while True:
            try:
                descriptor = os.open(self._path, os.O_RDWR | os.O_CREAT | os.O_EXCL, OWNER_ACCESS)
                created = True
            except FileExistsError:
                try:
                    descriptor = os.open(self._path, os.O_RDWR | os.O_NOFOLLOW)
                except FileNotFoundError:
                    continue
                created = False
            try:
                lock(descriptor, tracker)
                if self._is_ours(descriptor, created):
                    return descriptor
            except BaseException:
                os.close(descriptor)
                raise
            os.close(descriptor)

    def _is_ours(self, descriptor: int, created: bool) -> bool:
        status = os.fstat(descriptor)
        try:
            if not os.path.samestat(status, self._path.lstat()):
                return False
        except FileNotFoundError:  # the pull that had the turn has renamed or removed it
            return False
        plain = stat.S_ISREG(status.st_mode) and status.st_nlink == 1
        if created or (plain and status.st_uid == os.geteuid()):
            return True
        self._path.unlink()  # someone else put it there, and could still write to it
        return False
