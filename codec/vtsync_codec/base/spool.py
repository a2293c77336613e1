"""Content that is too large to hold and comes only as a stream, kept in a file of the caller's."""

import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager
from typing import IO

from vtsync_codec.base.errors import FormatError
from vtsync_codec.base.source import Bytes, Source

# This gives an empty file that can be read and written, and removes it afterwards.
NewSpool = Callable[[], AbstractContextManager[IO[bytes]]]


class Spooled(Source):
    """A file that starts empty, takes the chunks, and grows at its end."""

    def __init__(self, file: IO[bytes], chunks: Iterable[Bytes] = ()) -> None:
        self._file, self.size = file, 0
        self._lock = threading.Lock()
        self._is_at_end = False
        for chunk in chunks:
            self.append(chunk)
        file.flush()  # A full disk must show now.

    def append(self, data: Bytes) -> None:
        if not self._is_at_end:  # A seek would flush the file's buffer.
            self._file.seek(self.size)
            self._is_at_end = True
        self._file.write(data)
        self.size += len(data)

    def truncate(self, size: int) -> None:
        if size < self.size:
            self._file.truncate(size)
            self.size, self._is_at_end = size, False

    def read(self, start: int, stop: int) -> Bytes:
        with self._lock:
            self._is_at_end = False
            self._file.seek(start)
            return self._file.read(stop - start)


def at_most(size: int, chunks: Iterable[Bytes]) -> Iterator[Bytes]:
    """Stops a stream from untrusted input before it fills a disk."""
    for chunk in chunks:
        size -= len(chunk)
        if size < 0:
            raise FormatError("The content comes out longer than announced. Fetch it again.")
        yield chunk


def skip(count: int, chunks: Iterable[Bytes]) -> Iterator[Bytes]:
    """The stream without its first `count` bytes."""
    for chunk in chunks:
        if count < len(chunk):
            yield memoryview(chunk)[count:]
        count = max(count - len(chunk), 0)


def split(chunks: Iterable[Bytes], sizes: Iterable[int]) -> Iterator[bytes]:
    """Parts files that were joined end to end. Where the stream ends early, they come out short."""
    remaining, buffer = iter(chunks), bytearray()
    for size in sizes:
        while len(buffer) < size and (chunk := next(remaining, None)) is not None:
            buffer += chunk
        yield bytes(buffer[:size])
        del buffer[:size]
