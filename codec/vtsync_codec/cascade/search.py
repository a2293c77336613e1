"""Finds a level's blocks in the stale copy: where neighbours predict, then by rolling search.

Fingerprints may be too short to trust alone. The evidence for a match is the run of neighbouring
blocks that match along with it, and a search that has tried more places demands a longer run. A
block that is common in the copy, such as padding, rules out few places and is no such evidence.
One that recurs in the run counts once.
"""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from vtsync_codec.base import spans
from vtsync_codec.base.arrays import Numbers
from vtsync_codec.base.parallel import parallel_map
from vtsync_codec.base.source import Span
from vtsync_codec.cascade.assembly import Assembly, Piece
from vtsync_codec.cascade.clues import ROLLED_PER_BYTE, Level
from vtsync_codec.cascade.matches import Matches, flagged_runs
from vtsync_codec.cascade.predictions import reach_of, track, try_predictions
from vtsync_codec.cascade.rolling import Hit, Rolled, Sought
from vtsync_codec.cascade.stale import StaleCopy

# A route is given the sought blocks and the places where they may start, and rolls over some.
Route = Callable[[Sought, list[Span]], Iterable[Rolled]]

# This many places are rolled over in one go. Their fingerprints stay in the processor's cache.
_STRIDE = 1 << 17
# From this block size on, a skim is quicker than a sweep.
_SKIMMED_BLOCK = 1 << 14
# A skim starts to sweep after this many misses.
_MISSES_BEFORE_SWEEP = 6
# It then sweeps at least once in this many blocks.
_MAX_LEAP = 64
# This many places take less time to sweep than a round trip on a good link.
_CHEAP_SWEEP = 4 << 20
# Fewer missing blocks in a row are more likely changed than repeated from elsewhere.
_LONG_RUN = 6
# Long runs are sought at once only if they are more than one part in this many of what is missing.
_LONG_SHARE = 8
# If less than one part in this many of the copy is in use, a search of it all finds little more.
_USED_SHARE = 8
# A block whose key keeps turning up in vain is given up, or repeats would cost quadratic time.
_MAX_TRIES = 4
# A run with this many different blocks is no accident, however common each of them is.
_VARIED_RUN = 16
# A block is padding if it repeats itself after this many bytes.
_PADDING_PERIOD = 8


