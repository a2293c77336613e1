"""Predicts the header of a dynamic block from the block's tokens."""

import numpy as np

from vtsync_codec.base.jit import kernel
from vtsync_codec.views.deflate.blocks import Bits
from vtsync_codec.views.deflate.huffman import (
    FEW_ZEROS,
    HEADER_ORDER,
    HEADER_SYMBOLS,
    LONGEST_CODE,
    LONGEST_HEADER,
    LONGEST_HEADER_CODE,
    MANY_ZEROS,
    REPEAT,
    RUN_BITS,
    SHORTEST_RUNS,
    assign_codes,
    no_lengths,
)
from vtsync_codec.views.deflate.models import Builder
from vtsync_codec.views.deflate.tokens import (
    DISTANCE_SLOTS,
    END_OF_BLOCK,
    FIRST_DISTANCE,
    FIRST_LENGTH,
    LENGTH_MASK,
    LENGTH_SLOTS,
    SYMBOLS,
    VALUE_SHIFT,
    Integers,
    Octets,
)
from vtsync_codec.views.deflate.trees import heap_lengths, merged_lengths, sorted_lengths

_BUILDERS = {
    Builder.ZLIB: heap_lengths,
    Builder.LIBDEFLATE: sorted_lengths,
    Builder.GO: merged_lengths,
}
# An item of a header is one of its symbols, with that symbol's extra bits above it.
_EXTRA_SHIFT = 5
_SYMBOL_MASK = (1 << _EXTRA_SHIFT) - 1


def predict_header(tokens: Integers, builder: Builder) -> Bits:
    build = _BUILDERS[builder]
    counts, lengths = np.zeros(SYMBOLS, np.int32), no_lengths()
    _count_symbols(tokens, counts)
    literal_cap = LONGEST_CODE - (builder is Builder.LIBDEFLATE)
    build(counts[:FIRST_DISTANCE], literal_cap, lengths[:FIRST_DISTANCE])
    build(counts[FIRST_DISTANCE:], LONGEST_CODE, lengths[FIRST_DISTANCE:])

    items, own_counts = np.empty(SYMBOLS, np.int32), np.zeros(HEADER_SYMBOLS, np.int32)
    listed, sizes = _list_items(lengths, builder is Builder.ZLIB, items, own_counts)
    own_lengths, own_codes = np.zeros_like(own_counts), np.empty_like(own_counts)
    build(own_counts, LONGEST_HEADER_CODE, own_lengths)
    assign_codes(own_lengths, own_codes)
    out = np.zeros(LONGEST_HEADER, np.uint8)
    count = _write_header(sizes, items[:listed], own_lengths, own_codes, out)
    return Bits(int.from_bytes(out.tobytes(), "little"), count)


@kernel
def _count_symbols(tokens: Integers, counts: Integers) -> None:
    counts[END_OF_BLOCK] = 1
    for index in range(len(tokens)):
        length, value = tokens[index] & LENGTH_MASK, tokens[index] >> VALUE_SHIFT
        if length == 1:
            counts[value] += 1
        else:
            counts[FIRST_LENGTH + LENGTH_SLOTS[length]] += 1
            counts[FIRST_DISTANCE + DISTANCE_SLOTS[value]] += 1


@kernel
def _list_items(
    lengths: Integers, apart: bool, items: Integers, counts: Integers
) -> tuple[int, int]:
    """Code the lengths as runs, using `lengths` up. `apart` ends a run where the distances start.

    Returns the number of items, and the header's first ten bits: the sizes of the two alphabets.
    """
    literals, distances = FIRST_DISTANCE, SYMBOLS - FIRST_DISTANCE
    while not lengths[literals - 1]:
        literals -= 1
    while not lengths[FIRST_DISTANCE + distances - 1]:
        distances -= 1
    for index in range(distances):
        lengths[literals + index] = lengths[FIRST_DISTANCE + index]
    listed = at = stop = 0
    while at < literals + distances:
        length, starts_run = lengths[at], at == stop
        border = literals if apart and at < literals else literals + distances
        while stop < border and lengths[stop] == length:
            stop += 1
        symbol, run, extra = length, 1, 0
        if stop - at >= 3 and not (length and starts_run):
            symbol = REPEAT if length else FEW_ZEROS if stop - at < 11 else MANY_ZEROS
            extra = min(
                stop - at - SHORTEST_RUNS[symbol - REPEAT], (1 << RUN_BITS[symbol - REPEAT]) - 1
            )
            run = SHORTEST_RUNS[symbol - REPEAT] + extra
        items[listed] = extra << _EXTRA_SHIFT | symbol
        counts[symbol] += 1
        listed, at = listed + 1, at + run
    return listed, literals - FIRST_LENGTH | distances - 1 << 5


@kernel
def _write_header(
    sizes: int, items: Integers, lengths: Integers, codes: Integers, out: Octets
) -> int:
    stated = HEADER_SYMBOLS
    while stated > 4 and not lengths[HEADER_ORDER[stated - 1]]:
        stated -= 1
    bits, count, size = sizes | stated - 4 << 10, 14, 0
    for index in range(stated + len(items)):
        if index < stated:
            bits |= lengths[HEADER_ORDER[index]] << count
            count += 3
        else:
            symbol, extra = (
                items[index - stated] & _SYMBOL_MASK,
                items[index - stated] >> _EXTRA_SHIFT,
            )
            bits |= (codes[symbol] | extra << lengths[symbol]) << count
            count += lengths[symbol] + (RUN_BITS[symbol - REPEAT] if symbol >= REPEAT else 0)
        while count >= 8:
            out[size] = bits & 255
            size, bits, count = size + 1, bits >> 8, count - 8
    out[size] = bits
    return 8 * size + count
