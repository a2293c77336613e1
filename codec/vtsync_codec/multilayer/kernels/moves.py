"""Prunes the tree of steps 1 and 3 before it is walked.

The walk passes a layer's constraints in order, and gives each some of the edits that the gaps have
left. Those counts are its state: they alone say where the next parts begin in Y. So the tree
folds into a table of constraints by states, and one backward pass finds the moves that can reach
the end. Most wrong hypotheses have none.

Two rules prune a constraint whose windows in Y match its syndrome. Both rest on the VT property:
two words with one syndrome are equal, or else more than a deletion and an insertion apart.

- It does not have exactly one edit. Its windows would equal X, so the edit lies in a run that
  crosses the border, and we always count such an edit in the later part. This holds only if every
  gap has room for its edits in later parts, which is the condition that the paper's rule lacks.
- It does not have just a deletion and an insertion in one part. They would cancel, and the search
  with two edits fewer finds the same X.
"""

from collections.abc import Sequence
from operator import itemgetter
from typing import Any

import cython

from vtsync_codec.base.kinds import ReadOnlyNumbers, i64
from vtsync_codec.multilayer.kernels.records import (
    Arrival,
    Arrivals,
    Cell,
    Cells,
    Gaps,
    free,
    zeroed,
)
from vtsync_codec.multilayer.kernels.states import NONE, ONE, PAIR, SEVERAL, States, kind_of_move
from vtsync_codec.multilayer.kernels.windows import EXACT, LONG, MARKS, SHARE, SHORT, Windows

_MOST_GAPS = 16
# Each gap at least doubles the number of states.
MAX_STATES = 1 << _MOST_GAPS
# A constraint scores if it matches with no edit, and less if it does with edits at its start.
_CLEAN_SCORE = 2
_SLID_SCORE = 1


