"""The bytes that an upload sends: its content, compressed when a sample shows that it pays.

The same content and zstd give the same bytes, so a later command can go on from any of them.
"""

from collections.abc import Iterator

import zstandard

from vtsync._core.tracker import Meter
from vtsync._core.tuning import Tuning
from vtsync_codec.base.source import READ_SIZE, Bytes, MemorySource, Source

_HARD_LEVEL = 9
_QUICK_LEVEL = 1
_SAMPLES = 16
_SAMPLE_SIZE = 64 << 10
_WORTHWHILE_RATIO = 0.9
_HEADER_COST = 24  # of declaring the encoding


class UploadBody:
    def __init__(self, content: Source, meter: Meter | None, tuning: Tuning) -> None:
        self.content = content
        self._meter = meter
        self._reported = 0
        ratio = _sampled_ratio(content)
        self.is_compressed = ratio < _WORTHWHILE_RATIO
        self._bytes: Source | _Stream = content
        if self.is_compressed and content.size <= tuning.small_upload_size:
            self._bytes = MemorySource(b"".join(_compressed(content, _HARD_LEVEL)))
        elif self.is_compressed:
            self._bytes = _Stream(content, int(content.size * ratio))
        self.size = self._bytes.size
        self.is_size_exact = isinstance(self._bytes, Source)

    def part(self, start: int, size: int) -> Bytes:
        """Up to `size` bytes from `start`, and none at the end."""
        if self.is_size_exact:
            return self._bytes.read(min(start, self.size), min(start + size, self.size))
        return self._bytes.read(start, start + size)

    def stream(self, start: int) -> Iterator[Bytes]:
        """All the rest, for one request."""
        while part := self.part(start, READ_SIZE):
            yield part
            start += len(part)
            self.report(start)

    def report(self, sent: int | None = None) -> None:
        """Progress is in bytes of content. None stands for all of them."""
        size = self.content.size
        done = size if sent is None else min(size * sent // max(self.size, 1), size)
        if self._meter and done > self._reported:
            self._meter.advance(done - self._reported)
            self._reported = done


class _Stream:
    """Content compressed as it is read. The last read is held, so a retry compresses nothing."""

    def __init__(self, content: Source, likely_size: int) -> None:
        self._content = content
        self.size = likely_size
        self._rewind()

    def read(self, start: int, stop: int) -> Bytes:
        if start < self._start:
            self._rewind()
        while True:
            passed = min(start - self._start, len(self._held))
            del self._held[:passed]
            self._start += passed
            if self._start + len(self._held) >= stop or (chunk := next(self._chunks, None)) is None:
                return self._held[: stop - start]
            self._held += chunk

    def _rewind(self) -> None:
        self._chunks = _compressed(self._content, _QUICK_LEVEL)
        self._held = bytearray()
        self._start = 0  # of what is held


def _sampled_ratio(content: Source) -> float:
    stride = max(content.size // _SAMPLES, _SAMPLE_SIZE)
    starts = range(0, content.size, stride)
    sample = b"".join(content.read(at, min(at + _SAMPLE_SIZE, content.size)) for at in starts)
    return (len(zstandard.compress(sample, _QUICK_LEVEL)) + _HEADER_COST) / max(len(sample), 1)


def _compressed(content: Source, level: int) -> Iterator[bytes]:
    # With the size in the frame, the server can index the content as it arrives.
    compressor = zstandard.ZstdCompressor(level).compressobj(content.size)
    yield from map(compressor.compress, content.chunks())
    yield compressor.flush()
