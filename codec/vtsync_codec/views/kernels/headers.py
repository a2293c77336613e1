"""Predicts the header of a dynamic block from the block's tokens."""

from enum import IntEnum

import cython

from vtsync_codec.base.kinds import Integers, i64
from vtsync_codec.views.kernels.huffman import (
    FEW_ZEROS,
    HEADER_ORDER,
    HEADER_SYMBOLS,
    LONGEST_CODE,
    LONGEST_HEADER_CODE,
    MANY_ZEROS,
    REPEAT,
    RUN_BITS,
    SHORTEST_RUNS,
    codes_of,
)
from vtsync_codec.views.kernels.memory import integers
from vtsync_codec.views.kernels.tokens import FIRST_DISTANCE, FIRST_LENGTH, SYMBOLS, count_symbols
from vtsync_codec.views.kernels.trees import heap_lengths, merged_lengths, sorted_lengths
from vtsync_codec.views.kernels.writer import BitWriter

# An item of a header is one of its symbols, with that symbol's extra bits above it.
_EXTRA_SHIFT = 5
_SYMBOL_MASK = (1 << _EXTRA_SHIFT) - 1


class Builder(IntEnum):
    """Who built a block's Huffman codes."""

    ZLIB = 0
    LIBDEFLATE = 1
    GO = 2


def predict_header(tokens: Integers, builder: Builder) -> bytes:
    """The header that this builder would write, padded with zeros."""
    build = (heap_lengths, sorted_lengths, merged_lengths)[builder]
    counts = count_symbols(tokens)
    lengths: Integers = integers(SYMBOLS)
    literal_cap = LONGEST_CODE - 1 if builder is Builder.LIBDEFLATE else LONGEST_CODE
    build(counts[:FIRST_DISTANCE], literal_cap, lengths[:FIRST_DISTANCE])
    build(counts[FIRST_DISTANCE:], LONGEST_CODE, lengths[FIRST_DISTANCE:])

    # The header lists the two alphabets end to end, each without the zeros at its end.
    literals = _count_stated(lengths[:FIRST_DISTANCE])
    distances = _count_stated(lengths[FIRST_DISTANCE:])
    for index in range(distances):
        lengths[literals + index] = lengths[FIRST_DISTANCE + index]
    items = _list_items(lengths[: literals + distances], literals if builder is Builder.ZLIB else 0)

    own_counts: Integers = integers(HEADER_SYMBOLS)
    own_lengths: Integers = integers(HEADER_SYMBOLS)
    for item in items:
        own_counts[item & _SYMBOL_MASK] += 1
    build(own_counts, LONGEST_HEADER_CODE, own_lengths)
    return _pack_header(literals, distances, own_lengths, items)


@cython.cfunc
def _count_stated(lengths: Integers) -> i64:
    count = len(lengths)
    while not lengths[count - 1]:
        count -= 1
    return count


@cython.cfunc
def _list_items(lengths: Integers, border: i64) -> Integers:
    """Code the lengths as runs, none of which crosses `border`."""
    items: Integers = integers(len(lengths))
    listed = at = stop = 0
    while at < len(lengths):
        length, starts_run = lengths[at], at == stop
        while stop < (border if at < border else len(lengths)) and lengths[stop] == length:
            stop += 1
        symbol: i64 = length
        if stop - at >= 3 and not (length and starts_run):
            symbol = REPEAT if length else FEW_ZEROS if stop - at < 11 else MANY_ZEROS
        extra: i64 = min(stop - at - SHORTEST_RUNS[symbol], (1 << RUN_BITS[symbol]) - 1)
        items[listed] = extra << _EXTRA_SHIFT | symbol
        listed, at = listed + 1, at + SHORTEST_RUNS[symbol] + extra
    filled: Integers = items[:listed]
    return filled


@cython.cfunc
def _pack_header(literals: i64, distances: i64, lengths: Integers, items: Integers) -> bytes:
    """`lengths` are those of the header's own code."""
    stated: i64 = HEADER_SYMBOLS
    while stated > 4 and not lengths[HEADER_ORDER[stated - 1]]:
        stated -= 1
    writer, codes = BitWriter(), codes_of(lengths)
    writer.put(literals - FIRST_LENGTH | distances - 1 << 5 | stated - 4 << 10, 14)
    for index in range(stated):
        writer.put(lengths[HEADER_ORDER[index]], 3)
    for item in items:
        symbol = item & _SYMBOL_MASK
        writer.put(codes[symbol], lengths[symbol])
        writer.put(item >> _EXTRA_SHIFT, RUN_BITS[symbol])
    writer.align(0)
    return writer.take()
