"""The tree of steps 1 and 3, for one hypothesis and one layer. Each level is a constraint."""

from collections.abc import Iterator
from dataclasses import dataclass

from vtsync_codec.multilayer.grid import Layer
from vtsync_codec.multilayer.hypothesis import Hypothesis, Splice, Splices, new_splice
from vtsync_codec.multilayer.kernels import Moves
from vtsync_codec.multilayer.problem import Problem
from vtsync_codec.multilayer.single import undo_edit

# A branch has the cell that it leads to, and the fixes and gaps that it adds.
Branch = tuple[int, Splices, Splices]


@dataclass(slots=True)
class Tree:
    """With `best_only`, only the paths with the best score are followed."""

    problem: Problem
    hypothesis: Hypothesis
    layer: Layer
    moves: Moves
    best_only: bool

    def leaves(self) -> Iterator[Hypothesis]:
        """The walk is depth first, and tries the fewest edits first."""
        known: dict[int, list[Branch]] = {}  # Many paths lead through one cell.
        stack: list[Branch] = [(self.moves.first_choice(), self.hypothesis.fixes, ())]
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
        tried, ways = self.moves.ways_from(cell, self.best_only)
        self.problem.work.spend(2 + tried * (1 + len(self.hypothesis.gaps)))
        branches: list[Branch] = []
        for edits, next_cell, fields, lacking, slides in ways:
            parts = tuple(map(new_splice, fields))
            if edits == 1:
                if fix := undo_edit(self.problem, parts[0], self.layer, lacking):
                    branches.append((next_cell, (fix,), ()))
            elif slides and all(map(_can_slide, parts)):
                branches.append((next_cell, tuple(map(self._slide, parts)), ()))
            else:
                branches.append((next_cell, (), parts))
        return branches

    def _slide(self, gap: Splice) -> Splice:
        """The fix that puts all of a gap's edits at its start.

        Edits from all along a run gather where the run ends, and this settles them in one go.
        """
        start, _, y_start, _, deletions, insertions, _ = gap
        repeated = self.problem.y[y_start - deletions : y_start]
        return Splice(start, start + deletions, y_start, y_start + insertions, text=repeated)


def _can_slide(gap: Splice) -> bool:
    return not (gap.deletions and gap.insertions) and gap.y_start >= gap.deletions
