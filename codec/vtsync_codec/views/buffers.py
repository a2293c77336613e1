"""Turns many small reads or chunks into few."""

from collections.abc import Iterable, Iterator

from vtsync_codec.base.source import READ_SIZE, Bytes, Source

_BATCH_SIZE = 1 << 16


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
