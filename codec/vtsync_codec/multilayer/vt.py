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

from vtsync_codec.jit import kernel

Table = NDArray[np.int64]

# The moment of this many symbols fits 32 bits, which doubles the lanes of a vector.
_STRIDE = 1 << 15


@kernel
def moments(page: bytes, start: int, stop: int, end: int, q: int) -> tuple[int, int, int]:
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


@kernel
def shares(page: bytes, count: int, position: int, layers: Table, q: int, out: Table) -> None:
    """Add to `out` what a page of X, found at `position`, gives to each constraint."""
    first = 0
    for layer in range(len(layers)):
        width, part_length, modulus = layers[layer, 0], layers[layer, 1], layers[layer, 2]
        segment, digit = divmod(position // part_length, width)
        start = -(position % part_length)
        while start < count:
            end = start + part_length
            total, marks, moment = moments(
                page, max(start, 0), min(end, count), min(end, len(page)), q
            )
            moment += marks * (segment * part_length - start)
            if q > 2:
                moment = total + q * (moment % (modulus // q))
            out[first + digit] += moment
            start, digit = end, digit + 1
            if digit == width:
                segment, digit = segment + 1, 0
        for digit in range(width):
            out[first + digit] %= modulus
        first += width
