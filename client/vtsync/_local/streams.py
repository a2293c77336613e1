"""Paths that are written to, and never replaced: open descriptors, pipes and terminals.

/dev/stdout leads, through links, to whatever file the shell opened. Replacing that file would
lose what `>>` was meant to keep.
"""

import errno
import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO

from vtsync._core.errors import InputError, about_file
from vtsync._core.tracker import Tracker
from vtsync._local.system import check_room
from vtsync._local.targets import Target
from vtsync._local.writer import HashingWriter

Destination = str | os.PathLike[str] | IO[bytes]

# A named pipe gets this long to find its reader, so that a mistyped path does not hang.
_READER_SECONDS = 10.0

_POLL_SECONDS = 0.02
_DESCRIPTOR = re.compile(r"/(?:dev|proc/(?P<process>\d+)(?:/task/\d+)?)/fd/(?P<number>\d+)")
# Linux follows this many links.
_MAX_LINKS = 40


class _StreamTarget(Target):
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


@contextmanager
def stream_target(stream: Destination, tracker: Tracker) -> Iterator[Target]:
    with ExitStack() as files:
        if isinstance(stream, str | os.PathLike):
            stream = files.enter_context(_open_stream(Path(stream), tracker))
        yield _StreamTarget(stream, files.enter_context(tempfile.TemporaryFile()))


def is_stream(path: Path) -> bool:
    return not path.is_dir() and bool(_descriptor(path) or path.is_fifo() or path.is_char_device())


def is_standard_output(argument: str | None) -> bool:
    """Tell whether content for this path would mix with what the command prints."""
    if argument in (None, "-"):
        return argument == "-"
    path = Path(str(argument))
    try:
        return is_stream(path) and os.path.samestat(path.stat(), os.fstat(1))
    except OSError:
        return False


def _open_stream(path: Path, tracker: Tracker) -> IO[bytes]:
    path.stat()  # A closed descriptor raises an error that names the path.
    found = _descriptor(path)
    if found and found["process"] in (None, _own_process()):
        with about_file(path):
            os.write(int(found["number"]), b"")  # This fails if it is open only for reading.
        # A duplicate shares the position, so what others write before and after stays in order.
        return os.fdopen(os.dup(int(found["number"])), "wb")
    deadline = tracker.clock.now() + _READER_SECONDS
    while tracker.clock.now() < deadline:
        try:
            descriptor = os.open(path, os.O_WRONLY | os.O_APPEND | os.O_NOCTTY | os.O_NONBLOCK)
        except OSError as error:
            if error.errno != errno.ENXIO or not path.is_fifo():
                raise
            tracker.sleep(_POLL_SECONDS)
        else:
            os.set_blocking(descriptor, True)
            return os.fdopen(descriptor, "wb")
    raise InputError(
        f"{path} is not a regular file, but a pipe that nothing reads. Start its reader first."
    )


def _own_process() -> str:
    return Path("/proc/self").resolve().name


def _descriptor(path: Path) -> re.Match[str] | None:
    """Follow links one at a time, to stop at the last that names a descriptor."""
    for _ in range(_MAX_LINKS):
        path = Path(os.path.realpath(path.parent), path.name)
        if found := _DESCRIPTOR.fullmatch(str(path)):
            return found
        if not path.is_symlink():
            break
        path = path.parent / path.readlink()
    return None
