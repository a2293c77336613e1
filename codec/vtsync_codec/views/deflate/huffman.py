"""Canonical Huffman codes, and the header in which a dynamic block states their lengths."""

import numpy as np

from vtsync_codec.base.jit import kernel
from vtsync_codec.views.deflate.tokens import (
    FIRST_DISTANCE,
    FIRST_LENGTH,
    SYMBOLS,
    Integers,
    Octets,
    word,
)

LONGEST_CODE = 15
FIXED_LENGTHS = np.repeat(np.array([8, 9, 7, 8, 5], np.int32), [144, 112, 24, 8, 32])

# The header has a code of its own. Its symbols are the lengths 0 to 15, and three kinds of run.
REPEAT, FEW_ZEROS, MANY_ZEROS, HEADER_SYMBOLS = 16, 17, 18, 19
HEADER_ORDER = np.array([16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15])
RUN_BITS, SHORTEST_RUNS = np.array([2, 3, 7]), np.array([3, 3, 11])
LONGEST_HEADER_CODE = 7
# In bytes. No length takes more than 7 bits, and the counts and the header's code take 71.
LONGEST_HEADER = 300

_REVERSED = np.array([int(f"{byte:08b}"[::-1], 2) for byte in range(256)])


@kernel
def assign_codes(lengths: Integers, codes: Integers) -> None:
    """Each symbol's code, with its first bit lowest. An overfull code wraps around."""
    following = np.zeros(LONGEST_CODE + 1, np.int32)
    for symbol in range(len(lengths)):
        following[lengths[symbol]] += 1
    code = 0
    for length in range(1, LONGEST_CODE + 1):
        following[length], code = code, code + following[length] << 1
    for symbol in range(len(lengths)):
        length = lengths[symbol]
        code = following[length]
        following[length] += 1
        codes[symbol] = (_REVERSED[code & 255] << 8 | _REVERSED[code >> 8 & 255]) >> 16 - length


@kernel
def fill_table(lengths: Integers, table: Integers) -> int:
    """table[bits & mask] becomes symbol << 4 | length, or 0 for no code. Returns the mask."""
    codes = np.zeros(len(lengths), np.int32)
    assign_codes(lengths, codes)
    size, table[0] = 1, 0
    left = 0
    for symbol in range(len(lengths)):
        left += lengths[symbol] > 0
    length = 0
    while left:
        length += 1
        for index in range(size):
            table[np.uint64(size + index)] = table[index]
        size *= 2
        for symbol in range(len(lengths)):
            if lengths[symbol] == length:
                table[codes[symbol]] = symbol << 4 | length
                left -= 1
    return size - 1


@kernel
def read_header(data: Octets, bit: int, stop: int, lengths: Integers) -> int:
    """Fill `lengths`, which starts as zeros. Returns the bit after the header, or -1."""
    counts = word(data, bit >> 3) >> (bit & 7)
    literals, distances = FIRST_LENGTH + (counts & 31), 1 + (counts >> 5 & 31)
    bit += 14
    own_lengths = np.zeros(HEADER_SYMBOLS, np.int32)
    for index in range(4 + (counts >> 10 & 15)):
        if bit > stop:
            return -1
        own_lengths[HEADER_ORDER[index]] = word(data, bit >> 3) >> (bit & 7) & 7
        bit += 3
    table = np.zeros(1 << LONGEST_HEADER_CODE, np.int32)
    mask = fill_table(own_lengths, table)
    done = length = 0
    while done < literals + distances and bit <= stop:
        bits = word(data, bit >> 3) >> (bit & 7)
        symbol, used = table[bits & mask] >> 4, table[bits & mask] & 15
        if not used:
            return -1
        run = 1
        if symbol < REPEAT:
            length = symbol
        else:
            extra = RUN_BITS[symbol - REPEAT]
            run = SHORTEST_RUNS[symbol - REPEAT] + (bits >> used & (1 << extra) - 1)
            used += extra
            length *= symbol == REPEAT
        for index in range(done, min(done + run, literals + distances)):
            lengths[index if index < literals else index - literals + FIRST_DISTANCE] = length
        bit, done = bit + used, done + run
    return bit if done == literals + distances and bit <= stop else -1


def no_lengths() -> Integers:
    return np.zeros(SYMBOLS, np.int32)
