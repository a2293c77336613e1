"""What one window of the target adds to a patch: copies, new bytes and differences."""

from typing import NamedTuple

import numpy as np

from vtsync_codec.base.arrays import Numbers, ranges
from vtsync_codec.patch.kernels import list_digits
from vtsync_codec.patch.layout import PAGE


class Window(NamedTuple):
    """The places are those in the whole target and the whole base."""

    start: int
    stop: int
    copies: Numbers  # Each row has a start, a stop, and a shift that leads into the base.
    new_bytes: bytes
    runs: Numbers  # Each row has a start and a stop.
    digits: bytes  # Each run's digits are followed by a zero.


def new_bytes_of(window: bytes, copies: Numbers) -> bytes:
    """The bytes that no copy covers."""
    starts, stops = [0, *copies[:, 1].tolist()], [*copies[:, 0].tolist(), len(window)]
    return b"".join(window[start:stop] for start, stop in zip(starts, stops, strict=True))


def equal_parts(reference: bytes, window: bytes, copies: Numbers) -> Numbers:
    """The copies without the bytes in which they differ from the window."""
    starts, stops, shifts = copies.T
    places, sources = ranges(starts, stops - starts), ranges(starts + shifts, stops - starts)
    ours, theirs = np.frombuffer(window, np.uint8), np.frombuffer(reference, np.uint8)
    is_equal = ours[places] == theirs[sources]
    places, shifts = places[is_equal], (sources - places)[is_equal]
    firsts = np.diff(places, prepend=-2) != 1
    firsts[1:] |= shifts[1:] != shifts[:-1]
    lasts = np.roll(firsts, -1)
    return np.column_stack([places[firsts], places[lasts] + 1, shifts[firsts]])


def subtract(reference: bytes, window: bytes, copies: Numbers) -> tuple[Numbers, bytes]:
    """The runs of differences between a window and its copies, and their digits."""
    places, values = np.empty(len(window), np.int64), np.empty(len(window), np.uint8)
    count = list_digits(reference, window, np.ascontiguousarray(copies), PAGE, places, values)
    places, values = places[:count], values[:count]
    firsts = np.flatnonzero(np.diff(places, prepend=-2) != 1)
    lasts = np.flatnonzero(np.diff(places, append=-2) != 1)
    runs = np.column_stack([places[firsts], places[lasts] + 1])
    return runs, np.insert(values, lasts + 1, 0).tobytes()