@cython.final
@cython.cclass
@cython.initializedcheck(False)
class Moves:
    """The table of cells for the gaps of one hypothesis, in one layer."""

    windows: Windows
    residual: ReadOnlyNumbers
    states: States
    gaps: Gaps
    cells: Cells
    arrivals: Arrivals

    def __init__(self, windows: Windows, residual: ReadOnlyNumbers) -> None:
        self.windows, self.residual, self.states = windows, residual, States()

    def __dealloc__(self) -> None:
        free(self.cells)
        free(self.arrivals)

    def find(self, gaps: Sequence[Any], segments: Sequence[int]) -> bool:
        """Fill the table for these splices, and say whether there is any way through."""
        self.states.clear()
        for index, (start, stop, y_start, _, deletions, insertions, _) in enumerate(gaps):
            self.add_gap(start, stop, y_start - start, segments[index], deletions, insertions)
        with cython.nogil:
            score = self.fill()
        return score > 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def add_gap(
        self, start: i64, stop: i64, shift: i64, segment: i64, deletions: i64, insertions: i64
    ) -> i64:
        if self.states.counters == 2 * _MOST_GAPS:
            raise ValueError("The kernel has no room for another gap.")
        gap = cython.address(self.gaps[self.states.counters // 2])
        gap.start, gap.stop, gap.shift, gap.segment = start, stop, shift, segment
        self.states.add_counter(deletions)
        self.states.add_counter(insertions)
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def fill(self) -> i64:
        """Fill the cells from the last constraint back, and return the score of the first."""
        width, size = self.windows.width, self.states.size
        cells = cython.cast(Cells, zeroed((width + 1) * size, cython.sizeof(Cell)))
        free(self.cells)
        self.cells = cells
        arrivals = cython.cast(Arrivals, zeroed(size, cython.sizeof(Arrival)))
        free(self.arrivals)
        self.arrivals = arrivals
        cells[width * size].score = 1
        for part in range(width - 1, -1, -1):
            for state in range(size):
                self._fill_cell(part, state)
                self.states.advance()
        return cells[size - 1].score

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def _fill_cell(self, part: i64, state: i64) -> i64:
        number, arrivals = part * self.states.size + state, self.arrivals
        clean = self.cells[number + self.states.size]
        one_on = two_on = three_on = 0  # These are the best scores at least so many edits on.
        for counter in range(self.states.counters):
            if self.states.left[counter]:
                lesser = arrivals[state - self.states.strides[counter]]
                three_on = max(three_on, lesser.two_on)
                two_on = max(two_on, lesser.one_on)
                one_on = max(one_on, two_on, lesser.here)
        arrival = cython.address(arrivals[state])
        arrival.here, arrival.one_on, arrival.two_on = clean.score, one_on, two_on
        if not (clean.score or one_on) or (room := self._room(part)) < 0:
            return 0

        missing = self._missing(part)
        best: i64 = two_on
        if not missing and two_on > three_on:
            best = max(three_on, self._two_but_no_pair(state))
        moves: i64 = 0 if not best else SEVERAL | PAIR if missing else SEVERAL
        if missing or room < self.windows.part_length:
            for counter in range(self.states.counters):
                if self.states.left[counter]:
                    score = arrivals[state - self.states.strides[counter]].here
                    if score and self._one_edit_fits(part, counter, missing):
                        moves, best = moves | ONE << counter, max(best, score)
        elif clean.score:
            moves, best = moves | NONE, max(best, clean.score + _CLEAN_SCORE)
            arrival.here += _SLID_SCORE
        cell = cython.address(self.cells[number])
        cell.moves, cell.score = moves, best
        cell.choice = clean.choice if moves == NONE or not state else number
        return 0

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _room(self, part: i64) -> i64:
        """The least that any gap has of X from this part on, beyond what its edits need."""
        room = length = self.windows.part_length
        for gap in range(self.states.counters >> 1):
            deletions = self.states.left[2 * gap]
            if deletions or self.states.left[2 * gap + 1]:
                rest = self.gaps[gap].stop - self.gaps[gap].start - part * length
                room = min(room, rest - max(deletions, 1))
        return room

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _window(self, gap: i64, part: i64, length: i64) -> i64:
        shift = self.gaps[gap].shift + self.states.shift(gap)
        return self.windows.index(self.gaps[gap].segment, shift, part, length)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def _missing(self, part: i64) -> i64:
        """What a constraint lacks of its syndrome, if none of its parts has an edit."""
        missing: i64 = self.residual[self.windows.first + part]
        for gap in range(self.states.counters >> 1):
            missing -= self.windows.flat[self._window(gap, part, EXACT) + SHARE]
        return missing % self.windows.modulus

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def _one_edit_fits(self, part: i64, counter: i64, missing: i64) -> i64:
        """One edit moves the marks after it by one place, and may add or drop its own."""
        gap, inserted = counter >> 1, counter & 1
        window = self._window(gap, part, LONG if inserted else SHORT)
        lacking: i64 = missing + self.windows.flat[self._window(gap, part, EXACT) + SHARE]
        own: i64 = self.windows.flat[window + SHARE]
        change = (own - lacking if inserted else lacking - own) % self.windows.modulus
        if self.windows.q > 2:
            change //= self.windows.q
        marks: i64 = self.windows.flat[window + MARKS]
        if change <= marks:
            return True
        offset: i64 = self.gaps[gap].start // self.windows.width
        return marks <= change - offset <= self.windows.part_length + 1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _two_but_no_pair(self, state: i64) -> i64:
        """The best score of arriving anywhere from `state` with two edits that are not a PAIR."""
        best: i64 = 0
        for first in range(self.states.counters):
            for second in range(first, self.states.counters if self.states.left[first] else 0):
                if self.states.left[second] > (second == first) and second != first ^ 1:
                    take = self.states.strides[first] + self.states.strides[second]
                    best = max(best, self.arrivals[state - take].here)
        return best

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def allows(self, cell: i64, kind: i64, take: i64) -> i64:
        """Whether a move can be made from a cell, and leaves a way to the end."""
        return self.cells[cell].moves & kind and self.cells[cell + self.states.size - take].score

    def first_choice(self) -> int:
        return self.cells[self.states.size - 1].choice

    def ways_from(self, cell: i64, best_only: bool) -> tuple[int, list[Any]]:
        """The number of moves that were tried, and the ways on, those with the most edits first.

        A way has five things: its number of edits, the next choice, the fields of a splice for
        each edited part, the share that a lone edited part must give, and whether the constraint
        would match with the edits at its start. With `best_only`, it keeps the cell's best score.
        """
        if not 0 <= cell < self.windows.width * self.states.size:
            raise IndexError("The table has no such cell.")
        self.states.go_to(cell % self.states.size)
        taken = States()  # It counts through all that a move can take.
        taken.clear()
        for counter in range(self.states.counters):
            taken.add_counter(self.states.left[counter])
        ways = []
        for _ in range(taken.size):
            if way := self._way(cell, taken, best_only):
                ways.append(way)
            taken.advance()
        ways.sort(key=itemgetter(0), reverse=True)
        return taken.size, ways

    @cython.cfunc
    def _way(self, cell: i64, taken: States, best_only: bool) -> Any:
        size = self.states.size
        kind: i64 = NONE
        take: i64 = 0
        for gap in range(taken.counters >> 1):
            deletions, insertions = taken.left[2 * gap], taken.left[2 * gap + 1]
            if deletions or insertions:
                kind = SEVERAL if take else kind_of_move(gap, deletions, insertions)
                take += self.states.number(gap, deletions, insertions)
        if not self.allows(cell, kind, take):
            return None
        onward = self.cells[cell + size - take]
        slides: i64 = best_only and self.cells[cell - take].moves & NONE
        gain = _CLEAN_SCORE if kind == NONE else _SLID_SCORE * slides
        if best_only and onward.score + gain < self.cells[cell].score:
            return None

        part, length, parts = cell // size, self.windows.part_length, []
        edits: i64 = 0
        lacking: i64 = 0
        for gap in range(taken.counters >> 1):
            deletions, insertions = taken.left[2 * gap], taken.left[2 * gap + 1]
            if deletions or insertions:
                start = self.gaps[gap].start + part * length
                stop = min(start + length, self.gaps[gap].stop)
                if deletions > stop - start:
                    return None
                shift = self.gaps[gap].shift + self.states.shift(gap)
                y_stop = stop + shift + insertions - deletions
                parts.append((start, stop, start + shift, y_stop, deletions, insertions, None))
                edits += deletions + insertions
                lacking = self.windows.flat[self._window(gap, part, EXACT) + SHARE]
        lacking = (lacking + self._missing(part)) % self.windows.modulus
        return edits, onward.choice, parts, lacking, slides
