"""Chooses the reference for each window: the stretches of the base in which to look for copies.

A small base is searched whole. Of a large one only a survey is kept, a table of widely spaced
seeds, which says where the bytes of a window are likely to be.
"""

import numpy as np

from vtsync_codec.base.jit import lean_kernel
from vtsync_codec.base.source import READ_SIZE, Source, Span
from vtsync_codec.base.spans import union
from vtsync_codec.patch.layout import read_joined, read_spans
from vtsync_codec.patch.seeds import (
    LONG_SEED,
    SHORT_SEED,
    Numbers,
    Octets,
    Seeds,
    empty_seeds,
    enter_seeds,
    find_seeds,
    int64,
    octets,
)
from vtsync_codec.patch.window import ranges

# What a window's reference holds on each side of a seed that was found, in all, and in spans.
_MARGIN, _MOST_BYTES, _MOST_SPANS = 4 << 10, 8 << 20, 1024
# A fifth of the seeds lose their entries, so a match is followed past so many that are missing.
_STRIDES_TRUSTED = 5
# Where the survey finds nothing, it looks less often, but at least once in so many strides.
_MOST_STRIDES_SKIPPED = 15
_SAMPLES, _SAMPLES_AT_ONCE = 512, 32


class Reference:
    """Stretches of the base, end to end, with their seeds."""

    def __init__(self, base: Source, spans: list[Span], least_stride: int) -> None:
        self.data = octets(read_joined(base, spans))
        self.short = self._seeds(SHORT_SEED, least_stride)
        self.long = self._seeds(LONG_SEED, least_stride)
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

    def _seeds(self, size: int, least_stride: int) -> Seeds:
        seeds = empty_seeds(len(self.data), size, least_stride)
        enter_seeds(seeds, self.data, 0)
        return seeds


class Survey:
    def __init__(self, base: Source) -> None:
        self._size = base.size
        self._seeds = empty_seeds(base.size, LONG_SEED, LONG_SEED)
        for start in range(0, base.size, max(READ_SIZE, self._seeds.stride)):
            chunk = base.read(start, min(start + READ_SIZE, base.size))
            enter_seeds(self._seeds, octets(chunk), start)

    def share_found(self, target: Source) -> float:
        """The share of evenly spread samples of the target that have seeds of the base."""
        size = min(max(8 * self._seeds.stride, 4096), READ_SIZE, target.size)
        starts = [(target.size - size) * index // _SAMPLES for index in range(_SAMPLES)]
        found = 0
        for first in range(0, _SAMPLES, _SAMPLES_AT_ONCE):
            spans = [(start, start + size) for start in starts[first : first + _SAMPLES_AT_ONCE]]
            found += sum(len(self._find(octets(each))) > 0 for each in read_spans(target, spans))
        return found / _SAMPLES

    def spans_for(self, window: Octets, expected: int) -> list[Span]:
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

    def _find(self, data: Octets) -> Numbers:
        places = np.empty(len(data) // self._seeds.stride + 1, np.int64)
        return places[: _find_confirmed(self._seeds, data, np.empty(1, np.int64), places)]


@lean_kernel
def _find_confirmed(seeds: Seeds, data: Octets, found: Numbers, places: Numbers) -> int:
    """List the data's seeds that another follows within a few strides, and count them.

    One look-up in 2,048 finds a seed by chance, but hardly ever two so close.
    """
    at = count = misses = trust = int64(0)
    while at + seeds.stride + seeds.size <= len(data):
        find_seeds(seeds, data, at, found)
        place = found[0]
        for further in range(1, _STRIDES_TRUSTED if place >= 0 else 0):
            find_seeds(seeds, data, at + further * seeds.stride, found)
            if found[0] >= 0:
                break
        if found[0] >= 0:
            places[count] = place
            at, count = at + 2 * seeds.stride, count + 1
            misses, trust = int64(0), int64(_STRIDES_TRUSTED)
        elif trust:
            at, trust = at + seeds.stride, trust - 1
        else:
            at, misses = at + 1, misses + 1
            if misses % seeds.stride == 0:
                at += min(misses // seeds.stride // 8, _MOST_STRIDES_SKIPPED) * seeds.stride
    return int(count)
