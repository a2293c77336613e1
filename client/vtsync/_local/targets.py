"""Where checked content ends up: in memory, in a stream, or in place of a file."""

import io
import os
import shutil
import stat
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from vtsync._errors import FileError
from vtsync._local.partial import PartialFile, partial_path
from vtsync._local.reading import changed_error
from vtsync._local.writer import HashingWriter
from vtsync._tracker import Meter, Tracker
from vtsync_codec.base.errors import FormatError, InputError, LimitError
from vtsync_codec.base.source import Source

Destination = str | os.PathLike[str] | IO[bytes]


class Target(ABC):
    @abstractmethod
    def writer(self, digest: bytes, size: int) -> HashingWriter:
        """Room for this content, with any start of it that an earlier try left."""

    @abstractmethod
    def commit(self) -> None:
        """Hand over the writer, which is complete."""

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
        shutil.copyfileobj(self._spool, self._stream)
        self._stream.flush()


class FileTarget(Target):
    """Touches nothing until there is something to write."""

    def __init__(self, path: Path, tracker: Tracker) -> None:
        self.path = Path(os.path.realpath(path))  # a link stays a link, and its file is replaced
        self._tracker = tracker
        self._partial: PartialFile | None = None
        with suppress(FileNotFoundError):
            if not stat.S_ISREG(path.stat().st_mode):
                raise InputError(
                    f"{path} is not a regular file. Name one, or use - for standard output."
                )

    def take_turn(self) -> PartialFile:
        """From here on, no other pull changes the file."""
        if self._partial is None:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._partial = PartialFile(self.path, self._tracker)
        return self._partial

    def writer(self, digest: bytes, size: int) -> HashingWriter:
        writer = self.take_turn().writer(digest, size)
        check_room(self.path.parent, size - writer.size)
        return writer

    def commit(self) -> None:
        self.take_turn().install()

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
    if isinstance(destination, str | os.PathLike):
        with file_target(Path(destination), tracker) as target:
            yield target
    else:
        with tempfile.TemporaryFile() as spool:
            yield StreamTarget(destination, spool)


@contextmanager
def file_target(path: Path, tracker: Tracker) -> Iterator[FileTarget]:
    target = FileTarget(path, tracker)
    resumable = False
    try:
        yield target
    except BaseException as error:
        resumable = is_resumable(error)
        if isinstance(error, OSError) and not error.filename:
            error.filename = str(path)
        raise
    finally:
        target.close(resumable=resumable)


def is_resumable(error: BaseException) -> bool:
    """A full disk wants its space back, and content from a damaged source is not worth any."""
    return not isinstance(error, OSError | FormatError)


def check_room(folder: Path, size: int) -> None:
    """Also what stops a server that announces an absurd size."""
    disk = os.statvfs(folder)
    free = (disk.f_bavail if os.geteuid() else disk.f_bfree) * disk.f_frsize
    if disk.f_blocks and size > free:  # some network file systems report no size at all
        raise FileError(
            f"The new content needs {size:,} bytes in {folder}, where {free:,} are free. "
            "Free some space and try again."
        )
