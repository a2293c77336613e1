"""What the writer and the reader of a patch agree on."""

from collections.abc import Sequence
from typing import NamedTuple

from vtsync_codec.base.source import Bytes, Source, Span
from vtsync_codec.base.spans import union

VERSION = b"\x01"

# The target is cut in windows. A block makes whole windows, so a patch has few blocks for its size.
WINDOW = 1 << 20
# Differences are added a page at a time, and no carry leaves its page.
PAGE = 1 << 12

# These bound the reader's memory. One window stays within them, whatever it holds.
MAX_BLOCK = 8 << 20
MAX_STREAM = 4 << 20
MAX_CONTEXT = 8 << 20
MAX_NUMBERS = WINDOW // 2
# A step is a copy or a run of differences. This bounds the reader's work by what it was sent.
STEPS_PER_BYTE = 128
# A copy's place is given relative to one of this many copies before it.
MAX_LOOKBACK = 64

# One more read costs about as much as reading this many more bytes.
_WORTH_A_READ = 32 << 10
# A read that serves several spans is held whole, so it is no longer than this.
_LONGEST_SHARED_READ = WINDOW // 2


class Copies(NamedTuple):
    """A block's copies, in columns. A gap is the count of new bytes before a copy."""

    gaps: Sequence[int]  # An extra gap counts the bytes after the last copy.
    base_starts: Sequence[int]
    sizes: Sequence[int]


class Reach(NamedTuple):
    """How much of the base, around the copies on both sides of a gap, is context."""

    factor: int  # Each byte of the gap gets this many bytes of context in each direction.
    outward: bool  # Context may include bytes that are not copied, which a pusher lacks.


def context_spans(copies: Copies, reach: Reach, base_size: int) -> list[Span]:
    """The stretches of the base that a block's new bytes are compressed against."""
    if not reach.factor:
        return []
    spans = []
    gaps, factor = copies.gaps, reach.factor
    for before, after, start, size in zip(gaps, gaps[1:], *copies[1:], strict=False):
        stop = start + size
        low, high = (0, base_size) if reach.outward else (start, stop)
        for edge, gap in (start, before), (stop, after):
            if gap:
                spans.append((max(edge - gap * factor, low), min(edge + gap * factor, high)))
    return union(spans)


def read_joined(source: Source, spans: Sequence[Span]) -> bytes:
    return b"".join(read_spans(source, spans))


def read_spans(source: Source, spans: Sequence[Span]) -> Sequence[Bytes]:
    """The bytes of each span. Many spans that lie close together share a read."""
    if len(spans) <= 2:
        return source.read_many(spans)
    low, last, high = min(spans)[0], max(spans)[0], max(stop for _, stop in spans)
    if high - low > len(spans) * _WORTH_A_READ or low == last:
        return source.read_many(spans)
    if high - low <= _LONGEST_SHARED_READ:
        hull = bytes(source.read(low, high))
        return [hull[start - low : stop - low] for start, stop in spans]
    middle = (low + last) // 2
    lower = iter(read_spans(source, [span for span in spans if span[0] <= middle]))
    upper = iter(read_spans(source, [span for span in spans if span[0] > middle]))
    return [next(lower if start <= middle else upper) for start, _ in spans]
