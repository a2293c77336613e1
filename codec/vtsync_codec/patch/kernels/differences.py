"""Subtracts a window's copies from it."""

import cython

from vtsync_codec.base.kinds import Numbers, Octets, Rows, WritableOctets, i64
from vtsync_codec.patch.kernels.words import equal_bytes


def list_digits(
    reference: Octets, window: Octets, copies: Rows, page: i64, places: Numbers,
    digits: WritableOctets,
) -> int:  # fmt: skip
    """List the digits of the difference that are not zero, and count them.

    Digits are signed and carry within a page, so addresses that moved alike give the same run.
    """
    count: i64 = 0
    carry: i64 = 0
    with cython.nogil:
        for index in range(len(copies)):
            at: i64 = copies[index, 0]
            stop, shift = copies[index, 1], copies[index, 2]
            is_followed: cython.bint = index + 1 < len(copies) and copies[index + 1, 0] == stop
            while True:
                if carry and (at % page == 0 or at == len(window)):
                    carry = 0
                if not carry:
                    at += equal_bytes(reference, window, at, shift, stop - at)
                if at >= stop and (is_followed or not carry):
                    break
                digit: i64 = carry  # Past the copy, this keeps the carry out of a new byte.
                if at < stop:
                    digit += window[at] - reference[at + shift]
                if digit & 0xFF:
                    places[count], digits[count] = at, digit & 0xFF
                    count += 1
                carry = digit + 128 >> 8
                at += 1
    return count
