"""What a server stores beside a large version, so that a pull reads little of the content.

After a version byte come the fingerprints of every level from INDEXED_BLOCK up, 8 bytes each, and
then the offers. That is 0.4% of the content, plus under a kilobyte.
"""

from collections.abc import Sequence

import numpy as np

from vtsync_codec.base.source import Bytes, Source, Span
from vtsync_codec.base.wire import open_versioned
from vtsync_codec.cascade.arrays import Numbers
from vtsync_codec.cascade.field import fingerprint_bits
from vtsync_codec.cascade.fingerprint import blocks_in, fingerprinter
from vtsync_codec.protocol.wire.asks import INDEXED_BLOCK
from vtsync_codec.protocol.wire.offers import Offers, make_offers

_VERSION = b"\x01"
_ENTRY = np.dtype("<i8")


class IndexBuilder:
    """Takes the content in order, in chunks of any size."""

    def __init__(self, digest: bytes, size: int) -> None:
        self._digest, self._size = digest, size
        self._hasher = fingerprinter(digest, fingerprint_bits(size))
        self._entries = bytearray()
        self._partial_block = b""

    def update(self, chunk: Bytes) -> None:
        data = memoryview(self._partial_block + chunk if self._partial_block else chunk)
        whole = len(data) - len(data) % INDEXED_BLOCK
        self._add(data[:whole])
        self._partial_block = bytes(data[whole:])

    def finish(self, content: Source) -> bytes:
        self._add(self._partial_block)
        level = np.frombuffer(self._entries, _ENTRY).astype(np.int64)
        parts = [_VERSION]
        for block_size in _block_sizes(self._size):
            parts.append(level.astype(_ENTRY).tobytes())
            level = self._hasher.suffixes(level, block_size, 2)[::2]
        return b"".join([*parts, make_offers(self._digest, content).pack()])

    def _add(self, data: Bytes) -> None:
        self._entries += self._hasher.blocks(data, INDEXED_BLOCK).astype(_ENTRY).tobytes()


class Index:
    def __init__(self, stored: Source, size: int) -> None:
        self._stored = stored
        self._level_starts = {}
        self._offers_start = len(_VERSION)
        for block_size in _block_sizes(size):
            self._level_starts[block_size] = self._offers_start
            self._offers_start += blocks_in(size, block_size) * _ENTRY.itemsize

    def fingerprints(self, spans: Sequence[Span], block_size: int) -> Numbers:
        block_size = min(block_size, max(self._level_starts))
        base = self._level_starts[block_size]
        ranges = [
            (base + start // block_size * 8, base + blocks_in(stop, block_size) * 8)
            for start, stop in spans
        ]
        return np.frombuffer(b"".join(self._stored.read_many(ranges)), _ENTRY).astype(np.int64)

    def offers(self) -> Offers:
        ends = self._stored.read_many([(0, len(_VERSION)), (self._offers_start, self._stored.size)])
        return Offers.read(open_versioned(b"".join(ends), "stored index", _VERSION))


def _block_sizes(size: int) -> list[int]:
    """Up to the first that holds the whole version."""
    return [INDEXED_BLOCK << step for step in range(((size - 1) // INDEXED_BLOCK).bit_length() + 1)]
