"""Compares a level's blocks with the copy, and keeps those that a search has claimed."""

import re
from bisect import bisect_right
from math import log2

import numpy as np

from vtsync_codec.base import spans
from vtsync_codec.base.arrays import Flags, Numbers
from vtsync_codec.base.source import Span
from vtsync_codec.base.spans import blocks_in
from vtsync_codec.cascade.assembly import Assembly, Piece
from vtsync_codec.cascade.clues import Level
from vtsync_codec.cascade.stale import StaleCopy


class Matches:
    """Blocks go by their place in the level. A row is a stretch of neighbouring blocks."""

    def __init__(self, assembly: Assembly, stale: StaleCopy, level: Level) -> None:
        self.assembly, self.stale, self.level = assembly, stale, level
        self.offsets, self.size = level.offsets, level.block_size
        self.mask = (1 << level.bits) - 1
        self.found: Flags = np.zeros(len(level.offsets), np.bool_)
        self.pieces: list[Piece] = []
        # Blocks before this one are whole. Only the object's last block can be short.
        self.whole = int(np.searchsorted(level.offsets, assembly.size - self.size, "right"))
        self._starts_row = np.diff(level.offsets, prepend=-2 * self.size) != self.size
        # These are the start of each row, and the stop of the last.
        self.rows: list[int] = [*np.flatnonzero(self._starts_row).tolist(), len(level.offsets)]
        self.reached = 0  # The latest match ends at this place in the copy.

    def claim(self, first: int, stop: int, shift: int) -> None:
        self.found[first:stop] = True
        start = int(self.offsets[first])
        end = min(start + (stop - first) * self.size, self.assembly.size)
        self.pieces.append(Piece(start, end, shift))
        self.reached = end + shift

    def unused(self) -> list[Span]:
        claimed = [(piece.start + piece.shift, piece.stop + piece.shift) for piece in self.pieces]
        return spans.complement([*self.assembly.used(), *claimed], 0, self.stale.size)

    def run_needed(self, places: int) -> int:
        """How long a run must be, when each block had this many places to match by chance."""
        trials = max(places * len(self.offsets), 1)
        return blocks_in(int(log2(trials)) + self.level.margin, self.level.bits)

    def row_of(self, block: int) -> Span:
        row = bisect_right(self.rows, block) - 1
        return self.rows[row], self.rows[row + 1]

    def runs(self, flags: Flags) -> tuple[Numbers, Numbers]:
        """Where each run of flagged neighbours starts, and where it stops."""
        goes_on = flags[:-1] & flags[1:] & ~self._starts_row[1:]
        firsts = np.flatnonzero(flags & ~np.append(False, goes_on))
        return firsts, np.flatnonzero(flags & ~np.append(goes_on, False)) + 1

    def compare_each(self, chosen: Flags, shifts: Numbers) -> Flags:
        """Which of the chosen blocks are still missing, and stand at their own shift."""
        places, matches = self.offsets + shifts, np.zeros(len(chosen), np.bool_)
        fit = chosen & ~self.found & (places >= 0) & (places <= self.stale.size - self.size)
        fit[self.whole :] = False
        seen = self.stale.windows_at(places[fit], self.size)
        matches[fit] = seen & self.mask == self.level.values[fit]
        if chosen[self.whole :].any():
            matches[-1:] = self._compare(self.whole, len(chosen), int(shifts[-1]))
        return matches

    def run_around(self, block: int, shift: int) -> Span:
        """The blocks around this one that match at its shift, found in steps that double."""
        lowest, highest = self.row_of(block)
        first = stop = block
        step = 4
        while first > lowest and not self.found[first - 1]:
            matches = self._compare(max(first - step, lowest), first, shift)[::-1]
            first, step = first - _leading(matches), 2 * step
            if not matches.all():
                break
        step = 4
        while stop < highest:
            matches = self._compare(stop, min(stop + step, highest), shift)
            stop, step = stop + _leading(matches), 2 * step
            if not matches.all():
                break
        return first, stop

    def _compare(self, first: int, stop: int, shift: int) -> Flags:
        """Which of these neighbouring blocks are still missing and stand at this shift."""
        matches = np.zeros(stop - first, np.bool_)
        place = int(self.offsets[first]) + shift
        low = blocks_in(max(-place, 0), self.size)
        high = min(min(stop, self.whole) - first, (self.stale.size - place) // self.size)
        if low < high:
            seen = self.stale.windows(place + low * self.size, self.size, high - low)
            matches[low:high] = seen & self.mask == self.level.values[first + low : first + high]
        if stop > self.whole:
            start, end = int(self.offsets[-1]) + shift, self.assembly.size + shift
            if start >= 0 and end <= self.stale.size:
                seen = self.stale.windows(start, end - start, 1)
                matches[-1] = seen[0] & self.mask == self.level.values[-1]
        return matches & ~self.found[first:stop]


def flagged_runs(flags: Flags, base: int) -> list[Span]:
    return [(base + run.start(), base + run.end()) for run in re.finditer(b"\1+", flags.tobytes())]


def _leading(flags: Flags) -> int:
    at = flags.tobytes().find(0)
    return len(flags) if at < 0 else at
