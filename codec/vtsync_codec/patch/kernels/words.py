"""Compares and hashes bytes, eight at a time."""

import cython

from vtsync_codec.base.kinds import Address, Octets, i64, u32, u64

_MULTIPLIER = 0x2545F4914F6CDD1D


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def word_at(data: Address) -> i64:
    """Eight bytes as a little-endian number, in one load. The caller makes sure that they exist."""
    low: u32 = data[0] | data[1] << 8 | data[2] << 16 | cython.cast(u32, data[3]) << 24
    high: u32 = data[4] | data[5] << 8 | data[6] << 16 | cython.cast(u32, data[7]) << 24
    return cython.cast(u64, high) << 32 | low


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def hash_of(data: Address, size: i64) -> i64:
    """Every bit of the result depends on all of the bytes, whose count is a multiple of 8."""
    mixed = size
    for offset in range(0, size, 8):
        mixed = (mixed ^ word_at(data + offset)) * _MULTIPLIER
        mixed ^= mixed >> 32
    mixed *= _MULTIPLIER
    return mixed ^ mixed >> 32


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
@cython.boundscheck(False)  # The tests of `at` and `stop` keep every index within both arrays.
def equal_bytes(reference: Octets, window: Octets, at: i64, shift: i64, most: i64) -> i64:
    """How many bytes of the window, from `at` on, equal those `shift` further in the reference."""
    if at < 0 or at + shift < 0:
        return 0
    stop: i64 = min(at + most, len(window), len(reference) - shift)
    end = at
    while end + 8 <= stop:
        if word_at(cython.address(window[end])) != word_at(cython.address(reference[end + shift])):
            break
        end += 8
    while end < stop and window[end] == reference[end + shift]:
        end += 1
    return end - at
