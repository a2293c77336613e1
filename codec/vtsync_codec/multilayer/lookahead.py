"""A shortcut through steps 1 to 3, for a sequence that is short enough to be held whole.

Most block patterns have no chunk matrix at all, and making each into a hypothesis only to refute it
is most of a search. So `PatternWalk` stops only at the patterns that go on. The search
is the same without this file, and finds the same lists.
"""

from collections.abc import Iterator
from itertools import repeat

from vtsync_codec.multilayer.grid import Residual
from vtsync_codec.multilayer.hypothesis import Hypothesis, Splice, Splices
from vtsync_codec.multilayer.kernels import Moves, PatternWalk, Windows
from vtsync_codec.multilayer.problem import Problem

# This stands for a pattern that step 3 is known to refute, so that steps 1 and 2 still count it.
REFUTED = Hypothesis((), ())


def block_patterns(problem: Problem, moves: Moves, chunk_windows: Windows) -> Iterator[Hypothesis]:
    """The leaves of the tree of step 1, whose `moves` have been found."""
    y, residual = problem.y[0 : problem.stale.size], problem.syndromes.copy()
    walk = PatternWalk(y, problem.grid.constraints, moves, chunk_windows, residual)
    while not walk.is_done():
        goes_on, refuted, steps = walk.advance()
        problem.work.spend(steps)
        yield from repeat(REFUTED, refuted)
        if goes_on:
            yield _hypothesis(problem, walk, residual.copy())


def _hypothesis(problem: Problem, walk: PatternWalk, residual: Residual) -> Hypothesis:
    fixes: Splices = ()
    gaps: Splices = ()
    length, shift = problem.grid.layers[0].part_length, 0
    for block, deleted, inserted, place, symbol in walk.edited_blocks():
        if deleted + inserted == 1:
            at, text = block * length + place, bytes([symbol] * deleted)
            fixes += (Splice(at, at + deleted, at + shift, at + shift + inserted, text=text),)
        else:
            start, stop = block * length, min((block + 1) * length, problem.length)
            y_stop = stop + shift + inserted - deleted
            gaps += (Splice(start, stop, start + shift, y_stop, deleted, inserted),)
        shift += inserted - deleted
    return Hypothesis(fixes, gaps, residual)
