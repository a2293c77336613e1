"""Replaces a file in one rename, with a partial file that was written beside it.

The partial file's name is fixed, so however often a pull is killed, nothing piles up. It is locked,
so pulls of one path take turns. A note beside a large one says which digest it is the start of, so
that the next pull can resume. The note is only a hint: the digest of the whole decides.
"""

import io
import os
import stat
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Self

from vtsync._core.errors import FormatError, InputError, is_out_of_room
from vtsync._core.tracker import Tracker
from vtsync._local import sqlite, system
from vtsync._local.casefold import warn_of_other_spelling
from vtsync._local.reading import FileSource, TidySequence
from vtsync._local.rights import OWNER_ACCESS, Rights, set_mode
from vtsync._local.system import PARTIAL_SUFFIX
from vtsync._local.targets import Target
from vtsync._local.writer import HashingWriter
from vtsync_codec.base.alphabet import MAX_SEQUENCE_BYTES
from vtsync_codec.base.source import MemorySource, Source
from vtsync_codec.base.typed_text import TextLayout

# A smaller partial file is quick to fetch again, and is not left lying around.
_RESUMABLE_SIZE = 256 << 10


class FileTarget(Target):
    """It is used inside `with`, and touches nothing until there is something to write."""

    def __init__(self, path: Path, tracker: Tracker) -> None:
        system.require_posix()
        _check_regular(path)
        self.is_program = False  # With this, a new file is made executable.
        self._given_path = path
        self._path = Path(os.path.realpath(path))  # A link stays, and its file is replaced.
        self._partial_path = system.partial_path(self._path)
        self._note = self._partial_path.with_suffix(f".sha256{PARTIAL_SUFFIX}")
        self._tracker = tracker
        self._partial: io.BufferedRandom | None = None
        self._is_committed = False
        self._layout: TextLayout | None = None
        self._holes = 0

    def lock(self) -> io.BufferedRandom:
        """Return the partial file. From here on, no other pull changes the destination."""
        if self._partial is None:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._partial = os.fdopen(_open_locked(self._partial_path, self._tracker), "r+b")
        return self._partial

    def inherit_from(self, copy: Source) -> None:
        if isinstance(copy, TidySequence):
            self._layout = copy.layout()
        elif isinstance(copy, FileSource) and stat.S_ISREG(copy.status.st_mode):
            self.is_program |= bool(copy.status.st_mode & stat.S_IXUSR)
            self._holes = system.size_of_holes(copy.status)

    def writer(self, digest: bytes, size: int) -> HashingWriter:
        system.check_replaceable(self._path, system.mount_points())
        sqlite.check_at_rest(self._path)
        partial, noted = self.lock(), b""
        with suppress(OSError):
            noted = self._note.read_bytes()
        if noted != digest or _size_of(partial) > size:
            self._note.unlink(missing_ok=True)
            partial.truncate(0)
            if size > _RESUMABLE_SIZE:
                with self._note.open("xb") as note:
                    note.write(digest)
        writer = HashingWriter(partial, durable=True)
        system.check_room(self._path.parent, size - max(writer.size, self._holes))
        return writer

    def commit(self) -> None:
        partial = self.lock()
        sqlite.check_at_rest(self._path)  # A program may have opened it meanwhile.
        sqlite.warn_if_open(self._path)
        warn_of_other_spelling(self._path)
        self._note.unlink(missing_ok=True)
        self._restore_layout(partial)
        descriptor, rights = partial.fileno(), self._rights()
        # Until the rename, a pull that waits for the lock must be able to open this file.
        rights._replace(mode=rights.mode | OWNER_ACCESS).give(descriptor, self._path)
        system.rename_durably(descriptor, self._partial_path, self._path)
        self._is_committed = True
        if rights.mode & OWNER_ACCESS != OWNER_ACCESS:
            set_mode(descriptor, os.fstat(descriptor).st_mode & (rights.mode | ~OWNER_ACCESS))

    def new_spool(self) -> IO[bytes]:
        """The destination's disk has room for the content, and TMPDIR may not."""
        return TemporaryFile(dir=self._path.parent)

    def remove_leftovers(self) -> None:
        """Take over what an interrupted pull left, so that it goes when the `with` block ends."""
        if self._partial_path.exists():
            with suppress(OSError):
                self.lock()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, OSError) and _is_about_partial_file(error):
            error.filename = str(self._given_path)
        if self._partial is None:
            return
        try:
            if not self._is_committed and not self._is_worth_resuming(self._partial, error):
                self._note.unlink(missing_ok=True)
                self._partial_path.unlink(missing_ok=True)
        finally:
            with suppress(OSError):  # On a full disk, closing tries the last write again.
                self._partial.close()

    def _restore_layout(self, partial: io.BufferedRandom) -> None:
        """A sequence gets its copy's lines back, unless the next pull could not read so much."""
        if self._layout and self._layout.most_bytes(_size_of(partial)) <= MAX_SEQUENCE_BYTES:
            partial.seek(0)
            tidy = MemorySource(partial.read())
            partial.seek(0)
            partial.truncate()
            partial.writelines(self._layout.apply(tidy))
            partial.flush()

    def _rights(self) -> Rights:
        """Return those of the file that is replaced, or else those of a new file in its place."""
        try:
            return Rights.of(self._path)
        except FileNotFoundError:
            probe = self._partial_path.with_suffix(f".new{PARTIAL_SUFFIX}")
            return Rights.of_new(probe, executable=self.is_program)

    def _is_worth_resuming(self, partial: io.BufferedRandom, error: BaseException | None) -> bool:
        """A full disk wants its space back, and content from a damaged source is not worth any."""
        if error is None or is_out_of_room(error) or isinstance(error, FormatError):
            return False
        return _size_of(partial) >= _RESUMABLE_SIZE and self._note.exists()


def _check_regular(path: Path) -> None:
    if path.is_block_device():
        raise InputError(
            f"{path} is a block device, which cannot be replaced in one step. "
            "To overwrite it in place, pull with --write-device."
        )
    with suppress(FileNotFoundError):
        if not stat.S_ISREG(path.stat().st_mode):
            raise InputError(
                f"{path} is not a regular file. Name one, or use - for standard output."
            )


def _size_of(file: io.BufferedRandom) -> int:
    return os.fstat(file.fileno()).st_size


def _is_about_partial_file(error: OSError) -> bool:
    return not error.filename or str(error.filename).endswith(PARTIAL_SUFFIX)


def _open_locked(path: Path, tracker: Tracker) -> int:
    """The content may be private, so the file is private too until it gets its rights."""
    while True:
        try:
            descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_EXCL, OWNER_ACCESS)
            is_new = True
        except FileExistsError:
            try:
                descriptor = os.open(path, os.O_RDWR | os.O_NOFOLLOW)
            except FileNotFoundError:
                continue
            is_new = False
        try:
            system.lock(descriptor, tracker)
            if _is_ours(path, descriptor, is_new=is_new):
                return descriptor
        except BaseException:
            os.close(descriptor)
            raise
        os.close(descriptor)


def _is_ours(path: Path, descriptor: int, *, is_new: bool) -> bool:
    status = os.fstat(descriptor)
    try:
        if not os.path.samestat(status, path.lstat()):
            return False
    except FileNotFoundError:  # The pull that held the lock has renamed or removed it.
        return False
    is_plain = stat.S_ISREG(status.st_mode) and status.st_nlink == 1
    if is_new or (is_plain and status.st_uid == os.geteuid()):
        return True
    path.unlink()  # Someone else put it there, and could still write to it.
    return False
