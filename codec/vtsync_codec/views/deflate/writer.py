"""Writes block headers and tokens as the bits of a stream."""

import numpy as np

from vtsync_codec.base.jit import kernel
from vtsync_codec.views.deflate.huffman import assign_codes
from vtsync_codec.views.deflate.tokens import (
    DISTANCE_BASES,
    DISTANCE_BITS,
    DISTANCE_SLOTS,
    END_OF_BLOCK,
    FIRST_DISTANCE,
    FIRST_LENGTH,
    LENGTH_BASES,
    LENGTH_BITS,
    LENGTH_MASK,
    LENGTH_SLOTS,
    PADDING,
    VALUE_SHIFT,
    Integers,
    Octets,
)

# Two codes of 15 bits, and 5 and 13 extra bits.
_LONGEST_TOKEN_BYTES = 6


class BitWriter:
    """Each method returns the bytes that it completes."""

    def __init__(self) -> None:
        self._bits = self._count = 0

    def put(self, value: int, count: int) -> bytes:
        bits = self._bits | (value & (1 << count) - 1) << self._count
        whole, self._count = divmod(self._count + count, 8)
        self._bits = bits >> 8 * whole
        return bits.to_bytes(whole + 1, "little")[:whole]

    def align(self, padding: int) -> bytes:
        return self.put(padding, -self._count % 8)

    def tokens(self, tokens: Integers, lengths: Integers, *, ends_block: bool) -> bytes:
        codes = np.empty_like(lengths)
        assign_codes(lengths[:FIRST_DISTANCE], codes[:FIRST_DISTANCE])
        assign_codes(lengths[FIRST_DISTANCE:], codes[FIRST_DISTANCE:])
        out = np.empty(_LONGEST_TOKEN_BYTES * len(tokens) + PADDING, np.uint8)
        size, self._bits, self._count = _write_tokens(
            tokens, lengths, codes, self._bits, self._count, out
        )
        written = out[:size].tobytes()
        if ends_block:
            written += self.put(int(codes[END_OF_BLOCK]), int(lengths[END_OF_BLOCK]))
        return written


@kernel
def _write_tokens(
    tokens: Integers, lengths: Integers, codes: Integers, bits: int, count: int, out: Octets
) -> tuple[int, int, int]:
    size = 0
    for index in range(len(tokens)):
        length, value = tokens[index] & LENGTH_MASK, tokens[index] >> VALUE_SHIFT
        if length == 1:
            bits |= codes[value] << count
            count += lengths[value]
        else:
            slot = LENGTH_SLOTS[length]
            symbol = FIRST_LENGTH + slot
            bits |= (codes[symbol] | length - LENGTH_BASES[slot] << lengths[symbol]) << count
            count += lengths[symbol] + LENGTH_BITS[slot]
            slot = DISTANCE_SLOTS[value]
            symbol = FIRST_DISTANCE + slot
            bits |= (codes[symbol] | value - DISTANCE_BASES[slot] << lengths[symbol]) << count
            count += lengths[symbol] + DISTANCE_BITS[slot]
        for place in range(8):  # one store, of which the whole bytes count
            out[np.uint64(size) + np.uint64(place)] = bits >> 8 * place & 255
        size, bits, count = size + (count >> 3), bits >> (count & ~7), count & 7
    return size, bits, count
