"""Finds a level's blocks in the stale copy: where neighbours predict, then by rolling search.

Fingerprints may be too short to trust alone. The evidence for a match is the run of neighbouring
blocks that match along with it, and a search that has tried more places demands a longer run.
"""

import re
from bisect import bisect_right
from collections.abc import Callable, Iterator
from itertools import pairwise
from math import log2

import numpy as np
from numpy.typing import NDArray

from vtsync_codec.base import spans
from vtsync_codec.base.parallel import parallel_map
from vtsync_codec.base.source import Span
from vtsync_codec.cascade.assembly import Assembly, Piece
from vtsync_codec.cascade.clues import ROLLED_PER_BYTE, Level
from vtsync_codec.cascade.fingerprint import blocks_in
from vtsync_codec.cascade.rolling import Hit, Sought
from vtsync_codec.cascade.stale import StaleCopy

Flags = NDArray[np.bool_]
Route = Callable[[int, int], Iterator[Span]]
Mapper = Callable[[Callable[[Span], list[Hit]], Iterator[Span]], Iterator[list[Hit]]]

# Places rolled over in one go. Their fingerprints stay in the processor's cache.
_STRIDE = 1 << 17
# From this block size on, a skim is quicker than a sweep.
_SKIMMED_BLOCK = 1 << 14
# A skim looks this fraction of a block to either side of where the last match points.
_SKIM_SHARE, _MIN_REACH = 64, 512
# It sweeps after so many misses, and in the end once in so many blocks.
_PATIENCE, _MAX_LEAP = 6, 24
# So many places take less time to sweep than a round trip on a good link.
_CHEAP_SWEEP = 4 << 20
# Fewer missing blocks in a row are more likely changed than repeated from elsewhere.
_LONG_RUN = 6
# With less than one such part of the copy in use, searching all of it would find little more.
_USED_SHARE = 8
# A block whose key keeps turning up in vain is given up, or repeats would cost quadratic time.
_MAX_TRIES = 4


