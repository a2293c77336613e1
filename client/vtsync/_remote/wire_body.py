"""The bytes that an upload sends: its content, compressed when a sample shows that it pays.

The same content and zstd give the same bytes, so a later command can go on from any of them.
"""

from collections import deque
from collections.abc import Iterator

import zstandard

from vtsync._core.tracker import Meter
from vtsync_codec.base.source import READ_SIZE, Bytes, Source

# Up to here a body is compressed hard, and at once. Past it, speed counts for more.
SMALL_BODY_SIZE = 8 << 20
_SMALL_LEVEL, _LARGE_LEVEL = 9, 1
_SAMPLES, _SAMPLE_SIZE = 16, 64 << 10
_WORTHWHILE_RATIO = 0.9
_HEADER_COST = 24  # of declaring the encoding


class WireBody:
    """It holds what the server has not confirmed, so a retry compresses nothing again."""

    def __init__(self, content: Source, meter: Meter | None) -> None:
        self.content = content
        self._meter = meter
        self._reported = 0
        ratio = _sampled_ratio(content)
        self.is_compressed = ratio < _WORTHWHILE_RATIO
        self._small: bytes | None = None
        self.likely_size = int(content.size * ratio) if self.is_compressed else content.size
        if self.is_compressed and content.size <= SMALL_BODY_SIZE:
            self._small = b"".join(_compressed(content, _SMALL_LEVEL))
            self.likely_size = len(self._small)
        self.is_size_exact = not self.is_compressed or self._small is not None
        self._rewind(0)

    def stream(self, start: int = 0) -> Iterator[Bytes]:
        """All the rest, for one request."""
        while pieces := self.part(start, READ_SIZE):
            yield from pieces
            start += sum(map(len, pieces))
            self.report(start)

    def part(self, start: int, size: int) -> list[Bytes]:
        """Up to `size` bytes from `start`, and none at the end. What lies before is let go."""
        if start < self._start or (not self.is_compressed and start > self._stop):
            self._rewind(start)
        while self._stop < start + size and (chunk := next(self._chunks, None)) is not None:
            self._held.append(chunk)
            self._stop += len(chunk)
            self._let_go(start)
        self._let_go(start)
        pieces: list[Bytes] = []
        position = self._start
        for chunk in self._held:
            low, high = max(start - position, 0), min(start + size - position, len(chunk))
            if low < high:
                pieces.append(chunk if high - low == len(chunk) else memoryview(chunk)[low:high])
            position += len(chunk)
        return pieces

    def report(self, sent: int | None = None) -> None:
        """Progress is in bytes of content. None stands for all of them."""
        size = self.content.size
        done = size if sent is None else min(size * sent // max(self.likely_size, 1), size)
        if self._meter and done > self._reported:
            self._meter.advance(done - self._reported)
            self._reported = done

    def _rewind(self, start: int) -> None:
        self._held: deque[Bytes] = deque()
        self._start = self._stop = 0 if self.is_compressed else start
        self._chunks: Iterator[Bytes] = self.content.chunks(start)
        if self._small is not None:
            self._chunks = iter([self._small])
        elif self.is_compressed:
            self._chunks = _compressed(self.content, _LARGE_LEVEL)

    def _let_go(self, start: int) -> None:
        while self._held and self._start + len(self._held[0]) <= start:
            self._start += len(self._held.popleft())


def _sampled_ratio(content: Source) -> float:
    stride = max(content.size // _SAMPLES, _SAMPLE_SIZE)
    starts = range(0, content.size, stride)
    sample = b"".join(content.read(at, min(at + _SAMPLE_SIZE, content.size)) for at in starts)
    return (len(zstandard.compress(sample, _LARGE_LEVEL)) + _HEADER_COST) / max(len(sample), 1)


def _compressed(content: Source, level: int) -> Iterator[bytes]:
    # With the size in the frame, the server can index the content as it arrives.
    compressor = zstandard.ZstdCompressor(level).compressobj(content.size)
    yield from map(compressor.compress, content.chunks())
    yield compressor.flush()