class Search:
    def __init__(self, assembly: Assembly, stale: StaleCopy, level: Level) -> None:
        self._assembly, self._stale, self._level = assembly, stale, level
        self._matches = Matches(assembly, stale, level)

    def run(self) -> list[Piece]:
        if not len(self._level.offsets):
            return []
        try_predictions(self._matches)
        self._look_in(self._matches.unused())
        if self._level.exhaustive:
            self._search_everywhere()
        elif self._lacks_long_runs() and self._may_hold_repeats():
            self._look_in([(0, self._stale.size)])
        return self._matches.pieces

    def _look_in(self, regions: list[Span]) -> None:
        """The effort fits the bytes at stake. The next level gets a chance at what this misses."""
        if self._level.block_size >= _SKIMMED_BLOCK:
            self._roll(regions, self._skim)
            if spans.total(unused := self._matches.unused()) <= _CHEAP_SWEEP:
                self._roll(unused, self._sweep)
        elif spans.total(regions) <= _CHEAP_SWEEP + ROLLED_PER_BYTE * self._assembly.missing:
            self._roll(regions, self._sweep)
        else:
            self._roll(spans.union(e for r in regions for e in spans.ends(r, _STRIDE)), self._sweep)

    def _search_everywhere(self) -> None:
        """Leave more missing than is tolerated only if the copy has none of it anywhere."""
        if self._too_many_missing():
            self._roll(self._matches.unused(), self._sweep)
        # A sweep skips what its own matches cover, where a repeat may lie. So it goes again.
        placed = -1
        while self._too_many_missing() and placed < len(self._matches.pieces):
            placed = len(self._matches.pieces)
            self._roll([(0, self._stale.size)], self._sweep)

    def _too_many_missing(self) -> bool:
        return bool(np.count_nonzero(~self._matches.found) > self._level.tolerance)

    def _may_hold_repeats(self) -> bool:
        """A block that the object repeats lies in a part of the copy that is in use already."""
        used = self._stale.size - spans.total(self._matches.unused())
        return used > self._stale.size // _USED_SHARE

    def _lacks_long_runs(self) -> bool:
        """If they are a small share of what is missing, a later level can look for them."""
        firsts, stops = self._matches.runs(~self._matches.found)
        lengths = stops - firsts
        least = max(self._level.tolerance, lengths.sum() // _LONG_SHARE)
        return bool(lengths.sum(where=lengths >= _LONG_RUN) > least)

    def _roll(self, regions: list[Span], route: Route) -> None:
        matches = self._matches
        places = sum(max(stop - start - matches.size + 1, 0) for start, stop in regions)
        blocks = np.flatnonzero(~matches.found[: matches.whole])
        sought = Sought(self._stale, self._level, blocks, paired=matches.run_needed(places) > 1)
        starts = [(a, b - sought.length + 1) for a, b in regions if b - a >= sought.length]
        tries = np.zeros(len(matches.offsets), np.int64)
        matches.reached = 0
        for rolled in route(sought, starts) if sought else ():
            for hit in (hits := sought.hits(rolled)):
                self._follow_up(hit, sought, places, tries)
            if hits and matches.found[: matches.whole].all():
                return

    def _sweep(self, sought: Sought, starts: list[Span]) -> Iterable[Rolled]:
        """Roll over every place, but for those that a match has covered in the meantime."""

        def batches() -> Iterator[list[Span]]:
            # Short stretches are rolled together, or the calls would cost more than the rolling.
            batch: list[Span] = []
            held = 0
            for stretch in (each for span in starts for each in self._strides(*span)):
                length = stretch[1] - stretch[0] + sought.length
                if batch and held + length > _STRIDE:
                    yield batch
                    batch, held = [], 0
                batch.append(stretch)
                held += length
            if batch:
                yield batch

        threaded = spans.total(starts) > _CHEAP_SWEEP
        return parallel_map(sought.roll, batches()) if threaded else map(sought.roll, batches())

    def _strides(self, start: int, stop: int) -> Iterator[Span]:
        while start < stop:
            yield start, min(start + _STRIDE, stop)
            start = max(start + _STRIDE, self._matches.reached)

    def _skim(self, sought: Sought, starts: list[Span]) -> Iterator[Rolled]:
        """Roll over the places near where the latest match points, a block apart.

        After a few misses the shift may have jumped. Then a block's worth of places is swept, at
        growing intervals: any long run has a block that starts in one of those stretches.
        """
        matches, size, reach = self._matches, self._matches.size, reach_of(self._matches.size)
        for start, stop in starts:
            place, misses = start, 0
            while place < stop:
                reached = matches.reached
                if misses < _MISSES_BEFORE_SWEEP:
                    yield sought.roll([(max(place - reach, start), min(place + reach, stop))])
                else:
                    for stretch in self._strides(place, min(place + size, stop)):
                        yield sought.roll([stretch])
                misses = misses + 1 if matches.reached == reached else 0
                leap = min(max(2 * (misses - _MISSES_BEFORE_SWEEP), 1), _MAX_LEAP)
                place = max(place, matches.reached) + leap * size

    def _follow_up(self, hit: Hit, sought: Sought, places: int, tries: Numbers) -> None:
        (place, blocks), matches = hit, self._matches
        if len(blocks) > 1:
            blocks = blocks[~matches.found[blocks] & (tries[blocks] < _MAX_TRIES)]
        for block in blocks.tolist():
            if matches.found[block] or tries[block] >= _MAX_TRIES:
                continue
            shift = place - int(matches.offsets[block])
            first, stop = matches.run_around(block, shift)
            tries[first:stop] += 1
            # Few places are as close to a prediction as this, so a near match needs less proof.
            gap = self._assembly.gap_at(place - shift)
            predicted = gap.left_shift, gap.right_shift, *(p.shift for p in matches.pieces[-1:])
            distance = min(abs(shift - each) for each in predicted)
            needed = matches.run_needed(min(places, 6 * distance + 3))
            if stop - first < needed:
                continue
            values = self._level.values[first:stop]
            if needed == 1 or len(set(values[~sought.are_common(values)].tolist())) >= needed:
                matches.claim(first, stop, shift)
                if matches.size >= _SKIMMED_BLOCK and stop + 1 < matches.row_of(block)[1]:
                    track(matches, stop, shift)
            else:
                self._claim_common(first, stop, shift, needed)

    def _claim_common(self, first: int, stop: int, shift: int, needed: int) -> None:
        """Claim the common blocks that recur in a run, and all but the ends of a varied run.

        Any other may have been tried against each of the many contents that border on padding.
        One that recurs was tried at each offset into the copy's repeats. So it needs others like
        it, unless it is padding, which looks the same at most offsets.
        """
        matches, size = self._matches, self._matches.size
        place, whole = int(matches.offsets[first]) + shift, min(stop, matches.whole) - first
        # These are the copy's fingerprints in full, since a shortened one may pass for padding.
        values = self._level.values[first:stop].copy()
        values[:whole] = self._stale.windows(place, size, whole)
        _, earliest, which, counts = np.unique(
            values, return_index=True, return_inverse=True, return_counts=True
        )
        trusted = counts > 1
        if len(recurring := np.flatnonzero(trusted)) <= needed:
            starts = [place + size * block for block in earliest[recurring].tolist()]
            blocks = self._stale.source.read_many([(start, start + size) for start in starts])
            trusted[recurring] = [_is_padding(bytes(block)) for block in blocks]
        sure = trusted[which]
        sure[1:-1] |= len(counts) >= _VARIED_RUN
        for low, high in flagged_runs(sure, first):
            matches.claim(low, high, shift)


def _is_padding(block: bytes) -> bool:
    return block[_PADDING_PERIOD:] == block[:-_PADDING_PERIOD]
