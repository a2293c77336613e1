"""Takes exact amounts from untrusted bytes that come in chunks of any size."""

from collections.abc import Callable, Iterable, Iterator

from vtsync_codec.base.errors import FormatError
from vtsync_codec.base.source import Bytes
from vtsync_codec.base.wire import MAX_SIZE


class Feed:
    """Asking for more than there is raises a `FormatError`."""

    def __init__(self, chunks: Iterable[Bytes], damaged: Callable[[str], FormatError]) -> None:
        """`damaged` makes the error for a problem."""
        self._chunks, self._damaged = iter(chunks), damaged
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
                raise self._damaged("it ends too early")
            chunk, self._held = self._held[:count], self._held[count:]
            count -= len(chunk)
            yield chunk

    def rest(self) -> Iterator[Bytes]:
        while self.has_more():
            yield from self.chunks(len(self._held))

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
        raise self._damaged(f"it holds a number above {most:,}")

    def sized(self, most: int) -> bytes:
        return self.take(self.varint(most))

    def finish(self) -> None:
        if self.has_more():
            raise self._damaged("it has bytes past its end")
