"""Makes a patch: from both versions, or from the target and what is known to be in the base."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial

import numpy as np
import zstandard

from vtsync_codec.base.arrays import Numbers
from vtsync_codec.base.errors import NotWorthwhileError
from vtsync_codec.base.source import Bytes, Source
from vtsync_codec.base.spans import complement
from vtsync_codec.patch.columns import join_copies
from vtsync_codec.patch.kernels import CAREFUL, HASTY, Aligner
from vtsync_codec.patch.layout import WINDOW, read_joined
from vtsync_codec.patch.reference import Reference, SparseIndex
from vtsync_codec.patch.window import Window, equal_parts, new_bytes_of, subtract
from vtsync_codec.patch.write import Plans, write_patch

# A match (start, stop, base_start) says that target[start:stop] is in the base at base_start.
Match = tuple[int, int, int]

# A base of up to this size is held in memory.
_MOST_HELD = 32 << 20
# A larger target than this is sampled first.
_MOST_UNSAMPLED = 16 << 20
# It is refused if under this share of it is in the base.
_LEAST_SHARE = 1 / 50
# The search turns hasty after examining this many places, which takes about 3 s.
_MOST_CAREFUL_WORK = 8 << 20
# It gives up after this many, which take about 30 s.
_MOST_WORK = 128 << 20
# Each plan has a shortest copy. In text, short ones cost more than the compressor's own matches.
# With none under three bytes, no window has more copies than a block may hold.
_SHORTEST_COPIES = 3, 40, 256
# The plan that overwrites takes time, so it needs this many runs of differences.
_LEAST_OVERWRITES = 32
# It must also shrink a quick compression to this share.
_CLEARLY_LESS = 0.9
# Seeds are at least this far apart in a base that is held.
_HELD_STRIDE = 2
# They are further apart in a reference that serves only one window.
_WINDOW_STRIDE = 16


def make_patch(base: Source, target: Source) -> Iterator[bytes]:
    """The patch, in pieces. Memory is bounded, and effort per byte falls as the changes add up.

    It raises `NotWorthwhileError` before the first piece if a large target has almost nothing of
    the base, and later if it turns out to differ in tens of millions of places.
    """
    is_held, is_sampled = base.size <= _MOST_HELD, target.size > _MOST_UNSAMPLED
    index = SparseIndex(base) if is_sampled or not is_held else None
    if index and is_sampled and index.share_found(target) < _LEAST_SHARE:
        raise NotWorthwhileError(
            "The two versions have too little in common for a patch. Send the content whole."
        )
    windows = _aligned_windows(base, target, None if is_held else index)
    del index  # Its table is of no more use if the base is held.
    yield from write_patch(windows, base, outward=True)


def patch_from_matches(matches: Iterable[Match], target: Source) -> Iterator[bytes]:
    """The patch for a base of which only these stretches are known.

    The matches may come in any order, and may overlap. The same ones give the same bytes.
    """
    copies = _disjoint(matches)
    return write_patch(_matched_windows(copies, target), _KnownBase(copies, target), outward=False)


def _aligned_windows(base: Source, target: Source, index: SparseIndex | None) -> Iterator[Plans]:
    whole = cache(partial(Reference, base, [(0, base.size)], _HELD_STRIDE))
    shift = work = 0
    for start in range(0, target.size, WINDOW):
        stop = min(start + WINDOW, target.size)
        data = bytes(target.read(start, stop))
        if _holds(base, start + shift, data):
            copies = np.array([[start, stop, shift]], np.int64)
            yield [_matched_window(target, start, stop, copies)] * (len(_SHORTEST_COPIES) + 1)
            continue
        if index:
            reference = Reference(base, index.spans_for(data, start + shift), _WINDOW_STRIDE)
        else:
            reference = whole()
        care = CAREFUL if work <= _MOST_CAREFUL_WORK else HASTY
        expected = reference.place_of(start + shift)
        copies, examined = Aligner(reference.data, reference.seeds, data, expected, care).run()
        work += examined
        if work > _MOST_WORK:
            raise NotWorthwhileError(
                "The two versions differ in too many places for a patch. Send the content whole."
            )
        plans = _plans(copies, partial(_aligned_window, reference, data, start))
        if len(plans[0].copies):
            shift = int(plans[0].copies[-1, 2])
        yield [*plans, _overwriting(reference, data, plans[0], copies)]


def _holds(base: Source, start: int, data: bytes) -> bool:
    stop = start + len(data)
    return stop <= base.size and bytes(base.read(start, stop)) == data


def _aligned_window(reference: Reference, data: bytes, start: int, copies: Numbers) -> Window:
    runs, digits = subtract(reference.data, data, copies)
    new_bytes = new_bytes_of(data, copies)
    copies = reference.in_base(copies) + np.array([start, start, -start])
    return Window(start, start + len(data), copies, new_bytes, runs + start, digits)


def _overwriting(reference: Reference, data: bytes, first: Window, copies: Numbers) -> Window:
    """The first plan with new bytes in place of its differences, if they are more alike.

    That happens when a field of many records is set to one value.
    """
    if len(first.runs) < _LEAST_OVERWRITES:
        return first
    parts = _at_least(_SHORTEST_COPIES[0], equal_parts(reference.data, data, copies))
    other = _aligned_window(reference, data, first.start, parts)
    sizes = [len(zstandard.compress(each.new_bytes + each.digits, 1)) for each in (other, first)]
    return other if sizes[0] < _CLEARLY_LESS * sizes[1] else first


def _matched_windows(matches: list[Match], target: Source) -> Iterator[Plans]:
    starts, stops, base_starts = np.array(matches, np.int64).reshape(-1, 3).T
    rows = join_copies(np.column_stack([starts, stops, base_starts - starts]))
    starts, stops, _ = rows.T
    for start in range(0, target.size, WINDOW):
        stop = min(start + WINDOW, target.size)
        copies = rows[np.searchsorted(stops, start, "right") : np.searchsorted(starts, stop)].copy()
        copies[:, :2] = copies[:, :2].clip(start, stop)
        yield _plans(copies, partial(_matched_window, target, start, stop))


def _matched_window(target: Source, start: int, stop: int, copies: Numbers) -> Window:
    gaps = complement(map(tuple, copies[:, :2].tolist()), start, stop)
    return Window(start, stop, copies, read_joined(target, gaps), copies[:0, :2], b"")


def _plans(copies: Numbers, window_of: Callable[[Numbers], Window]) -> Plans:
    plans: Plans = []
    count = None
    for shortest in _SHORTEST_COPIES:
        copies = _at_least(shortest, copies)
        plans.append(plans[-1] if len(copies) == count else window_of(copies))
        count = len(copies)
    return plans


def _at_least(size: int, copies: Numbers) -> Numbers:
    long_enough: Numbers = copies[copies[:, 1] - copies[:, 0] >= size]
    return long_enough


def _disjoint(matches: Iterable[Match]) -> list[Match]:
    """Matches that cover the same bytes, in order, and trimmed so that none overlap."""
    disjoint: list[Match] = []
    for start, stop, base_start in sorted(matches):
        if disjoint and stop <= disjoint[-1][1]:
            continue
        if disjoint and start <= disjoint[-1][0]:
            first = disjoint.pop()[0]
        else:
            first = max(start, disjoint[-1][1]) if disjoint else start
        if first < stop:
            disjoint.append((first, stop, base_start + first - start))
    return disjoint


class _KnownBase(Source):
    """The base, as far as the target repeats it. The rest reads as zeros."""

    def __init__(self, matches: list[Match], target: Source) -> None:
        self._target = target
        self._known = _disjoint((at, at + stop - start, start) for start, stop, at in matches)
        self.size = self._known[-1][1] if self._known else 0

    def read(self, start: int, stop: int) -> Bytes:
        data = bytearray(stop - start)
        index = bisect_right(self._known, start, key=lambda match: match[1])
        while index < len(self._known) and self._known[index][0] < stop:
            first, last, place = self._known[index]
            low, high = max(first, start), min(last, stop)
            piece = self._target.read(place + low - first, place + high - first)
            data[low - start : high - start] = piece
            index += 1
        return data
