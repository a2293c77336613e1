"""What a client asks of a version, and how that is packed. docs/formats.md gives the layout."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

from vtsync_codec.base import spans
from vtsync_codec.base.bits import pack_golomb, read_golomb
from vtsync_codec.base.errors import LimitError
from vtsync_codec.base.source import Span
from vtsync_codec.base.wire import EXCHANGE_VERSION, Reader, open_versioned, varint
from vtsync_codec.cascade.field import fingerprint_bits

# These bound a server's work for one request. A client with more to ask sends several.
MAX_ASKS = 3
MAX_SPANS = 1 << 13
MAX_BLOCKS = 1 << 17
MAX_READ = 16 << 20  # bytes of content that one ask makes the server read
MAX_BYTES = 4 << 20  # bytes that one ask fetches, and bytes of context around them
MAX_QUERY_SIZE = 1 << 19  # above MAX_ASKS times MAX_SPANS spans of the longest code

# A version of this size has an index, which holds the fingerprints of blocks from this size up.
# A smaller version is quicker to read whole than to look up.
INDEXED_SIZE = 1 << 20
INDEXED_BLOCK = 1 << 12
MAX_SYNDROME_BLOCK = 1 << 16
_MAX_LOG = 48


class Kind(IntEnum):
    FINGERPRINTS = 0
    SYNDROMES = 1
    BYTES = 2


@dataclass(frozen=True)
class BlockAsk:
    """A number of `bits` bits for each block of the spans, which start at multiples of its size."""

    kind: Kind
    block_size: int
    bits: int
    spans: list[Span]

    @property
    def count(self) -> int:
        return sum(-((start - stop) // self.block_size) for start, stop in self.spans)

    @property
    def most_covered(self) -> int:
        """How many bytes the spans of one such ask may cover."""
        if self.kind == Kind.FINGERPRINTS and self.block_size >= INDEXED_BLOCK:
            return MAX_BLOCKS * self.block_size
        return min(MAX_BLOCKS * self.block_size, MAX_READ)


@dataclass(frozen=True)
class BytesAsk:
    """The bytes of the spans, compressed against the rest of `window` that lies within `radius`."""

    spans: list[Span]
    window: Span
    radius: int  # a power of two

    @property
    def context(self) -> list[Span]:
        low, high = self.window
        near = [(max(a - self.radius, low), min(b + self.radius, high)) for a, b in self.spans]
        return spans.complement([*spans.complement(near, low, high), *self.spans], low, high)


Ask = BlockAsk | BytesAsk


def syndrome_bits(block_size: int) -> int:
    return _log(block_size) + 8


def pack_query(asks: Sequence[Ask], size: int) -> bytes:
    return EXCHANGE_VERSION + b"".join(_pack_ask(ask, size) for ask in asks)


def unpack_query(query: bytes, size: int) -> list[Ask]:
    reader = open_versioned(query, "query")
    asks: list[Ask] = []
    while reader.remaining:
        if len(asks) == MAX_ASKS or (asks and isinstance(asks[-1], BytesAsk)):
            raise LimitError(f"A query holds at most {MAX_ASKS} asks, with any for bytes last.")
        asks.append(_read_ask(reader, size))
    return asks


def _log(power: int) -> int:
    return power.bit_length() - 1


def _pack_ask(ask: Ask, size: int) -> bytes:
    if isinstance(ask, BytesAsk):
        window = varint(ask.window[0]) + varint(size - ask.window[1])
        head = bytes([Kind.BYTES << 6 | _log(ask.radius)]) + window
    else:
        head = bytes([ask.kind << 6 | _log(ask.block_size), ask.bits])
    edges = [edge for span in ask.spans for edge in span]
    unit = min((edge & -edge for edge in edges if 0 < edge < size), default=1 << _MAX_LOG)
    marks = [0, *(-(-edge // unit) for edge in edges)]
    skips = [start - before for before, start in zip(marks[::2], marks[1::2], strict=False)]
    lengths = [stop - start - 1 for start, stop in zip(marks[1::2], marks[2::2], strict=True)]
    return (
        head + bytes([_log(unit)]) + varint(len(skips)) + pack_golomb(skips) + pack_golomb(lengths)
    )


def _read_ask(reader: Reader, size: int) -> Ask:
    kind, log = divmod(reader.byte(), 64)
    if kind > Kind.BYTES or log > _MAX_LOG:
        raise reader.error("it asks for something unknown")
    if kind == Kind.BYTES:
        low, high = reader.varint(size), size - reader.varint(size)
        wanted = BytesAsk(_read_spans(reader, size), (low, high), 1 << log)
        if wanted.spans[0][0] < low or wanted.spans[-1][1] > high:
            raise reader.error("it asks for bytes outside its own window")
        if max(spans.total(wanted.spans), spans.total(wanted.context)) > MAX_BYTES:
            raise LimitError(f"One ask takes at most {MAX_BYTES:,} bytes, and as many of context.")
        return wanted
    ask = BlockAsk(Kind(kind), 1 << log, reader.byte(), _read_spans(reader, size))
    if any(edge % ask.block_size and edge < size for span in ask.spans for edge in span):
        raise reader.error("a span cuts through a block")
    if kind == Kind.FINGERPRINTS and not 1 <= ask.bits <= fingerprint_bits(size):
        raise reader.error(f"this object's fingerprints have 1 to {fingerprint_bits(size)} bits")
    if kind == Kind.SYNDROMES and (
        ask.block_size > MAX_SYNDROME_BLOCK or ask.bits != syndrome_bits(ask.block_size)
    ):
        raise reader.error("it asks for syndromes of an impossible size")
    if spans.total(ask.spans) > ask.most_covered:
        raise LimitError(f"One such ask covers at most {ask.most_covered:,} bytes. Split it.")
    return ask


def _read_spans(reader: Reader, size: int) -> list[Span]:
    unit, count = 1 << reader.varint(_MAX_LOG), reader.varint()
    if not 1 <= count <= MAX_SPANS:
        raise LimitError(f"One ask holds 1 to {MAX_SPANS:,} spans. Split it.")
    found, stop = [], 0
    for skip, length in zip(read_golomb(reader, count), read_golomb(reader, count), strict=True):
        start = stop + skip * unit
        stop = start + (length + 1) * unit
        if stop - unit >= size:
            raise reader.error("a span lies past the end of the object")
        found.append((start, min(stop, size)))
    return found
