"""Steps 1 and 3: split each gap's edits among its parts, in every way that the syndromes allow.

In the first layer this finds the paper's block patterns, and in the second its chunk matrices.
A constraint that is given one edit is peeled on the spot, once for all the patterns that share it.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from vtsync_codec.multilayer.draft import Draft, Patch, Patches
from vtsync_codec.multilayer.grid import Layer
from vtsync_codec.multilayer.moves import NONE, ONE, States, Taken, find_moves, states_of
from vtsync_codec.multilayer.problem import Problem
from vtsync_codec.multilayer.single import undo_edit
from vtsync_codec.multilayer.vt import Table
from vtsync_codec.multilayer.windows import EXACT, SHARE, windows

Cell = tuple[int, int]  # a constraint of the layer, and a state
Branch = tuple[Cell, Patches, Patches]  # where it leads, and the fixes and gaps on the way

# The largest table of moves: 32 MB, and a fraction of a second.
_MAX_CELLS = 1 << 21
_MAX_STATES = 1 << 16


def locate(
    problem: Problem, drafts: Iterable[Draft], layer: Layer, trusting: bool
) -> Iterator[Draft]:
    """Drafts whose gaps are parts of this layer. If `trusting`, only the splits that match best."""
    for draft in drafts:
        owed = problem.owed(draft)[layer.first : layer.first + layer.width]
        if not draft.gaps:
            if not any(owed.tolist()):
                yield draft
        elif tree := _grow_tree(problem, draft.gaps, layer, owed, trusting):
            yield from tree.leaves(draft.fixes)


def _grow_tree(
    problem: Problem, gaps: Patches, layer: Layer, owed: Table, trusting: bool
) -> "_Tree | None":
    """The tree of splits with its dead ends cut off, or None if nothing is left of it."""
    counts: tuple[int, ...] = ()
    size, spans, gap_windows = 1, [], []
    for gap in gaps:
        start, stop, _, _, deletions, insertions, _ = gap
        counts += deletions, insertions
        size *= (deletions + 1) * (insertions + 1)
        spans.append((stop - start, start // layer.width))
        gap_windows.append(windows(problem, gap, layer))
    if size > _MAX_STATES or size * layer.width > _MAX_CELLS:
        problem.work.complete = False
        return None
    problem.work.spend(15 + size * (layer.width + 10) * len(gaps) // 100)
    states, tables = states_of(counts, size), np.concatenate(gap_windows)
    cells = np.zeros((2, layer.width + 1, size), np.int64)
    if find_moves(
        tables,
        np.array(spans),
        owed,
        states.left,
        states.shifts,
        states.strides,
        layer.part_length,
        layer.modulus,
        problem.grid.q,
        problem.max_deletions,
        cells,
    ):
        return _Tree(problem, gaps, layer, owed, tables, states, *cells.tolist(), trusting)
    return None


@dataclass(slots=True)
class _Tree:
    problem: Problem
    gaps: Patches
    layer: Layer
    owed: Table
    tables: Table
    states: States
    moves: list[list[int]]
    matches: list[list[int]]
    trusting: bool

    def leaves(self, fixes: Patches) -> Iterator[Draft]:
        """Depth first, trying the fewest edits first."""
        branches: dict[Cell, list[Branch]] = {}  # many paths lead through one cell
        stack: list[Branch] = [(self._next_choice(0, self.states.size - 1), fixes, ())]
        while stack:
            cell, fixes, gaps = stack.pop()
            if cell[1] == 0:
                yield Draft(fixes, gaps)
                continue
            if cell in branches:
                self.problem.work.spend(1)
            else:
                branches[cell] = self._branches(*cell)
            for next_cell, more_fixes, more_gaps in branches[cell]:
                stack.append((next_cell, fixes + more_fixes, gaps + more_gaps))

    def _branches(self, part: int, state: int) -> list[Branch]:
        allowed, matches = self.moves[part][state], self.matches[part + 1]
        least = self.matches[part][state] if self.trusting else 0
        steps = self.states.steps(state)
        self.problem.work.spend(2 + 2 * len(steps))
        branches: list[Branch] = []
        for move, next_state, taken in steps:
            ahead = matches[next_state]
            if not (allowed & move and ahead and ahead + (move == NONE) >= least):
                continue
            if (parts := self._parts(part, taken)) is None:
                continue
            if move < ONE:
                branches.append((self._next_choice(part + 1, next_state), (), parts))
            elif fix := self._peel(parts[0], taken[0][0], part, state):
                branches.append((self._next_choice(part + 1, next_state), (fix,), ()))
        return branches

    def _next_choice(self, part: int, state: int) -> Cell:
        moves = self.moves
        while state and moves[part][state] == NONE:
            part += 1
        return part, state

    def _parts(self, part: int, taken: list[Taken]) -> Patches | None:
        """The new gaps, or None if one is too short for its deletions."""
        parts: Patches = ()
        length = self.layer.part_length
        for index, shift, deletions, insertions in taken:
            gap = self.gaps[index]
            start, y_start = gap.start + part * length, gap.y_start + part * length + shift
            stop = start + length if start + length < gap.stop else gap.stop
            if deletions > stop - start:
                return None
            y_stop = y_start + stop - start - deletions + insertions
            parts += (Patch(start, stop, y_start, y_stop, deletions, insertions),)
        return parts

    def _peel(self, edited: Patch, index: int, part: int, state: int) -> Patch | None:
        """Repair the one edited part of a constraint, to which the other gaps give clean parts."""
        owed = self.owed.item(part)
        for other in range(len(self.gaps)):
            if other != index:
                row = self.problem.max_deletions + self.states.shifts.item(state, other)
                owed -= self.tables.item(other, row, part, EXACT, SHARE)
        return undo_edit(self.problem, edited, self.layer, owed % self.layer.modulus)
