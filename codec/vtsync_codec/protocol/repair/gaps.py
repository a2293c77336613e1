"""The last step of a two-way sync: the missing bytes, compressed against the known ones around."""

from collections.abc import Iterator

import numpy as np

from vtsync_codec.base import spans
from vtsync_codec.base.compression import compressed_limit, decompress
from vtsync_codec.base.errors import LimitError
from vtsync_codec.base.source import Bytes, JoinedSource, MemorySource, SliceSource, Source, Span
from vtsync_codec.base.wire import open_versioned
from vtsync_codec.cascade.assembly import Assembly
from vtsync_codec.protocol.plan.costs import SPAN_COST, Costs
from vtsync_codec.protocol.repair.attempt import Attempt, Send, one_region
from vtsync_codec.protocol.wire.asks import LIMITS, BytesAsk
from vtsync_codec.protocol.wire.opening import Opening
from vtsync_codec.protocol.wire.query import pack_query

# Context saves bytes and costs the server time, so it grows with what there is to save.
_CONTEXT_PER_BYTE = 32
_MIN_CONTEXT = 1 << 17
_MAX_CONTEXT = 1 << 20
# The best compression takes the server seconds for this much. It is also what is kept for mending.
_MODERATE_SIZE = 16 << 20
_ALWAYS_BEST = 1 << 20  # any server compresses this much at its best
# A batch whose reply does not get through is cut into so many, down to this size.
_SPLIT, _LEAST_SPLIT = 16, 16 << 10
# Found bytes are those that compress best, so they save only this share of the average.
_FOUND_WORTH = 0.5
# How much more the missing bytes weigh than in a download: in one batch, in several, or in haste.
_ONE_BATCH_LOSS, _BATCHES_LOSS, _HASTE_LOSS = 0.01, 0.04, 0.1
# Past this ratio of compressed size to size, effort makes no difference.
_INCOMPRESSIBLE = 0.97


class Filling:
    """An assembly with its gaps fetched, each batch when its turn comes."""

    def __init__(
        self, assembly: Assembly, send: Send, protocol_version: int, costs: Costs | None = None
    ) -> None:
        self._known, self._send, self._protocol_version = assembly.content(), send, protocol_version
        limits, self._missing = LIMITS[protocol_version], assembly.missing
        self._batches = list(spans.batches(assembly.gap_spans, limits.fetched, limits.spans))
        self._costs, self._most_at_once = costs, limits.fetched
        self._kept: dict[int, memoryview] = {}

    def beats_download(self, costs: Costs) -> bool:
        found = self._known.size - self._missing
        saving = found * costs.any_byte * _FOUND_WORTH - SPAN_COST * sum(map(len, self._batches))
        if costs.ratio >= _INCOMPRESSIBLE:
            loss = 0.0
        elif self._is_best or self._missing <= _ALWAYS_BEST:
            loss = _ONE_BATCH_LOSS if len(self._batches) == 1 else _BATCHES_LOSS
        else:
            loss = _HASTE_LOSS
        return 2 * found > self._known.size or saving > loss * self._missing * costs.any_byte

    def chunks(self, start: int) -> Iterator[Bytes]:
        """The content from `start` on. The queries are the same for any start."""
        for number, batch in enumerate(self._batches):
            if batch[-1][1] > start:
                yield from self._filled(batch, self._fetch(number), start).chunks()
                start = batch[-1][1]
        yield from self._known.chunks(start)

    def result(self) -> Source | None:
        """All of the content, if what was fetched is still at hand."""
        if len(self._kept) < len(self._batches):
            return None
        parts, start = [], 0
        for number, batch in enumerate(self._batches):
            parts.append(self._filled(batch, self._kept[number], start))
            start = batch[-1][1]
        return JoinedSource([*parts, SliceSource(self._known, start, self._known.size)])

    @property
    def _is_best(self) -> bool:
        worthwhile = not self._costs or self._costs.ratio < _INCOMPRESSIBLE
        return self._protocol_version > 1 and self._missing <= _MODERATE_SIZE and worthwhile

    def _filled(self, batch: list[Span], fetched: memoryview, start: int) -> Source:
        """The content from `start` to the end of the batch."""
        parts: list[Source] = []
        first = known_start = min(start, batch[0][0])
        for low, high in batch:
            parts += SliceSource(self._known, known_start, low), MemorySource(fetched[: high - low])
            fetched, known_start = fetched[high - low :], high
        return SliceSource(JoinedSource(parts), start - first, known_start - first)

    def _fetch(self, number: int) -> memoryview:
        if number in self._kept:
            return self._kept[number]
        window = _window(self._batches, number, (0, self._known.size))
        fetched = memoryview(self._fetch_within(self._batches[number], window))
        if self._missing <= _MODERATE_SIZE:
            self._kept[number] = fetched
        return fetched

    def _fetch_within(self, batch: list[Span], window: Span) -> bytes:
        """In parts, once `send` has said that replies of this length do not get through."""
        while (size := spans.total(batch)) <= self._most_at_once:
            ask = BytesAsk(batch, window, _radius(batch, window), self._is_best)
            query = pack_query([ask], self._known.size, self._protocol_version)
            try:
                reply = self._send(query, 1 + compressed_limit(size))
            except LimitError:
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
    filling = Filling(Assembly(opening.size, MemorySource(b"")), send, opening.protocol_version)
    return Attempt("full", filling.chunks, one_region(opening.size, "fetched"))


def _window(batches: list[list[Span]], number: int, whole: Span) -> Span:
    """From the gap before a batch to the gap after it: all else in there is known."""
    low = batches[number - 1][-1][1] if number else whole[0]
    return low, batches[number + 1][0][0] if number + 1 < len(batches) else whole[1]


def _radius(batch: list[Span], window: Span) -> int:
    """Of the widest context that fits the budget."""
    known = np.diff(np.concatenate([window[:1], np.ravel(batch), window[1:]]))[::2]
    sides = np.array([1, *[2] * (len(batch) - 1), 1])
    budget = min(max(_CONTEXT_PER_BYTE * spans.total(batch), _MIN_CONTEXT), _MAX_CONTEXT)
    radii = (1 << log for log in reversed(range(budget.bit_length())))
    return next(radius for radius in radii if np.minimum(known, sides * radius).sum() <= budget)
