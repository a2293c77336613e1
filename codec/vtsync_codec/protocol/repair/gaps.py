"""The last step of a two-way sync: the missing bytes, compressed against the known ones around."""

from bisect import bisect_right
from collections.abc import Iterator
from itertools import pairwise

from vtsync_codec.base import spans
from vtsync_codec.base.compression import compressed_limit, decompress
from vtsync_codec.base.source import Bytes, JoinedSource, MemorySource, SliceSource, Source, Span
from vtsync_codec.base.wire import open_versioned
from vtsync_codec.protocol.repair.attempt import Attempt, ReplyTooLongError, Send, one_region
from vtsync_codec.protocol.wire.asks import LIMITS, BytesAsk
from vtsync_codec.protocol.wire.opening import Opening
from vtsync_codec.protocol.wire.query import pack_query

# Context saves bytes and costs the server time, so it grows with what there is to save.
_CONTEXT_PER_BYTE = 32
_MIN_CONTEXT = 1 << 17
_MAX_CONTEXT = 1 << 20
# The best compression takes the server seconds for this much. No more is held for mending, either.
_MODERATE_SIZE = 16 << 20
# A batch whose reply does not get through is cut into so many parts, unless it is this small.
_SPLIT = 16
_LEAST_SPLIT = 16 << 10


class Filling:
    """The known content with its gaps fetched, each batch of gaps when its turn comes."""

    def __init__(
        self, opening: Opening, known: Source, gaps: list[Span], send: Send, compresses: bool = True
    ) -> None:
        self._protocol_version, self._known, self._send = opening.protocol_version, known, send
        limits = LIMITS[opening.protocol_version]
        self.batches = list(spans.batches(gaps, limits.fetched, limits.spans))
        self._is_moderate = spans.total(gaps) <= _MODERATE_SIZE
        self.is_best = opening.protocol_version > 1 and self._is_moderate and compresses
        self._most_at_once = limits.fetched
        self._fetched: dict[int, memoryview] = {}

    def chunks(self, start: int) -> Iterator[Bytes]:
        """The content from `start` on. The queries are the same for any start."""
        for number, batch in enumerate(self.batches):
            if batch[-1][1] > start:
                yield from self._filled(batch, self._fetch(number), start).chunks()
                start = batch[-1][1]
        yield from self._known.chunks(start)

    def result(self) -> Source | None:
        """All of the content, if what was fetched is still at hand."""
        if len(self._fetched) < len(self.batches):
            return None
        parts, start = [], 0
        for number, batch in enumerate(self.batches):
            parts.append(self._filled(batch, self._fetched[number], start))
            start = batch[-1][1]
        return JoinedSource([*parts, SliceSource(self._known, start, self._known.size)])

    def _filled(self, batch: list[Span], fetched: memoryview, start: int) -> Source:
        """The content from `start` to the end of the batch."""
        parts: list[Source] = []
        first = known_start = min(start, batch[0][0])
        for low, high in batch:
            parts += SliceSource(self._known, known_start, low), MemorySource(fetched[: high - low])
            fetched, known_start = fetched[high - low :], high
        return SliceSource(JoinedSource(parts), start - first, known_start - first)

    def _fetch(self, number: int) -> memoryview:
        if number in self._fetched:
            return self._fetched[number]
        window = _window(self.batches, number, (0, self._known.size))
        fetched = memoryview(self._fetch_within(self.batches[number], window))
        if self._is_moderate:
            self._fetched[number] = fetched
        return fetched

    def _fetch_within(self, batch: list[Span], window: Span) -> bytes:
        """The batch comes in parts once a reply of its length has failed to get through."""
        while (size := spans.total(batch)) <= self._most_at_once:
            ask = BytesAsk(batch, window, _radius(batch, window), self.is_best)
            query = pack_query([ask], self._known.size, self._protocol_version)
            try:
                reply = self._send(query, 1 + compressed_limit(size))
            except ReplyTooLongError:
                if size <= _LEAST_SPLIT:
                    raise
                self._most_at_once = size // _SPLIT
            else:
                frame = open_versioned(reply, "reply", query[:1]).rest()
                return decompress(frame, size, b"".join(self._known.read_many(ask.context)))
        parts = list(spans.batches(batch, self._most_at_once, len(batch)))
        return b"".join(
            self._fetch_within(part, _window(parts, n, window)) for n, part in enumerate(parts)
        )


def fetch_whole(opening: Opening, send: Send) -> Attempt:
    """The download of a bundle, which only queries can reach."""
    filling = Filling(opening, MemorySource(bytes(opening.size)), [(0, opening.size)], send)
    return Attempt("full", filling.chunks, one_region(opening.size, "fetched"))


def _window(batches: list[list[Span]], number: int, whole: Span) -> Span:
    """The window runs from the gap before a batch to the gap after it, so the rest is known."""
    low = batches[number - 1][-1][1] if number else whole[0]
    return low, batches[number + 1][0][0] if number + 1 < len(batches) else whole[1]


def _radius(batch: list[Span], window: Span) -> int:
    """The radius of the widest context that fits the budget."""
    budget = min(max(_CONTEXT_PER_BYTE * spans.total(batch), _MIN_CONTEXT), _MAX_CONTEXT)
    outer = batch[0][0] - window[0], window[1] - batch[-1][1]
    between = [after[0] - before[1] for before, after in pairwise(batch)]

    def context_size(radius: int) -> int:
        return sum(min(n, radius) for n in outer) + sum(min(n, 2 * radius) for n in between)

    radii = [1 << log for log in range(budget.bit_length())]
    return radii[bisect_right(radii, budget, key=context_size) - 1]
