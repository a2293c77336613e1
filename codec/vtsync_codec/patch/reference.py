"""Chooses the reference for each window: the stretches of the base in which to look for copies.

A small base is searched whole. Of a large one only a sparse index is held. It has widely spaced
seeds, and says where the bytes of a window are likely to be.
"""

import numpy as np

from vtsync_codec.base.arrays import Numbers, ranges
from vtsync_codec.base.source import READ_SIZE, Bytes, Source, Span
from vtsync_codec.base.spans import union
from vtsync_codec.patch.kernels import LONG_SEED, SHORT_SEED, Seeds
from vtsync_codec.patch.layout import read_joined, read_spans

# A window's reference holds this much on each side of a seed that was found.
_MARGIN = 4 << 10
_MOST_BYTES = 8 << 20
_MOST_SPANS = 1024
_SAMPLES = 512
_SAMPLES_AT_ONCE = 32


class Reference:
    """Stretches of the base, end to end, with their seeds."""

    def __init__(self, base: Source, spans: list[Span], least_stride: int) -> None:
        self.data = read_joined(base, spans)
        self.seeds = [Seeds(len(self.data), size, least_stride) for size in (LONG_SEED, SHORT_SEED)]
        for seeds in self.seeds:
            seeds.enter(self.data, 0)
        self._base_starts, base_stops = np.array(spans or [(0, 0)], np.int64).T
        self._edges = np.append(0, np.cumsum(base_stops - self._base_starts))

    def place_of(self, base_place: int) -> int:
        """Where a place of the base lies in the reference, or else some place in it."""
        span = max(int(np.searchsorted(self._base_starts, base_place, "right")) - 1, 0)
        place = int(self._edges[span] + base_place - self._base_starts[span])
        return min(max(place, 0), len(self.data))

    def in_base(self, copies: Numbers) -> Numbers:
        """The copies with shifts that lead into the base, cut where they pass to another span."""
        starts, stops, shifts = copies.T
        first = np.searchsorted(self._edges, starts + shifts, "right") - 1
        counts = np.searchsorted(self._edges, stops + shifts) - first
        spans = ranges(first, counts)
        starts, stops, shifts = np.repeat(copies, counts, axis=0).T
        return np.column_stack(
            [
                np.maximum(starts, self._edges[spans] - shifts),
                np.minimum(stops, self._edges[spans + 1] - shifts),
                shifts + self._base_starts[spans] - self._edges[spans],
            ]
        )


class SparseIndex:
    def __init__(self, base: Source) -> None:
        self._size = base.size
        self._seeds = Seeds(base.size, LONG_SEED, LONG_SEED)
        for start in range(0, base.size, max(READ_SIZE, self._seeds.stride)):
            chunk = base.read(start, min(start + READ_SIZE, base.size))
            self._seeds.enter(chunk, start)

    def share_found(self, target: Source) -> float:
        """The share of evenly spread samples of the target that have seeds of the base."""
        size = min(max(8 * self._seeds.stride, 4096), READ_SIZE, target.size)
        starts = [(target.size - size) * index // _SAMPLES for index in range(_SAMPLES)]
        found = 0
        for first in range(0, _SAMPLES, _SAMPLES_AT_ONCE):
            spans = [(start, start + size) for start in starts[first : first + _SAMPLES_AT_ONCE]]
            found += sum(len(self._find(each)) > 0 for each in read_spans(target, spans))
        return found / _SAMPLES

    def spans_for(self, window: Bytes, expected: int) -> list[Span]:
        """The stretch from `expected` on, and the longest others that hold the window's seeds."""
        places = np.sort(self._find(window))
        margin = min(_MARGIN + 4 * self._seeds.stride, len(window))
        firsts = places[np.diff(places, prepend=-np.inf) > 2 * margin] - margin
        lasts = places[np.diff(places, append=np.inf) > 2 * margin] + margin
        spans = [(expected - margin, expected + len(window) + margin)]
        room = _MOST_BYTES
        for index in np.argsort(firsts - lasts, kind="stable")[:_MOST_SPANS]:
            start = int(firsts[index])
            size = min(int(lasts[index]) - start, room)
            spans.append((start, start + size))
            room -= size
        return union((max(start, 0), min(stop, self._size)) for start, stop in spans)

    def _find(self, data: Bytes) -> Numbers:
        places = np.empty(len(data) // self._seeds.stride + 1, np.int64)
        return places[: self._seeds.find_confirmed(data, places)]
