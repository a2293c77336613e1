"""What a server stores beside a large version, so that a pull reads little of the content.

After a version byte come the fingerprints of every level from INDEXED_BLOCK up, 8 bytes each, and
then the offers. That is 0.4% of the content, plus under a kilobyte.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from vtsync_codec.base.arrays import Numbers
from vtsync_codec.base.source import Source, Span
from vtsync_codec.base.spans import blocks_in
from vtsync_codec.base.wire import open_versioned, sized, varint
from vtsync_codec.protocol.wire.asks import INDEXED_BLOCK

_VERSION = b"\x01"
_ENTRY = np.dtype("<i8")


class StoredOffers(NamedTuple):
    """Each of these takes a pass over the content, so it is made once, at upload."""

    download_size: int
    multilayer: bytes
    parity: bytes


def level_sizes(size: int) -> list[int]:
    """The block sizes of an index. The last is the first that holds the whole version."""
    return [INDEXED_BLOCK << step for step in range(((size - 1) // INDEXED_BLOCK).bit_length() + 1)]


def pack_index(levels: Iterable[Numbers], offers: StoredOffers) -> bytes:
    tail = varint(offers.download_size) + sized(offers.multilayer) + sized(offers.parity)
    return b"".join([_VERSION, *(level.astype(_ENTRY).tobytes() for level in levels), tail])


class Index:
    def __init__(self, stored: Source, size: int) -> None:
        self._stored = stored
        self._level_starts = {}
        self._offers_start = len(_VERSION)
        for block_size in level_sizes(size):
            self._level_starts[block_size] = self._offers_start
            self._offers_start += blocks_in(size, block_size) * _ENTRY.itemsize

    def fingerprints(self, spans: Sequence[Span], block_size: int) -> Numbers:
        block_size = min(block_size, max(self._level_starts))
        base, width = self._level_starts[block_size], _ENTRY.itemsize
        ranges = [
            (base + start // block_size * width, base + blocks_in(stop, block_size) * width)
            for start, stop in spans
        ]
        return np.frombuffer(b"".join(self._stored.read_many(ranges)), _ENTRY).astype(np.int64)

    @cached_property
    def offers(self) -> StoredOffers:
        ends = self._stored.read_many([(0, len(_VERSION)), (self._offers_start, self._stored.size)])
        reader = open_versioned(b"".join(ends), "stored index", _VERSION)
        return StoredOffers(reader.varint(), reader.sized(), reader.sized())
