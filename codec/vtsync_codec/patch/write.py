"""Gathers windows into blocks, and packs each block."""

from collections.abc import Iterable, Iterator

import numpy as np

from vtsync_codec.base.source import Source
from vtsync_codec.base.spans import total
from vtsync_codec.base.wire import sized, varint
from vtsync_codec.patch.layout import (
    MAX_LOOKBACK,
    MAX_STREAM,
    STEPS_PER_BYTE,
    VERSION,
    Copies,
    Reach,
    context_spans,
    read_joined,
)
from vtsync_codec.patch.streams import Effort, pack_stream
from vtsync_codec.patch.window import Numbers, Window

# A step takes at most 16 bytes of streams, so this keeps a block within every limit of the format.
_STEP_WEIGHT = 16
# The effort while the blocks so far weigh no more than this.
_EFFORTS = ((8 << 20, Effort.HIGH), (64 << 20, Effort.MEDIUM))
CONTEXT = 1 << 20
LOOKBACK = MAX_LOOKBACK
BACKCOST = 2


def write_patch(windows: Iterable[Window], base: Source, outward: bool) -> Iterator[bytes]:
    """`outward` says whether all of the base can be read, or only what the windows copy."""
    yield VERSION
    spent = 0
    for group in _groups(windows):
        spent += sum(map(_weight, group))
        effort = next((effort for most, effort in _EFFORTS if spent <= most), Effort.LOW)
        yield sized(_pack_block(group, base, outward, effort))


def _weight(window: Window) -> int:
    steps = len(window.copies) + len(window.runs)
    return len(window.new_bytes) + len(window.digits) + _STEP_WEIGHT * steps


def _groups(windows: Iterable[Window]) -> Iterator[list[Window]]:
    group: list[Window] = []
    weight = 0
    for window in windows:
        if group and weight + _weight(window) > MAX_STREAM:
            yield group
            group, weight = [], 0
        group.append(window)
        weight += _weight(window)
    if group:
        yield group


def _pack_block(group: list[Window], base: Source, outward: bool, effort: Effort) -> bytes:
    start, stop = group[0].start, group[-1].stop
    starts, stops, shifts = _join_copies(np.concatenate([each.copies for each in group])).T
    gaps = np.append(starts, stop) - np.append(start, stops)
    runs = np.concatenate([each.runs for each in group])
    skips = runs[:, 0] - np.append(start, runs[:, 1])[:-1]
    columns = gaps, stops - starts, *_anchors_and_moves(start, starts, stops, shifts), skips
    streams = [*map(_varints, columns), b"".join(each.digits for each in group)]
    new_bytes = b"".join(each.new_bytes for each in group)
    copies = Copies(gaps.tolist(), (starts + shifts).tolist(), (stops - starts).tolist())
    reach = _widest_reach(copies, outward, base.size, min(CONTEXT, 4096 * len(new_bytes)))
    context = read_joined(base, context_spans(copies, reach, base.size))
    parts = [
        *(pack_stream(stream, effort) for stream in streams),
        varint(2 * reach.factor + reach.outward),
        pack_stream(new_bytes, effort, context),
    ]
    block = b"".join(parts)
    return block.ljust(-(-max(len(gaps), len(skips)) // STEPS_PER_BYTE), b"\0")


def _join_copies(copies: Numbers) -> Numbers:
    """A copy that carries on where the last one ended becomes part of it."""
    if not len(copies):
        return copies
    starts, stops, shifts = copies.T
    breaks = (starts[1:] != stops[:-1]) | (shifts[1:] != shifts[:-1])
    joined: Numbers = copies[np.append(True, breaks)]
    joined[:, 1] = stops[np.append(breaks, True)]
    return joined


def _anchors_and_moves(
    start: int, starts: Numbers, stops: Numbers, shifts: Numbers
) -> tuple[Numbers, Numbers]:
    """Each copy's place in the base, as the shortest move from an earlier copy."""
    count = len(starts)
    ends = np.append(np.full(LOOKBACK, start), stops + shifts)
    diagonals = np.append(np.zeros(LOOKBACK, np.int64), shifts)
    anchors, moves = np.zeros(count, np.int64), np.zeros(count, np.int64)
    costs = np.full(count, np.inf)
    for anchor in range(2 * min(LOOKBACK, count)):
        earlier = slice(LOOKBACK - 1 - anchor // 2, LOOKBACK - 1 - anchor // 2 + count)
        move = shifts - diagonals[earlier] if anchor & 1 else starts + shifts - ends[earlier]
        cost = (np.abs(move) + 0.25) * (1 + anchor // 2) ** BACKCOST * (4 if anchor > 1 else 1)
        better = cost < costs
        anchors[better], moves[better], costs[better] = anchor, move[better], cost[better]
    return anchors, moves << 1 ^ moves >> 63


def _varints(numbers: Numbers) -> bytes:
    width = max(-(-int(numbers.max(initial=0)).bit_length() // 7), 1)
    digits = np.empty((len(numbers), width), np.uint8)
    used = np.ones((len(numbers), width), bool)
    for place in range(width):
        rest = numbers >> 7 * place
        digits[:, place] = rest & 0x7F | (rest > 0x7F) << 7
        used[:, place] = (rest > 0) | (place == 0)
    return digits[used].tobytes()


def _widest_reach(copies: Copies, outward: bool, base_size: int, most: int) -> Reach:
    low, high = 0, 20
    while low < high:
        middle = (low + high + 1) // 2
        if total(context_spans(copies, Reach(1 << middle >> 1, outward), base_size)) <= most:
            low = middle
        else:
            high = middle - 1
    return Reach(1 << low >> 1, outward)