class Search:
    def __init__(self, assembly: Assembly, stale: StaleCopy, level: Level) -> None:
        self._assembly, self._stale, self._level = assembly, stale, level
        self._offsets, self._size = level.offsets, level.block_size
        self._mask = (1 << level.bits) - 1
        self._found: Flags = np.zeros(len(level.offsets), np.bool_)
        self._pieces: list[Piece] = []
        # Blocks before this one are whole. Only the object's last block can be short.
        self._whole = int(np.searchsorted(level.offsets, assembly.size - self._size, "right"))
        # Where each row of neighbouring blocks starts, and where the last one stops.
        apart = np.diff(level.offsets, prepend=-2 * self._size) != self._size
        self._rows: list[int] = [*np.flatnonzero(apart).tolist(), len(level.offsets)]
        self._reached = 0  # the place in the copy where the latest match ends

    def run(self) -> list[Piece]:
        self._try_predictions()
        self._look_in(self._unused())
        if self._level.exhaustive:
            self._insist()
        elif self._may_hold_repeats() and self._long_runs_missing() > self._level.tolerance:
            self._look_in([(0, self._stale.size)])
        return self._pieces

    def _look_in(self, regions: list[Span]) -> None:
        """With an effort that fits the stakes. The next level gets a chance at what this misses."""
        if self._size >= _SKIMMED_BLOCK:
            self._roll(regions, self._skim, map)
            if spans.total(unused := self._unused()) <= _CHEAP_SWEEP:
                self._sweep_all(unused)
        elif spans.total(regions) <= _CHEAP_SWEEP + ROLLED_PER_BYTE * self._assembly.missing:
            self._sweep_all(regions)
        else:
            self._sweep_all(spans.union(e for r in regions for e in spans.ends(r, _STRIDE)))

    def _insist(self) -> None:
        """Leave more missing than is tolerated only if the copy has none of it anywhere."""
        if self._too_many_missing():
            self._sweep_all(self._unused())
        # A sweep skips what its own matches cover, where a repeat may lie. So it goes again.
        placed = -1
        while self._too_many_missing() and placed < len(self._pieces):
            placed = len(self._pieces)
            self._sweep_all([(0, self._stale.size)])

    def _too_many_missing(self) -> bool:
        return bool(np.count_nonzero(~self._found) > self._level.tolerance)

    def _may_hold_repeats(self) -> bool:
        """A block that the object repeats lies in a part of the copy that is in use already."""
        return self._stale.size - spans.total(self._unused()) > self._stale.size // _USED_SHARE

    def _long_runs_missing(self) -> int:
        rows = (_runs(~self._found[first:stop], 0) for first, stop in pairwise(self._rows))
        lengths = (stop - first for runs in rows for first, stop in runs)
        return sum(length for length in lengths if length >= _LONG_RUN)

    def _sweep_all(self, regions: list[Span]) -> None:
        threaded = spans.total(regions) > _STRIDE * len(regions)
        self._roll(regions, self._sweep, parallel_map if threaded else map)

    def _run_needed(self, places: int) -> int:
        """How long a run must be, when each block had this many places to match by chance."""
        trials = max(places * len(self._offsets), 1)
        return blocks_in(int(log2(trials)) + self._level.margin, self._level.bits)

    def _unused(self) -> list[Span]:
        claimed = [(piece.start + piece.shift, piece.stop + piece.shift) for piece in self._pieces]
        return spans.complement([*self._assembly.used(), *claimed], 0, self._stale.size)

    def _claim(self, first: int, stop: int, shift: int) -> None:
        self._found[first:stop] = True
        end = min(int(self._offsets[stop - 1]) + self._size, self._assembly.size)
        self._pieces.append(Piece(int(self._offsets[first]), end, shift))
        self._reached = end + shift

    def _matches(self, first: int, stop: int, shift: int) -> Flags:
        """Which of these neighbouring blocks are still missing and stand at this shift."""
        matches = np.zeros(stop - first, np.bool_)
        place = int(self._offsets[first]) + shift
        low = blocks_in(max(-place, 0), self._size)
        high = min(min(stop, self._whole) - first, (self._stale.size - place) // self._size)
        if low < high:
            seen = self._stale.windows(place + low * self._size, self._size, high - low)
            matches[low:high] = seen & self._mask == self._level.values[first + low : first + high]
        if stop > self._whole:
            start, end = int(self._offsets[-1]) + shift, self._assembly.size + shift
            if start >= 0 and end <= self._stale.size:
                seen = self._stale.windows(start, end - start, 1)
                matches[-1] = seen[0] & self._mask == self._level.values[-1]
        return matches & ~self._found[first:stop]

    def _try_predictions(self) -> None:
        """Look for each block at the shift of the piece to its left, then of that to its right."""
        needed = self._run_needed(2)
        for first, stop in pairwise(self._rows):
            gap = self._assembly.gap_at(int(self._offsets[first]))
            for shift in dict.fromkeys((gap.left_shift, gap.right_shift)):
                for low, high in _runs(self._matches(first, stop, shift), first):
                    # A run that extends a piece is as sure as the fingerprints were made to be.
                    left = shift == gap.left_shift and self._offsets[low] == gap.start
                    right = (
                        shift == gap.right_shift
                        and self._offsets[high - 1] >= gap.stop - self._size
                    )
                    if left or right or high - low >= needed:
                        self._claim(low, high, shift)

    def _roll(self, regions: list[Span], route: Route, mapper: Mapper) -> None:
        places = sum(max(stop - start - self._size + 1, 0) for start, stop in regions)
        blocks = np.flatnonzero(~self._found[: self._whole])
        sought = Sought(self._stale, self._level, blocks, paired=self._run_needed(places) > 1)
        starts = [(start, stop - sought.length + 1) for start, stop in regions] if sought else []
        stretches = (each for start, stop in starts for each in route(start, stop))
        tries = np.zeros(len(self._offsets), np.int64)
        self._reached = 0
        for hits in mapper(sought.hits, stretches):
            for hit in hits:
                self._follow_up(hit, places, tries)
            if hits and self._found[: self._whole].all():
                return

    def _sweep(self, start: int, stop: int) -> Iterator[Span]:
        """Every place, but for those that a match has covered in the meantime."""
        while start < stop:
            yield start, min(start + _STRIDE, stop)
            start = max(start + _STRIDE, self._reached)

    def _skim(self, start: int, stop: int) -> Iterator[Span]:
        """The places near where the latest match points, a block apart.

        After a few misses the shift may have jumped. Then a block's worth of places is swept, at
        growing intervals: any long run has a block that starts in one of those stretches.
        """
        reach, place, misses = max(self._size // _SKIM_SHARE, _MIN_REACH), start, 0
        while place < stop:
            reached = self._reached
            if misses < _PATIENCE:
                yield max(place - reach, start), min(place + reach, stop)
            else:
                yield from self._sweep(place, min(place + self._size, stop))
            misses = misses + 1 if self._reached == reached else 0
            leap = min(max(2 * (misses - _PATIENCE), 1), _MAX_LEAP)
            place = max(place, self._reached) + leap * self._size

    def _follow_up(self, hit: Hit, places: int, tries: NDArray[np.int64]) -> None:
        place, blocks = hit
        blocks = blocks[~self._found[blocks] & (tries[blocks] < _MAX_TRIES)]
        for block in blocks.tolist():
            if self._found[block] or tries[block] >= _MAX_TRIES:
                continue
            shift = place - int(self._offsets[block])
            first, stop = self._run_around(block, shift)
            tries[first:stop] += 1
            # Few places are as close to a prediction as this, so a near match needs less proof.
            gap = self._assembly.gap_at(int(self._offsets[block]))
            predicted = gap.left_shift, gap.right_shift, *(p.shift for p in self._pieces[-1:])
            distance = min(abs(shift - each) for each in predicted)
            if stop - first >= self._run_needed(min(places, 6 * distance + 3)):
                self._claim(first, stop, shift)

    def _run_around(self, block: int, shift: int) -> Span:
        """The blocks around this one that match at its shift, found in steps that double."""
        row = bisect_right(self._rows, block) - 1
        lowest, highest = self._rows[row], self._rows[row + 1]
        first = stop = block
        step = 4
        while first > lowest:
            matches = self._matches(max(first - step, lowest), first, shift)[::-1]
            first, step = first - _leading(matches), 2 * step
            if not matches.all():
                break
        step = 4
        while stop < highest:
            matches = self._matches(stop, min(stop + step, highest), shift)
            stop, step = stop + _leading(matches), 2 * step
            if not matches.all():
                break
        return first, stop


def _leading(flags: Flags) -> int:
    return len(flags) if flags.all() else int(flags.argmin())


def _runs(flags: Flags, base: int) -> list[Span]:
    return [(base + run.start(), base + run.end()) for run in re.finditer(b"\1+", flags.tobytes())]
