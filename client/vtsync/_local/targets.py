"""Where checked content ends up: in memory, in a stream, or in place of a file."""

import io
import os
import shutil
import stat
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO

from vtsync._core.errors import about_file, is_out_of_room
from vtsync._core.tracker import Meter, Tracker
from vtsync._local import sqlite
from vtsync._local.casefold import warn_of_other_spelling
from vtsync._local.partial import SUFFIX, PartialFile, partial_path
from vtsync._local.reading import FileSource, TidySequence, changed_error
from vtsync._local.streams import is_stream, open_stream
from vtsync._local.system import (
    check_replaceable,
    check_room,
    mount_points,
    require_posix,
    size_of_holes,
)
from vtsync._local.writer import HashingWriter
from vtsync_codec.base.alphabet import MAX_SEQUENCE_BYTES
from vtsync_codec.base.errors import FormatError, InputError, LimitError
from vtsync_codec.base.source import Source
from vtsync_codec.base.typed_text import TextLayout

Destination = str | os.PathLike[str] | IO[bytes]


class Target(ABC):
    scratch: Path | None = None  # a folder for temporary files, where TMPDIR is not the best

    @abstractmethod
    def writer(self, digest: bytes, size: int) -> HashingWriter:
        """Room for this content, with any start of it that an earlier try left."""

    @abstractmethod
    def commit(self) -> None:
        """Hand over the writer, which is complete."""

    def resemble(self, copy: Source) -> None:  # noqa: B027 (only a file has anything to keep)
        """Keep what the stale copy has beyond its content: its lines, its holes, that it runs."""

    def store(self, content: Source, digest: bytes, meter: Meter) -> None:
        """Content that is here already, and was found to have this digest."""
        writer = self.writer(digest, content.size)
        # What an earlier try left may be the wrong part.
        for start in dict.fromkeys((writer.size, 0)):
            if writer.complete(meter.watch(content.chunks(start)), digest):
                return self.commit()
        raise changed_error("The copy")


class MemoryTarget(Target):
    def __init__(self, max_size: int) -> None:
        self._max_size = max_size
        self._buffer = io.BytesIO()
        self.data = b""

    def writer(self, digest: bytes, size: int) -> HashingWriter:
        if size > self._max_size:
            raise LimitError(
                f"The object has {size:,} bytes, and at most {self._max_size:,} are held in "
                "memory. Pull it to a file, or raise max_size."
            )
        self._buffer = io.BytesIO()
        return HashingWriter(self._buffer)

    def commit(self) -> None:
        self.data = self._buffer.getvalue()


class StreamTarget(Target):
    """What a stream was given cannot be taken back, so the content is checked in a spool first."""

    def __init__(self, stream: IO[bytes], spool: IO[bytes]) -> None:
        self._stream = stream
        self._spool = spool

    def writer(self, digest: bytes, size: int) -> HashingWriter:
        self._spool.truncate(0)
        check_room(Path(tempfile.gettempdir()), size)
        return HashingWriter(self._spool)

    def commit(self) -> None:
        self._spool.seek(0)
        name = getattr(self._stream, "name", None)
        with about_file(name if isinstance(name, str) else "the output"):
            shutil.copyfileobj(self._spool, self._stream)
            self._stream.flush()


class FileTarget(Target):
    """Touches nothing until there is something to write."""

    def __init__(self, path: Path, tracker: Tracker) -> None:
        require_posix()
        self.path = Path(os.path.realpath(path))  # a link stays a link, and its file is replaced
        self.scratch = self.path.parent
        self._tracker = tracker
        self._partial: PartialFile | None = None
        self._layout: TextLayout | None = None
        self.is_program = False  # whether a new file is made executable
        self._holes = 0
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

    def resemble(self, copy: Source) -> None:
        if isinstance(copy, TidySequence):
            self._layout = copy.layout()
        elif isinstance(copy, FileSource) and stat.S_ISREG(copy.status.st_mode):
            self.is_program |= bool(copy.status.st_mode & stat.S_IXUSR)
            self._holes = size_of_holes(copy.status)

    def take_turn(self) -> PartialFile:
        """From here on, no other pull changes the file."""
        if self._partial is None:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._partial = PartialFile(self.path, self._tracker)
        return self._partial

    def writer(self, digest: bytes, size: int) -> HashingWriter:
        check_replaceable(self.path, mount_points())
        sqlite.check_at_rest(self.path)
        writer = self.take_turn().writer(digest, size)
        check_room(self.path.parent, size - max(writer.size, self._holes))
        return writer

    def commit(self) -> None:
        partial = self.take_turn()
        sqlite.check_at_rest(self.path)  # a program may have opened it meanwhile
        sqlite.warn_if_open(self.path)
        warn_of_other_spelling(self.path)
        # Text above the limit could not be read as a sequence by the next pull.
        if self._layout and self._layout.most_bytes(partial.size) <= MAX_SEQUENCE_BYTES:
            partial.rewrite(self._layout.apply)
        partial.install(executable=self.is_program)

    def sweep(self) -> None:
        """Clear away what an interrupted pull left, now that nothing needs it."""
        if partial_path(self.path).exists():
            with suppress(OSError):
                self.take_turn()

    def close(self, *, resumable: bool) -> None:
        if self._partial:
            self._partial.close(resumable=resumable)


@contextmanager
def open_target(destination: Destination, tracker: Tracker) -> Iterator[Target]:
    with ExitStack() as stack:
        if isinstance(destination, str | os.PathLike):
            path = Path(destination)
            if not is_stream(path):
                yield stack.enter_context(file_target(path, tracker))
                return
            destination = stack.enter_context(open_stream(path, tracker))
        yield StreamTarget(destination, stack.enter_context(tempfile.TemporaryFile()))


@contextmanager
def file_target(path: Path, tracker: Tracker) -> Iterator[FileTarget]:
    target = FileTarget(path, tracker)
    resumable = False
    try:
        yield target
    except BaseException as error:
        # A full disk wants its space back, and content from a damaged source is not worth any.
        resumable = not is_out_of_room(error) and not isinstance(error, FormatError)
        if isinstance(error, OSError) and str(error.filename or SUFFIX).endswith(SUFFIX):
            error.filename = str(path)
        raise
    finally:
        target.close(resumable=resumable)
