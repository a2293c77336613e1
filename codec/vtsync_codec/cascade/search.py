"""Finds a level's blocks in the stale copy: where neighbours predict, then by rolling search.

Fingerprints may be too short to trust alone. The evidence for a match is the run of neighbouring
blocks that match along with it, and a search that has tried more places demands a longer run.
"""

import re
from bisect import bisect_right
from collections.abc import Iterator
from itertools import pairwise
from math import log2

import numpy as np
from numpy.typing import NDArray

from vtsync_codec.cascade import spans
from vtsync_codec.cascade.draft import Draft, Piece
from vtsync_codec.cascade.fingerprint import blocks_in
from vtsync_codec.cascade.level import Level
from vtsync_codec.cascade.rolling import Hit, Sought
from vtsync_codec.cascade.stale import LARGE_BLOCK, StaleCopy
from vtsync_codec.parallel import WORKERS, parallel_map
from vtsync_codec.source import Span

Flags = NDArray[np.bool_]

# Places rolled over in one go. Their fingerprints stay in the processor's cache.
_STRIDE = 1 << 17
# A skim looks this fraction of a block to either side of where the last match points.
_SKIM_SHARE = 64
# A block whose key keeps turning up in vain is given up, or repeats would cost quadratic time.
_MAX_TRIES = 4


class Search:
    def __init__(self, draft: Draft, stale: StaleCopy, level: Level) -> None:
        self._draft, self._stale, self._level = draft, stale, level
        self._offsets, self._size = level.offsets, level.block_size
        self._mask = (1 << level.bits) - 1
        self._found: Flags = np.zeros(len(level.offsets), np.bool_)
        self._pieces: list[Piece] = []
        # Blocks before this one are whole. Only the object's last block can be short.
        self._whole = int(np.searchsorted(level.offsets, draft.size - self._size, "right"))
        # Where each row of neighbouring blocks starts, and where the last one stops.
        apart = np.diff(level.offsets, prepend=-2 * self._size) != self._size
        self._rows: list[int] = [*np.flatnonzero(apart).tolist(), len(level.offsets)]
        self._reached = 0  # the place in the copy where the latest match ends

    def run(self) -> list[Piece]:
        self._try_predictions()
        if self._size >= LARGE_BLOCK:
            self._roll(self._unused(), skim=True)
        self._roll(self._unused())
        everywhere = [(0, self._stale.size)]
        if np.count_nonzero(~self._found) > self._level.tolerance and self._unused() != everywhere:
            self._roll(everywhere)
        return self._pieces

    def _run_needed(self, trials: int) -> int:
        return blocks_in(int(log2(max(trials, 1))) + self._level.margin, self._level.bits)

    def _unused(self) -> list[Span]:
        claimed = [(piece.start + piece.shift, piece.stop + piece.shift) for piece in self._pieces]
        return spans.complement([*self._draft.used(), *claimed], 0, self._stale.size)

    def _claim(self, first: int, stop: int, shift: int) -> None:
        self._found[first:stop] = True
        end = min(int(self._offsets[stop - 1]) + self._size, self._draft.size)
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
            start, end = int(self._offsets[-1]) + shift, self._draft.size + shift
            if start >= 0 and end <= self._stale.size:
                seen = self._stale.windows(start, end - start, 1)
                matches[-1] = seen[0] & self._mask == self._level.values[-1]
        return matches & ~self._found[first:stop]

    def _try_predictions(self) -> None:
        """Look for each block at the shift of the piece to its left, then of that to its right."""
        gaps = self._draft.gaps
        ends = [gap.stop for gap in gaps]
        needed = self._run_needed(2 * len(self._offsets))
        for first, stop in pairwise(self._rows):
            gap = gaps[bisect_right(ends, self._offsets[first])]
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

    def _roll(self, regions: list[Span], *, skim: bool = False) -> None:
        blocks = np.flatnonzero(~self._found[: self._whole])
        places = sum(max(stop - start - self._size + 1, 0) for start, stop in regions)
        needed = self._run_needed(places * len(blocks) // (_SKIM_SHARE // 2 if skim else 1))
        sought = Sought(self._stale, self._level, blocks, paired=needed > 1)
        regions = [(start, stop - sought.length + 1) for start, stop in regions]
        regions = [(start, stop) for start, stop in regions if start < stop]
        if not regions or not sought:
            return
        # Threads pay only for long rolls, and a skim must see each result to aim the next.
        threaded = not skim and places > WORKERS * _STRIDE * len(regions) // 4
        self._reached = 0
        stretches = (each for region in regions for each in self._stretches(*region, skim=skim))
        tries = np.zeros(len(self._offsets), np.int64)
        for hits in (parallel_map if threaded else map)(sought.hits, stretches):
            for hit in hits:
                self._follow_up(hit, needed, tries)
            if self._found[: self._whole].all():
                return

    def _stretches(self, start: int, stop: int, *, skim: bool) -> Iterator[Span]:
        """Where to roll next, past whatever the matches so far have covered."""
        reach = self._size // _SKIM_SHARE
        place = start
        while place < stop:
            if skim:
                yield max(place - reach, start), min(place + reach, stop)
                place = max(place, self._reached) + self._size
            else:
                yield place, min(place + _STRIDE, stop)
                place = max(place + _STRIDE, self._reached)

    def _follow_up(self, hit: Hit, needed: int, tries: NDArray[np.int64]) -> None:
        place, blocks = hit
        blocks = blocks[~self._found[blocks] & (tries[blocks] < _MAX_TRIES)]
        for block in blocks.tolist():
            if self._found[block] or tries[block] >= _MAX_TRIES:
                continue
            shift = place - int(self._offsets[block])
            first, stop = self._run_around(block, shift)
            tries[first:stop] += 1
            if stop - first >= needed:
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
