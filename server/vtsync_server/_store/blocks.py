"""Reads of a bucket's immutable keys: in blocks, merged into few requests, and cached on disk.

A request to a bucket costs about as much time as a few megabytes. So a read fetches whole blocks,
which the next round of a pull finds cached, and makes one request for each segment that it touches,
from the first block that it lacks to the last.
"""

import threading
from collections import OrderedDict, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import nullcontext
from itertools import count
from typing import NamedTuple
from weakref import WeakValueDictionary

from vtsync_codec.base.source import Bytes, Span
from vtsync_server._store.backend import overlapped
from vtsync_server._store.disk_cache import MAX_ENTRIES, DiskCache

BLOCK_SIZE = 256 << 10
SEGMENT_SIZE = 4 << 20
# Each is held in memory, so this bounds all readers together.
_SEGMENTS_IN_FLIGHT = 8
# A write larger than this share of the cache would push out more than it is worth.
_KEPT_SHARE = 1 / 4


class Stamp(NamedTuple):
    """What a bucket says of a key. It changes when damaged content is replaced."""

    size: int
    tag: str | None


class _Record(NamedTuple):
    stamp: Stamp
    number: int  # names the key's blocks in the cache, so they are void once the record is gone


# Gives what a key has within a span, and no stamp if that is nothing.
Fetch = Callable[[str, Span], tuple[Bytes, Stamp | None]]


class Blocks:
    def __init__(self, fetch: Fetch, cache: DiskCache) -> None:
        self._fetch = fetch
        self._cache = cache
        self._records: OrderedDict[str, _Record] = OrderedDict()
        self._numbers = count()
        self._lock = threading.Lock()
        self._segment_locks: WeakValueDictionary[tuple[str, int], threading.Lock] = (
            WeakValueDictionary()
        )
        self._in_flight = threading.Semaphore(_SEGMENTS_IN_FLIGHT)

    def read(self, key: str, spans: Sequence[Span]) -> list[Bytes]:
        """What lies past the key's end is left out."""
        cut_spans = [list(_cut_at_blocks(*span)) for span in spans]
        found = self._cached(key, (piece for pieces in cut_spans for piece in pieces))
        lacking: defaultdict[int, list[Span]] = defaultdict(list)
        for piece in {piece for pieces in cut_spans for piece in pieces}.difference(found):
            lacking[piece[0] // SEGMENT_SIZE].append(piece)
        for more in overlapped(lambda each: self._load(key, each, lacking[each]), sorted(lacking)):
            found |= more
        return [b"".join([found[piece] for piece in pieces]) for pieces in cut_spans]

    def size(self, key: str) -> int | None:
        record = self._records.get(key)
        return record.stamp.size if record else None

    def note(self, key: str, stamp: Stamp) -> _Record:
        with self._lock:
            record = self._records.pop(key, None)
            if record is None or record.stamp != stamp:
                record = _Record(stamp, next(self._numbers))
            self._records[key] = record
            if len(self._records) > MAX_ENTRIES:
                self._records.popitem(last=False)
            return record

    def forget(self, key: str) -> None:
        with self._lock:
            self._records.pop(key, None)

    def keep(self, key: str, stamp: Stamp, read: Callable[[int, int], Bytes]) -> None:
        """Cache what has just been written, which is the likeliest to be pulled."""
        self.forget(key)
        record = self.note(key, stamp)
        if stamp.size <= _KEPT_SHARE * self._cache.capacity:
            for start, stop in _cut_at_blocks(0, stamp.size):
                self._cache.write((record.number, start // BLOCK_SIZE), read(start, stop))

    def _cached(self, key: str, pieces: Iterable[Span]) -> dict[Span, bytes]:
        with self._lock:
            record = self._records.get(key)
        found: dict[Span, bytes] = {}
        if record is None:
            return found
        for start, stop in pieces:
            block, offset = divmod(start, BLOCK_SIZE)
            data = self._cache.read((record.number, block), offset, offset + stop - start)
            if data is not None or start >= record.stamp.size:
                found[start, stop] = data or b""
        return found

    def _load(self, key: str, segment: int, pieces: Sequence[Span]) -> dict[Span, bytes]:
        with self._lock:
            segment_lock = self._segment_locks.setdefault((key, segment), threading.Lock())
        with segment_lock:  # readers who come together share one request
            found = self._cached(key, pieces)
            lacking = [piece for piece in pieces if piece not in found]
            if not lacking:
                return found
            blocks = [start // BLOCK_SIZE for start, _ in lacking]
            low, high = min(blocks) * BLOCK_SIZE, (max(blocks) + 1) * BLOCK_SIZE
            with self._in_flight if high - low > BLOCK_SIZE else nullcontext():
                data = self._fetch_and_keep(key, low, high)
                return found | {(a, b): bytes(data[a - low : b - low]) for a, b in lacking}

    def _fetch_and_keep(self, key: str, low: int, high: int) -> Bytes:
        try:
            data, stamp = self._fetch(key, (low, high))
        except FileNotFoundError:
            self.forget(key)
            raise
        if stamp:
            number = self.note(key, stamp).number
            for start, stop in _cut_at_blocks(low, low + len(data)):
                self._cache.write((number, start // BLOCK_SIZE), data[start - low : stop - low])
        return data


def _cut_at_blocks(start: int, stop: int) -> Iterator[Span]:
    while start < stop:
        end = min((start // BLOCK_SIZE + 1) * BLOCK_SIZE, stop)
        yield start, end
        start = end
