"""A bucket's immutable keys are read in blocks, in few requests, and cached on disk.

A request to a bucket costs about as much time as a few megabytes. So a read fetches whole blocks,
which the next round of a pull finds cached, and makes one request for each segment that it touches,
from the first block that it lacks to the last.
"""

import threading
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import nullcontext
from functools import partial
from itertools import count
from typing import NamedTuple

from vtsync_codec.base.source import Bytes, Source, Span
from vtsync_server._core.lru import Lru
from vtsync_server._core.single_flight import SingleFlight
from vtsync_server._store.backend import overlapped
from vtsync_server._store.disk_cache import MAX_ENTRIES, DiskCache

BLOCK_SIZE = 256 << 10
SEGMENT_SIZE = 4 << 20
# Each segment is held in memory, so this bounds all readers together.
_SEGMENTS_IN_FLIGHT = 8
# A write larger than this share of the cache would push out more than it is worth.
_MAX_CACHED_SHARE = 1 / 4


class Stamp(NamedTuple):
    """A bucket says this of a key. It changes when damaged content is replaced."""

    size: int
    etag: str | None


class _KnownKey(NamedTuple):
    stamp: Stamp
    number: int  # It names the key's blocks in the cache, so they are void once it is forgotten.


# A fetch gives what a key has within a span, and no stamp if that is nothing.
Fetch = Callable[[str, Span], tuple[Bytes, Stamp | None]]


class Blocks:
    def __init__(self, fetch: Fetch, cache: DiskCache) -> None:
        self._fetch = fetch
        self._cache = cache
        self._known = Lru[str, _KnownKey](MAX_ENTRIES)
        self._numbers = count()
        self._noting = threading.Lock()
        self._loading = SingleFlight[tuple[str, int], dict[Span, bytes]]()
        self._in_flight = threading.Semaphore(_SEGMENTS_IN_FLIGHT)

    def read(self, key: str, spans: Sequence[Span]) -> list[Bytes]:
        """What lies past the key's end is left out."""
        cut_spans = [list(_cut_at_blocks(*span)) for span in spans]
        wanted = {piece for pieces in cut_spans for piece in pieces}
        found = self._cached(key, wanted)
        # A reader may share another's request for a segment, and then still lack some pieces.
        while lacking := wanted.difference(found):
            segments: defaultdict[int, list[Span]] = defaultdict(list)
            for piece in sorted(lacking):
                segments[piece[0] // SEGMENT_SIZE].append(piece)
            for loaded in overlapped(partial(self._load_once, key), list(segments.values())):
                found |= loaded
        return [b"".join([found[piece] for piece in pieces]) for pieces in cut_spans]

    def size(self, key: str) -> int | None:
        known = self._known.get(key)
        return known.stamp.size if known else None

    def note(self, key: str, stamp: Stamp) -> _KnownKey:
        with self._noting:
            known = self._known.get(key)
            if known is None or known.stamp != stamp:
                known = _KnownKey(stamp, next(self._numbers))
                self._known.put(key, known)
            return known

    def forget(self, key: str) -> None:
        self._known.discard(key)

    def cache_written(self, key: str, stamp: Stamp, content: Source) -> None:
        """Cache what has just been written, which is the likeliest to be pulled."""
        self.forget(key)
        number = self.note(key, stamp).number
        if stamp.size <= _MAX_CACHED_SHARE * self._cache.capacity:
            for start, stop in _cut_at_blocks(0, stamp.size):
                self._cache.write((number, start // BLOCK_SIZE), content.read(start, stop))

    def _cached(self, key: str, pieces: Iterable[Span]) -> dict[Span, bytes]:
        found: dict[Span, bytes] = {}
        if known := self._known.get(key):
            for start, stop in pieces:
                block, offset = divmod(start, BLOCK_SIZE)
                data = self._cache.read((known.number, block), offset, offset + stop - start)
                if data is not None or start >= known.stamp.size:
                    found[start, stop] = data or b""
        return found

    def _load_once(self, key: str, pieces: Sequence[Span]) -> dict[Span, bytes]:
        segment = key, pieces[0][0] // SEGMENT_SIZE
        return self._loading.run(segment, lambda: self._load(key, pieces)).result()

    def _load(self, key: str, pieces: Sequence[Span]) -> dict[Span, bytes]:
        found = self._cached(key, pieces)
        lacking = [piece for piece in pieces if piece not in found]
        if not lacking:
            return found
        blocks = [start // BLOCK_SIZE for start, _ in lacking]
        low, high = min(blocks) * BLOCK_SIZE, (max(blocks) + 1) * BLOCK_SIZE
        with self._in_flight if high - low > BLOCK_SIZE else nullcontext():
            data = self._fetch_and_cache(key, low, high)
            return found | {(a, b): bytes(data[a - low : b - low]) for a, b in lacking}

    def _fetch_and_cache(self, key: str, low: int, high: int) -> Bytes:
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
