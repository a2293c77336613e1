"""Appends to a file and reads it back, and takes counted bytes from a run of chunks."""

import threading
from collections.abc import Iterable, Iterator
from typing import IO

from vtsync_codec.base.errors import FormatError
from vtsync_codec.base.source import READ_SIZE, Bytes, Source
from vtsync_codec.base.wire import MAX_SIZE

_BATCH_SIZE = 1 << 16


def damaged(problem: str) -> FormatError:
    return FormatError(f"The plain form is damaged: {problem}. Get a fresh copy of it.")


class Spool(Source):
    """A file that starts empty and grows at its end."""

    def __init__(self, file: IO[bytes]) -> None:
        self.file, self.size = file, 0
        self._lock = threading.Lock()
        self._is_at_end = False

    def append(self, data: Bytes) -> None:
        if not self._is_at_end:  # a seek would flush the file's buffer
            self.file.seek(self.size)
            self._is_at_end = True
        self.file.write(data)
        self.size += len(data)

    def truncate(self, size: int) -> None:
        if size < self.size:
            self.file.truncate(size)
            self.size, self._is_at_end = size, False

    def read(self, start: int, stop: int) -> Bytes:
        with self._lock:
            self._is_at_end = False
            self.file.seek(start)
            return self.file.read(stop - start)


class ReadAhead(Source):
    """Serves small reads that move forwards from one large read."""

    def __init__(self, whole: Source) -> None:
        self._whole, self.size = whole, whole.size
        self._held = 0, memoryview(b"")

    def read(self, start: int, stop: int) -> Bytes:
        first, held = self._held
        if not first <= start <= stop <= first + len(held):
            far = max(stop, min(start + READ_SIZE, self.size))
            first, held = self._held = start, memoryview(self._whole.read(start, far))
        return held[start - first : stop - first]


class Feed:
    """Reads untrusted chunks in order. Asking for more than there is raises a `FormatError`."""

    def __init__(self, chunks: Iterable[Bytes]) -> None:
        self._chunks = iter(chunks)
        self._held = memoryview(b"")

    def has_more(self) -> bool:
        while not self._held:
            if (chunk := next(self._chunks, None)) is None:
                return False
            self._held = memoryview(chunk)
        return True

    def chunks(self, count: int) -> Iterator[Bytes]:
        while count:
            if not self.has_more():
                raise damaged("it ends too early")
            chunk, self._held = self._held[:count], self._held[count:]
            count -= len(chunk)
            yield chunk

    def take(self, count: int) -> bytes:
        if count > len(self._held):
            return b"".join(self.chunks(count))
        taken, self._held = self._held[:count], self._held[count:]
        return bytes(taken)

    def varint(self, most: int = MAX_SIZE) -> int:
        value = 0
        for shift in range(0, MAX_SIZE.bit_length(), 7):
            (byte,) = self.take(1)
            value |= (byte & 0x7F) << shift
            if byte < 0x80 and value <= most:
                return value
            if byte < 0x80:
                break
        raise damaged(f"it holds a number above {most:,}")

    def sized(self, most: int) -> bytes:
        return self.take(self.varint(most))

    def finish(self) -> None:
        if self.has_more():
            raise damaged("it has bytes past its end")


def batched(chunks: Iterable[Bytes]) -> Iterator[Bytes]:
    """The same bytes, with small chunks joined."""
    batch = bytearray()
    for chunk in chunks:
        if not batch and len(chunk) >= _BATCH_SIZE:
            yield chunk
            continue
        batch += chunk
        if len(batch) >= _BATCH_SIZE:
            yield batch
            batch = bytearray()
    if batch:
        yield batch
