"""What one window of the target adds to a patch: copies, new bytes and differences."""

from typing import NamedTuple

import numpy as np

from vtsync_codec.base.jit import lean_kernel
from vtsync_codec.patch.layout import PAGE
from vtsync_codec.patch.seeds import Numbers, Octets, equal_bytes, int64


class Window(NamedTuple):
    """Places are those in the whole target and the whole base."""

    start: int
    stop: int
    copies: Numbers  # rows of start, stop and shift. In the base a copy starts at start + shift.
    new_bytes: bytes
    runs: Numbers  # rows of start and stop
    digits: bytes  # those of each run, and then a zero


def new_bytes_of(window: Octets, copies: Numbers) -> bytes:
    """The bytes that no copy covers."""
    starts, stops = np.append(0, copies[:, 1]), np.append(copies[:, 0], len(window))
    return window[ranges(starts, stops - starts)].tobytes()


def equal_parts(reference: Octets, window: Octets, copies: Numbers) -> Numbers:
    """The copies without the bytes in which they differ from the window."""
    starts, stops, shifts = copies.T
    places, shifts = ranges(starts, stops - starts), np.repeat(shifts, stops - starts)
    is_equal = window[places] == reference[places + shifts]
    places, shifts = places[is_equal], shifts[is_equal]
    firsts = np.diff(places, prepend=-2) != 1
    firsts[1:] |= shifts[1:] != shifts[:-1]
    lasts = np.roll(firsts, -1)
    return np.column_stack([places[firsts], places[lasts] + 1, shifts[firsts]])


def ranges(starts: Numbers, counts: Numbers) -> Numbers:
    """For each start, so many consecutive numbers."""
    offsets: Numbers = np.repeat(starts + counts - np.cumsum(counts), counts)
    return offsets + np.arange(len(offsets))


def subtract(reference: Octets, window: Octets, copies: Numbers) -> tuple[Numbers, bytes]:
    """The runs of differences between a window and its copies, and their digits."""
    places, values = np.empty(len(window), np.int64), np.empty(len(window), np.uint8)
    count = _subtract(reference, window, copies, places, values)
    places, values = places[:count], values[:count]
    firsts = np.flatnonzero(np.diff(places, prepend=-2) != 1)
    lasts = np.flatnonzero(np.diff(places, append=-2) != 1)
    runs = np.column_stack([places[firsts], places[lasts] + 1])
    return runs, np.insert(values, lasts + 1, 0).tobytes()


@lean_kernel
def _subtract(
    reference: Octets, window: Octets, copies: Numbers, places: Numbers, digits: Octets
) -> int:
    """List the digits that are not zero, and count them.

    Digits are signed and carry, so addresses that moved equally far give the same run.
    """
    count = carry = 0
    for index in range(len(copies)):
        at, stop, shift = copies[index, 0], copies[index, 1], copies[index, 2]
        is_followed = index + 1 < len(copies) and copies[index + 1, 0] == stop
        while True:
            if at % PAGE == 0 or at == len(window):
                carry = 0
            if not carry:
                at += equal_bytes(reference, window, at, shift, stop - at)
            if at >= stop and (is_followed or not carry):
                break
            digit = carry  # past the copy, it keeps the carry out of a new byte
            if at < stop:
                digit += int64(window[at]) - reference[at + shift]
            if digit & 0xFF:
                places[count], digits[count] = at, digit & 0xFF
                count += 1
            carry = digit + 128 >> 8
            at += 1
    return count
