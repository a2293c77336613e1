"""The last step of a two-way sync: the missing bytes, compressed against the known ones around."""

from collections.abc import Iterator

from vtsync_codec.base import spans
from vtsync_codec.base.compression import compressed_limit, decompress
from vtsync_codec.base.source import Bytes, Source, Span
from vtsync_codec.base.wire import EXCHANGE_VERSION, open_versioned
from vtsync_codec.protocol.attempt import Send
from vtsync_codec.protocol.query import MAX_BYTES, MAX_SPANS, BytesAsk, pack_query

# Context saves bytes and costs the server time, so it grows with what there is to save.
_CONTEXT_PER_BYTE = 64
_MIN_CONTEXT = 1 << 17
_MAX_CONTEXT = 1 << 21


def fill_gaps(known: Source, gaps: list[Span], send: Send, start: int) -> Iterator[Bytes]:
    """The content from `start` on. Each batch of gaps is fetched when its turn comes."""
    ahead = [(max(low, start), high) for low, high in gaps if high > start]
    batches = list(spans.batches(ahead, MAX_BYTES, MAX_SPANS))
    # A batch's window runs from the gap before it to the gap after it: all else in it is known.
    low = max((min(high, start) for low, high in gaps if low < start), default=0)
    highs = [batch[0][0] for batch in batches[1:]] + [known.size]
    for batch, high in zip(batches, highs, strict=False):
        fetched = _fetch(known, _with_context(batch, (low, high)), send)
        for gap_start, gap_stop in batch:
            yield from known.chunks(start, gap_start)
            yield fetched[: gap_stop - gap_start]
            fetched, start = fetched[gap_stop - gap_start :], gap_stop
        low = start
    yield from known.chunks(start)


def _with_context(batch: list[Span], window: Span) -> BytesAsk:
    budget = min(max(_CONTEXT_PER_BYTE * spans.total(batch), _MIN_CONTEXT), _MAX_CONTEXT)
    asks = (BytesAsk(batch, window, 1 << log) for log in reversed(range(budget.bit_length())))
    return next(ask for ask in asks if spans.total(ask.context) <= budget)


def _fetch(known: Source, ask: BytesAsk, send: Send) -> memoryview:
    size = spans.total(ask.spans)
    reply = send(pack_query([ask], known.size), len(EXCHANGE_VERSION) + compressed_limit(size))
    frame = open_versioned(reply, "reply").rest()
    return memoryview(decompress(frame, size, b"".join(known.read_many(ask.context))))
