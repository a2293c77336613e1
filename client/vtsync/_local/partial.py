"""The one temporary file of a destination.

Its name is fixed, so however often a pull is killed, nothing piles up. It is locked, so pulls of
one path take turns. A note beside a large one says which digest it is the start of, so that the
next pull can resume. The note is only a hint: the digest of the whole decides.
"""

import errno
import fcntl
import os
import stat
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

from vtsync._local.writer import HashingWriter
from vtsync._tracker import Tracker

# No tree lists a name with this ending, and none is pushed or deleted with one.
SUFFIX = ".vtsync-partial"
# Less than this is quicker to fetch again than it is worth to leave lying around.
RESUMABLE_SIZE = 256 << 10

_LOCK_POLL_SECONDS = 0.05
_MAX_STEM_BYTES = 200  # file systems allow 255 in all
_OWNER_ACCESS = stat.S_IRUSR | stat.S_IWUSR


def lock(descriptor: int, tracker: Tracker) -> None:
    """Wait for the turn. Polling keeps the wait open to cancellation."""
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


def inherit(file: int | Path, old: os.stat_result, mode: int) -> None:
    """Give a new file the owner of the one that it replaces, as far as allowed, and a mode."""
    for owner in (old.st_uid, -1):
        with suppress(OSError):
            os.chown(file, owner, old.st_gid)
            break
    with suppress(PermissionError):  # a file system without modes
        os.chmod(file, stat.S_IMODE(mode))  # noqa: PTH101 (it may be a descriptor)


def partial_path(destination: Path) -> Path:
    stem = os.fsencode(destination.name)
    name = destination.name if len(stem) <= _MAX_STEM_BYTES else sha256(stem).hexdigest()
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

    def install(self) -> None:
        """Replace the destination, in one step, with content that is safely on the disk."""
        descriptor = self._file.fileno()
        try:
            old = self._destination.stat()
        except FileNotFoundError:
            old = None
        if old:
            # Until the rename, a pull that waits for its turn must be able to open this file.
            inherit(descriptor, old, old.st_mode | _OWNER_ACCESS)
        os.fsync(descriptor)
        self._note.unlink(missing_ok=True)
        self._path.replace(self._destination)
        self._installed = True
        if old and old.st_mode & _OWNER_ACCESS != _OWNER_ACCESS:
            inherit(descriptor, old, old.st_mode)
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
        # What replaces a file may be private, so it stays private until it gets that file's mode.
        mode = _OWNER_ACCESS if self._destination.exists() else 0o666
        while True:
            try:
                descriptor = os.open(self._path, os.O_RDWR | os.O_CREAT | os.O_EXCL, mode)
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
