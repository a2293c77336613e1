"""Turns the copies and runs of a block into its five columns of numbers."""

import numpy as np

from vtsync_codec.base.arrays import Numbers
from vtsync_codec.patch.layout import MAX_LOOKBACK

# A move from an earlier copy than the last counts this many times more for each step back.
_LOOKBACK_PENALTY = 4


def join_copies(copies: Numbers) -> Numbers:
    """A copy that carries on where the last one ended becomes part of it."""
    if not len(copies):
        return copies
    starts, stops, shifts = copies.T
    breaks = (starts[1:] != stops[:-1]) | (shifts[1:] != shifts[:-1])
    joined: Numbers = copies[np.append(True, breaks)]
    joined[:, 1] = stops[np.append(breaks, True)]
    return joined


def gaps_between(spans: Numbers, start: int, stop: int) -> Numbers:
    """The room before each span, and after the last."""
    gaps: Numbers = np.append(spans[:, 0], stop) - np.append(start, spans[:, 1])
    return gaps


def anchors_and_moves(copies: Numbers, start: int) -> tuple[Numbers, Numbers]:
    """Each copy's place in the base, as a short move from an earlier copy.

    An even anchor measures from that copy's end, which suits an insertion. An odd one measures from
    its diagonal, which suits a replacement.
    """
    starts, stops, shifts = copies.T
    count = len(copies)
    places = starts + shifts
    ends = np.append(np.full(MAX_LOOKBACK, start), stops + shifts)
    diagonals = np.append(np.zeros(MAX_LOOKBACK, np.int64), shifts)
    anchors, moves = np.zeros((2, count), np.int64)
    least = np.full(count, np.inf)
    for anchor in range(2 * min(MAX_LOOKBACK, count)):
        back = anchor // 2
        earlier = slice(MAX_LOOKBACK - 1 - back, MAX_LOOKBACK - 1 - back + count)
        move = shifts - diagonals[earlier] if anchor & 1 else places - ends[earlier]
        cost = (np.abs(move) + 0.25) * (_LOOKBACK_PENALTY * (back + 1) if back else 1)
        better = np.flatnonzero(cost < least)
        anchors[better], moves[better], least[better] = anchor, move[better], cost[better]
    return anchors, moves << 1 ^ moves >> 63


def varints(numbers: Numbers) -> bytes:
    width = max(-(-int(numbers.max(initial=0)).bit_length() // 7), 1)
    digits = np.empty((len(numbers), width), np.uint8)
    used = np.empty((len(numbers), width), bool)
    for place in range(width):
        rest = numbers >> 7 * place
        digits[:, place] = rest & 0x7F | (rest > 0x7F) << 7
        used[:, place] = (rest > 0) | (place == 0)
    return digits[used].tobytes()
