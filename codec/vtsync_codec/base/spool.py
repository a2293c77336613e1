"""Content that is too large to hold and comes only as a stream, kept in a file of the caller's."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager
from typing import IO

from vtsync_codec.base.errors import FormatError
from vtsync_codec.base.source import Bytes, Source

# Gives an empty file that can be read and written, and removes it afterwards.
NewSpool = Callable[[], AbstractContextManager[IO[bytes]]]


class Spooled(Source):
    def __init__(self, spool: IO[bytes], chunks: Iterable[Bytes] = ()) -> None:
        """All that the spool holds once the chunks have been added."""
        spool.writelines(chunks)
        spool.flush()
        self._spool = spool
        self.size = spool.tell()

    def read(self, start: int, stop: int) -> Bytes:
        return os.pread(self._spool.fileno(), stop - start, start)


def at_most(size: int, chunks: Iterable[Bytes]) -> Iterator[Bytes]:
    """Stops a stream from untrusted input before it fills a disk."""
    for chunk in chunks:
        size -= len(chunk)
        if size < 0:
            raise FormatError("The content comes out longer than announced. Fetch it again.")
        yield chunk


def split(chunks: Iterable[Bytes], sizes: Iterable[int]) -> Iterator[bytes]:
    """Files that were joined end to end. Where the stream ends early, they come out short."""
    remaining, buffer = iter(chunks), bytearray()
    for size in sizes:
        while len(buffer) < size and (chunk := next(remaining, None)) is not None:
            buffer += chunk
        yield bytes(buffer[:size])
        del buffer[:size]
