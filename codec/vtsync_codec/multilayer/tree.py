"""The tree of steps 1 and 3, for one hypothesis and one layer. Each level is a constraint."""

from collections.abc import Iterator
from dataclasses import dataclass

from vtsync_codec.multilayer.grid import Layer
from vtsync_codec.multilayer.hypothesis import Hypothesis, Patch, Patches, new_patch
from vtsync_codec.multilayer.moves import CLEAN_SCORE, NONE, ONE, SLID_SCORE, States, Taken
from vtsync_codec.multilayer.problem import Problem
from vtsync_codec.multilayer.single import undo_edit
from vtsync_codec.multilayer.vt import Table
from vtsync_codec.multilayer.windows import EXACT, SHARE

Cell = tuple[int, int]  # a constraint of the layer, and a state
Branch = tuple[Cell, Patches, Patches]  # where it leads, and the fixes and gaps on the way


@dataclass(slots=True)
class Tree:
    """The gaps to split, what the layer is owed, and the tables of `windows` and `find_moves`."""

    problem: Problem
    gaps: Patches
    layer: Layer
    owed: Table
    tables: Table
    states: States
    moves: list[list[int]]
    scores: list[list[int]]
    best_only: bool  # follow only the paths with the best score

    def leaves(self, fixes: Patches) -> Iterator[Hypothesis]:
        """Depth first, trying the fewest edits first."""
        branches: dict[Cell, list[Branch]] = {}  # many paths lead through one cell
        stack: list[Branch] = [(self._next_choice(0, self.states.size - 1), fixes, ())]
        while stack:
            cell, fixes, gaps = stack.pop()
            if cell[1] == 0:
                yield Hypothesis(fixes, gaps)
                continue
            if cell in branches:
                self.problem.work.spend(len(branches[cell]))
            else:
                branches[cell] = self._branches(*cell)
            for next_cell, more_fixes, more_gaps in branches[cell]:
                stack.append((next_cell, fixes + more_fixes, gaps + more_gaps))

    def _branches(self, part: int, state: int) -> list[Branch]:
        """The ways on from a cell, the likeliest last."""
        allowed, ahead = self.moves[part][state], self.scores[part + 1]
        steps = self.states.steps(state)
        self.problem.work.spend(2 + len(steps) * (1 + len(self.gaps)))
        branches: list[Branch] = []
        for move, next_state, taken in steps:
            if not (allowed & move and ahead[next_state]):
                continue
            slides = False  # whether the constraint would match with the edits at its start
            if self.best_only:
                slides = bool(self.moves[part][next_state] & NONE)
                gain = CLEAN_SCORE if move == NONE else SLID_SCORE * slides
                if ahead[next_state] + gain < self.scores[part][state]:
                    continue
            if (parts := self._parts(part, taken)) is None:
                continue
            cell = self._next_choice(part + 1, next_state)
            if move >= ONE:
                if fix := self._peel(parts[0], taken[0][0], part, state):
                    branches.append((cell, (fix,), ()))
            elif slides and all(map(_can_slide, parts)):
                branches.append((cell, tuple(map(self._slide, parts)), ()))
            else:
                branches.append((cell, (), parts))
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
            parts += (new_patch((start, stop, y_start, y_stop, deletions, insertions, None)),)
        return parts

    def _peel(self, edited: Patch, index: int, part: int, state: int) -> Patch | None:
        """Repair the one edited part of a constraint, to which the other gaps give clean parts."""
        owed = self.owed.item(part)
        for other in range(len(self.gaps)):
            if other != index:
                row = self.problem.max_deletions + self.states.shifts.item(state, other)
                owed -= self.tables.item(other, row, part, EXACT, SHARE)
        return undo_edit(self.problem, edited, self.layer, owed % self.layer.modulus)

    def _slide(self, gap: Patch) -> Patch:
        """The fix that puts all of a gap's edits at its start.

        Edits from all along a run gather where the run ends, and this settles them in one go.
        """
        start, _, y_start, _, deletions, insertions, _ = gap
        repeated = self.problem.y[y_start - deletions : y_start]
        return Patch(start, start + deletions, y_start, y_start + insertions, text=repeated)


def _can_slide(gap: Patch) -> bool:
    return not (gap.deletions and gap.insertions) and gap.y_start >= gap.deletions
