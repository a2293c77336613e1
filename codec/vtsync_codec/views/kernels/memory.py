"""Padded bytes, the words in them, and arrays of integers."""

import cython

from vtsync_codec.base.kinds import Address, Octets, i64, u32
from vtsync_codec.base.source import Bytes
from vtsync_codec.views.kernels.allocation import uninitialized

# Kernels read whole words, and may start one a little past the last byte.
PADDING = 16
WORD_MASK = (1 << 32) - 1


def padded(*parts: Bytes) -> bytes:
    return b"".join([*parts, bytes(PADDING)])


def integers(count: int, *, cleared: bool = True) -> memoryview:
    """An array of 32-bit integers."""
    return memoryview(bytearray(4 * count) if cleared else uninitialized(4 * count)).cast("i")


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def unchecked_word(data: Address, at: i64) -> i64:
    """Four bytes, the lowest first. The compiler makes one load of them."""
    data += at
    low: u32 = data[0] | data[1] << 8 | data[2] << 16
    return low | cython.cast(u32, data[3]) << 24


@cython.cfunc
@cython.inline
@cython.nogil
def word(data: Octets, at: i64) -> i64:
    if at > len(data) - 4:
        raise IndexError
    return unchecked_word(cython.address(data[at]), 0)


@cython.cfunc
@cython.inline
@cython.nogil
def bits_at(data: Octets, bit: i64) -> i64:
    """At least 25 bits, the first of them lowest."""
    return word(data, bit >> 3) >> (bit & 7)
