"""The arithmetic of Varshamov-Tenengolts syndromes, as kernels.

A syndrome weighs marks by their position, counted from 1. In a binary string the marks are the
ones, and the syndrome is their moment, modulo length + 1. In a larger alphabet of size q a mark is
a symbol smaller than the next, and the syndrome is q * moment + the sum of the symbols, modulo
q * length: the differential form of Tenengolts' code. No mark spans two parts of a constraint,
so a syndrome is the sum of one share from each part.

Long inputs come page by page. A kernel accounts for the first `count` symbols of its page, and
looks at one more, if there is one, to see whether the last is a mark.
"""

import numpy as np
from numpy.typing import NDArray

from vtsync_codec.base.jit import inline_kernel, lean_kernel

Table = NDArray[np.int64]
Moments = tuple[int, int, int]  # of a string: the sum of its symbols, its marks, and their moment

# The moment of this many symbols fits 32 bits, which doubles the lanes of a vector.
_STRIDE = 1 << 15
# Fewer symbols than this are summed sooner one by one.
_VECTOR = 16


@lean_kernel
def moments(page: bytes, start: int, stop: int, end: int, q: int) -> Moments:
    """The sum, marks and moment of page[start:stop], in a string that goes on until `end`."""
    total = marks = moment = 0
    if q > 2 and start < stop and stop >= end:
        stop -= 1
        total += page[stop]
    while start < stop:
        count = min(stop - start, _STRIDE)
        some_total = some_marks = some_moment = np.int32(0)
        for step in range(count):
            symbol = page[np.uint64(start + step)]
            mark = symbol if q == 2 else np.uint8(symbol < page[np.uint64(start + step + 1)])
            some_total = np.int32(some_total + symbol)
            some_marks = np.int32(some_marks + mark)
            some_moment = np.int32(some_moment + mark * step)
        total += int(some_total)
        marks += int(some_marks)
        moment += int(some_moment) + int(some_marks) * (start + 1)
        start += count
    return total, marks, moment


@inline_kernel
def with_symbol(sums: Moments, symbol: int, following: int, place: int, q: int) -> Moments:
    """The moments of a string with one more symbol, which stands at `place` in its page."""
    mark = np.int64(symbol) if q == 2 else np.int64(symbol < following)
    return sums[0] + np.int64(symbol), sums[1] + mark, sums[2] + mark * (place + 1)  # type: ignore[return-value]


@inline_kernel
def share(total: int, marks: int, moment: int, offset: int, q: int) -> int:
    """What a string with these moments gives to a constraint, `offset` symbols into it.

    For a page of 2^20 symbols and an offset of 2^31 this stays below 2^60.
    """
    moment += marks * offset
    return moment if q == 2 else total + q * moment


@lean_kernel
def subtract_shares(
    page: bytes, count: int, position: int, layers: Table, q: int, sums: Table, residual: Table
) -> None:
    """Take from each constraint's residual the share of a page of X, found at `position`.

    `sums` is room for the running moments at the borders of the page's chunks.
    """
    chunk_length = layers[len(layers) - 1, 1]
    base = -(position % chunk_length)
    chunks = sums[0, 0] = sums[0, 1] = sums[0, 2] = 0
    so_far = 0, 0, 0
    for start in range(base, count, chunk_length):
        low, high = max(start, 0), min(start + chunk_length, count)
        if chunk_length < _VECTOR and high < len(page):
            for place in range(low, high):
                symbol, following = page[np.uint64(place)], page[np.uint64(place + 1)]
                so_far = with_symbol(so_far, symbol, following, place, q)
        else:
            more = moments(page, low, high, len(page), q)
            so_far = so_far[0] + more[0], so_far[1] + more[1], so_far[2] + more[2]
        chunks += 1
        sums[chunks, 0], sums[chunks, 1], sums[chunks, 2] = so_far

    for layer in range(len(layers)):
        width, part_length = layers[layer, 0], layers[layer, 1]
        modulus, first = layers[layer, 2], layers[layer, 3]
        digit = position // part_length % width
        offset = position // part_length // width * part_length
        step = part_length // chunk_length
        for chunk in range(-(position % part_length // chunk_length), chunks, step):
            low, high = max(chunk, 0), min(chunk + step, chunks)
            start = base + chunk * chunk_length
            end = start + part_length
            seam = q > 2 and end < len(page) and page[end - 1] < page[end]
            total = sums[high, 0] - sums[low, 0]
            marks = sums[high, 1] - sums[low, 1] - seam
            moment = sums[high, 2] - sums[low, 2] - seam * end
            residual[first + digit] -= share(total, marks, moment, offset - start, q)
            digit += 1
            if digit == width:
                digit, offset = 0, offset + part_length
        for constraint in range(first, first + width):
            residual[constraint] %= modulus


@lean_kernel
def find_edit(
    page: bytes,
    first: int,
    stop: int,
    inserted: int,
    target: int,
    offset: int,
    modulus: int,
    q: int,
) -> tuple[int, int]:
    """The place in page[first:stop] and the symbol of an edit that makes its share `target`.

    A symbol adds to the moment one for each mark after it, and the weights of the marks it forms.
    """
    start = min(first, 0)  # a literal 0 would have numba compile `moments` a second time
    total, marks, moment = moments(page, start, len(page), len(page), q)
    change = (target - share(total, marks, moment, offset - first, q)) * (1 - 2 * inserted)
    scale = q if q > 2 else 1
    symbol, wrap = change % scale, modulus // scale
    surplus = marks - change % modulus // scale  # the marks from `place` on, less the change
    for place in range(stop + 1 - inserted):
        weight = offset + place - first + 1
        here = page[place] if place < len(page) else 0
        following = page[place + 1] if place + 1 < len(page) else 0
        if q == 2:
            mark, symbol = here, here if inserted else int(surplus != 0)
            own = weight * symbol
        else:
            mark = int(here < following)
            left, right = page[place - 1] if place else q, following if inserted else here
            own = (weight - 1) * ((left < symbol) - (left < right)) + weight * (symbol < right)
        balance = surplus - mark * inserted + own
        if balance in (0, wrap) and place >= first and (here == symbol or not inserted):
            return place - first, symbol
        surplus -= mark
    return -1, 0
