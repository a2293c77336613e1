"""The tree of steps 1 and 3, for one hypothesis and one layer. Each level is a constraint."""

from collections.abc import Iterator
from dataclasses import dataclass

from vtsync_codec.multilayer.grid import Layer
from vtsync_codec.multilayer.hypothesis import Hypothesis, Splice, Splices, new_splice
from vtsync_codec.multilayer.moves import CLEAN_SCORE, GAP_FIELDS, INDEX, ROW, SLID_SCORE
from vtsync_codec.multilayer.problem import Problem
from vtsync_codec.multilayer.single import undo_edit
from vtsync_codec.multilayer.states import NONE, ONE, States
from vtsync_codec.multilayer.vt import Table
from vtsync_codec.multilayer.windows import EXACT, SHARE

Branch = tuple[int, Splices, Splices]  # the cell that it leads to, and its fixes and gaps


@dataclass(slots=True)
class Tree:
    """The gaps to split, what `find_moves` was given, and the cells that it filled."""

    problem: Problem
    gaps: Splices
    layer: Layer
    residual: Table
    windows: Table
    gap_fields: list[int]
    states: States
    moves: memoryview
    scores: memoryview
    choices: memoryview
    best_only: bool  # follow only the paths with the best score

    def leaves(self, fixes: Splices) -> Iterator[Hypothesis]:
        """Depth first, trying the fewest edits first."""
        known: dict[int, list[Branch]] = {}  # many paths lead through one cell
        stack: list[Branch] = [(self.choices[self.states.size - 1], fixes, ())]
        while stack:
            cell, fixes, gaps = stack.pop()
            if not cell:
                yield Hypothesis(fixes, gaps)
                continue
            if (branches := known.get(cell)) is None:
                branches = known[cell] = self._branches(cell)
            else:
                self.problem.work.spend(len(branches))
            for next_cell, more_fixes, more_gaps in branches:
                stack.append((next_cell, fixes + more_fixes, gaps + more_gaps))

    def _branches(self, cell: int) -> list[Branch]:
        """The ways on from a cell, the likeliest last."""
        size, length, scores = self.states.size, self.layer.part_length, self.scores
        part, allowed = cell // size, self.moves[cell]
        shifts, moves = self.states.describe(cell % size)
        self.problem.work.spend(2 + len(moves) * (1 + len(shifts)))
        branches: list[Branch] = []
        for kind, take, taken in moves:
            if not (allowed & kind and scores[onward := cell + size - take]):
                continue
            slides = False  # whether the constraint would match with the edits at its start
            if self.best_only:
                slides = bool(self.moves[cell - take] & NONE)
                gain = CLEAN_SCORE if kind == NONE else SLID_SCORE * slides
                if scores[onward] + gain < scores[cell]:
                    continue
            parts: Splices = ()
            for index, deletions, insertions in taken:
                start, stop, y_start, _, _, _, _ = self.gaps[index]
                start, y_start = start + part * length, y_start + part * length + shifts[index]
                stop = start + length if start + length < stop else stop
                if deletions > stop - start:
                    break  # the part is too short for them
                y_stop = y_start + stop - start - deletions + insertions
                parts += (new_splice((start, stop, y_start, y_stop, deletions, insertions, None)),)
            else:
                if kind >= ONE:
                    if fix := self._peel(parts[0], index, part, shifts):
                        branches.append((self.choices[onward], (fix,), ()))
                elif slides and all(map(_can_slide, parts)):
                    branches.append((self.choices[onward], tuple(map(self._slide, parts)), ()))
                else:
                    branches.append((self.choices[onward], (), parts))
        return branches

    def _peel(self, edited: Splice, index: int, part: int, shifts: list[int]) -> Splice | None:
        """Repair the one edited part of a constraint, to which the other gaps give clean parts."""
        layer, fields = self.layer, self.gap_fields
        residual = self.residual.item(layer.first + part)
        if len(shifts) > 1:
            for other, shift in enumerate(shifts):
                if other != index:
                    at = GAP_FIELDS * other
                    row = fields[at + ROW] + shift
                    residual -= self.windows.item(fields[at + INDEX], row, part, EXACT, SHARE)
        return undo_edit(self.problem, edited, layer, residual % layer.modulus)

    def _slide(self, gap: Splice) -> Splice:
        """The fix that puts all of a gap's edits at its start.

        Edits from all along a run gather where the run ends, and this settles them in one go.
        """
        start, _, y_start, _, deletions, insertions, _ = gap
        repeated = self.problem.y[y_start - deletions : y_start]
        return Splice(start, start + deletions, y_start, y_start + insertions, text=repeated)


def _can_slide(gap: Splice) -> bool:
    return not (gap.deletions and gap.insertions) and gap.y_start >= gap.deletions
