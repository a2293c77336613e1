"""Chooses the reference for each window: the stretches of the base in which to look for copies.

A small base is searched whole. Of a large one only a survey is kept, a hash table of widely spaced
seeds, which says where the bytes of a window are likely to be.
"""

from functools import cached_property

import numpy as np

from vtsync_codec.base.jit import kernel
from vtsync_codec.base.source import READ_SIZE, Source, Span
from vtsync_codec.base.spans import union
from vtsync_codec.patch.layout import read_joined, read_spans
from vtsync_codec.patch.seeds import LONG_SEED, Octets, Seeds, hash_at, index_seeds, octets
from vtsync_codec.patch.window import Numbers

# The survey takes 32 MB at most, and a reference's two tables as much.
_MOST_SEEDS = 1 << 21
# A surveyed seed's number takes the low bits of its entry, and the rest of its hash the others.
_NUMBER_MASK = 2 * _MOST_SEEDS - 1
# What a window's reference holds on each side of a seed that was found, in all, and in spans.
_MARGIN, _MOST_BYTES, _MOST_SPANS = 4 << 10, 8 << 20, 1024
_SAMPLES = 512


class Reference:
    """Stretches of the base, end to end."""

    def __init__(self, base: Source, spans: list[Span], least_stride: int) -> None:
        self.data = octets(read_joined(base, spans))
        self._stride = max(least_stride, -(-len(self.data) // (2 * _MOST_SEEDS - 1)))
        self._base_starts, base_stops = np.array(spans or [(0, 0)], np.int64).T
        self._starts = np.append(0, np.cumsum(base_stops - self._base_starts)[:-1])

    @cached_property
    def seeds(self) -> Seeds:
        return index_seeds(self.data, self._stride)

    def place_of(self, base_place: int) -> int:
        """Where a place of the base lies in the reference, or else some place in it."""
        index = max(int(np.searchsorted(self._base_starts, base_place, "right")) - 1, 0)
        place = int(self._starts[index] + base_place - self._base_starts[index])
        return min(max(place, 0), len(self.data))

    def in_base(self, copies: Numbers) -> Numbers:
        """The copies with shifts that lead into the base, cut where they pass to another span."""
        starts, stops, shifts = copies.T
        first = np.searchsorted(self._starts, starts + shifts, "right") - 1
        counts = np.searchsorted(self._starts, stops + shifts) - first
        spans = np.arange(counts.sum()) + np.repeat(first + counts - np.cumsum(counts), counts)
        starts, stops, shifts = np.repeat(copies, counts, axis=0).T
        edges = np.append(self._starts, len(self.data))
        return np.column_stack(
            [
                np.maximum(starts, edges[spans] - shifts),
                np.minimum(stops, edges[spans + 1] - shifts),
                shifts + (self._base_starts - self._starts)[spans],
            ]
        )


class Survey:
    def __init__(self, base: Source) -> None:
        self._size = base.size
        self._stride = max(1 << (max(base.size - 1, 0) // _MOST_SEEDS).bit_length(), LONG_SEED)
        self._table = np.zeros(
            2
            << (base.size // self._stride).bit_length()
            - (base.size > 0 and base.size >= self._stride * _MOST_SEEDS),
            np.int64,
        )
        step = max(READ_SIZE, self._stride)
        for start in range(0, base.size, step):
            chunk = octets(base.read(start, min(start + READ_SIZE, base.size)))
            _enter(chunk, start // self._stride, self._stride, self._table)

    def share_found(self, target: Source) -> float:
        """The share of evenly spread samples of the target that have a seed of the base."""
        size = min(max(4 * self._stride, 1024), READ_SIZE, target.size)
        starts = [(target.size - size) * index // _SAMPLES for index in range(_SAMPLES)]
        found = 0
        for first in range(0, _SAMPLES, 32):
            samples = read_spans(target, [(at, at + size) for at in starts[first : first + 32]])
            found += sum(len(self._find(octets(sample))) > 0 for sample in samples)
        return found / _SAMPLES

    def spans_for(self, window: Octets, expected: int) -> list[Span]:
        """Where the base holds the window's seeds, and the stretch from `expected` on."""
        places = np.unique(self._find(window))
        margin = _MARGIN + min(self._stride, _MOST_BYTES // 8)
        apart = np.flatnonzero(np.diff(places) > 2 * margin)
        firsts, lasts = (
            np.append(places[:1], places[apart + 1]),
            np.append(places[apart], places[-1:]),
        )
        spans = [(expected - margin, expected + len(window) + margin)]
        room = _MOST_BYTES
        for index in np.argsort(firsts - lasts, kind="stable")[:_MOST_SPANS]:
            start = int(firsts[index]) - margin
            stop = min(int(lasts[index]) + margin, start + room)
            spans.append((start, stop))
            room -= stop - start
        return union((max(start, 0), min(stop, self._size)) for start, stop in spans)

    def _find(self, data: Octets) -> Numbers:
        numbers = np.empty(len(data) // self._stride + 1, np.int64)
        return numbers[: _look_up(data, self._stride, self._table, numbers)] * self._stride


@kernel
def _enter(chunk: Octets, number: int, stride: int, table: Numbers) -> None:
    for at in range(0, len(chunk) - LONG_SEED + 1, stride):
        hashed = hash_at(chunk, at, LONG_SEED)
        table[hashed & len(table) - 1] = hashed & ~_NUMBER_MASK | number + at // stride


@kernel
def _look_up(data: Octets, stride: int, table: Numbers, numbers: Numbers) -> int:
    """After a seed, the next one of the same match lies a stride further on."""
    at = count = 0
    while at + LONG_SEED <= len(data):
        hashed = hash_at(data, at, LONG_SEED)
        entry = table[hashed & len(table) - 1]
        if entry and not (entry ^ hashed) & ~_NUMBER_MASK:
            numbers[count] = entry & _NUMBER_MASK
            count += 1
            at += stride
        else:
            at += 1
    return count
