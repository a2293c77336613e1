"""How a client reads the answer to an ask about blocks or lines."""

from typing import NamedTuple

import numpy as np

from vtsync_codec.base.arrays import Numbers
from vtsync_codec.base.bits import packed_size, read_numbers
from vtsync_codec.base.compression import compressed_limit, decompress
from vtsync_codec.base.wire import MAX_VARINT_SIZE, Reader
from vtsync_codec.cascade.clues import block_offsets
from vtsync_codec.protocol.wire.asks import AskKind, BlockAsk


class Answer(NamedTuple):
    """The numbers, and the blocks or lines that they are about."""

    values: Numbers
    starts: Numbers
    stops: Numbers


def read_answer(reader: Reader, ask: BlockAsk) -> Answer:
    if ask.kind == AskKind.LINES:
        return _read_lines(reader, ask)
    starts = block_offsets(ask.spans, ask.block_size)
    if ask.kind == AskKind.DOWNLOAD_SIZE:
        return Answer(np.array([reader.varint()]), starts, starts)
    return Answer(read_numbers(reader, ask.count, ask.bits), starts, starts + ask.block_size)


def longest_answer(ask: BlockAsk) -> int:
    numbers = packed_size(ask.count, ask.bits)
    if ask.kind == AskKind.LINES:
        return numbers + 2 * MAX_VARINT_SIZE + compressed_limit(ask.count)
    return MAX_VARINT_SIZE if ask.kind == AskKind.DOWNLOAD_SIZE else numbers


def _read_lines(reader: Reader, ask: BlockAsk) -> Answer:
    """The server cut the spans' bytes end to end, so a line that runs into the next is dropped."""
    count = reader.varint(ask.count)
    lengths = np.frombuffer(decompress(reader.sized(), count), np.uint8).astype(np.int64)
    values, stops = read_numbers(reader, count, ask.bits), np.cumsum(lengths)
    span_starts, span_stops = np.array(ask.spans, np.int64).T
    ends = np.cumsum(span_stops - span_starts)
    if not count or not lengths.all() or stops[-1] > ends[-1]:
        raise reader.error("its lines do not fit what was asked")
    which = np.searchsorted(ends, stops)
    stops += (span_stops - ends)[which]
    whole = stops - lengths >= span_starts[which]
    return Answer(values[whole], (stops - lengths)[whole], stops[whole])
