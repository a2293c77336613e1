"""Steps 1 and 3: split each gap's edits among its parts, in every way that the syndromes allow.

In the first layer this finds the paper's block patterns, and in the second its chunk matrices.
A constraint that is given one edit is peeled on the spot, once for all the patterns that share it.
"""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain, islice
from math import prod

from vtsync_codec.multilayer.grid import Layer
from vtsync_codec.multilayer.hypothesis import Hypothesis
from vtsync_codec.multilayer.kernels import MAX_STATES, Moves
from vtsync_codec.multilayer.lookahead import REFUTED, block_patterns
from vtsync_codec.multilayer.problem import Problem
from vtsync_codec.multilayer.tree import Tree
from vtsync_codec.multilayer.windows import find_windows, whole_layer

# The largest table of moves takes 34 MB, and a fraction of a second.
_MAX_CELLS = 1 << 21
# Patterns are sorted so many at a time, because there may be too many to list.
_SORTED_PATTERNS = 256


def locate(
    problem: Problem, hypotheses: Iterable[Hypothesis], layer: Layer, breadth: int | None
) -> Iterator[Hypothesis]:
    """Hypotheses whose gaps are parts of this layer: all, or the `breadth` likeliest of each."""
    splits = map(partial(_split, problem, layer, breadth is not None), hypotheses)
    if breadth is None:
        return chain.from_iterable(splits)
    if layer.first == 0:  # Every block pattern gets its turn, whatever its number of edits.
        return _fewest_gaps_first(chain.from_iterable(splits))
    return chain.from_iterable(islice(_fewest_gaps_first(iter(each)), breadth) for each in splits)


def _fewest_gaps_first(hypotheses: Iterator[Hypothesis]) -> Iterator[Hypothesis]:
    """Each open gap multiplies the work below it, so the quickest to refute go first."""
    while batch := list(islice(hypotheses, _SORTED_PATTERNS)):
        yield from sorted(batch, key=lambda hypothesis: len(hypothesis.gaps))


def _split(
    problem: Problem, layer: Layer, best_only: bool, hypothesis: Hypothesis
) -> Iterable[Hypothesis]:
    """The leaves of the hypothesis's tree, once its dead ends are cut off."""
    if hypothesis is REFUTED:
        return ()
    width, _, _, first = layer
    residual, gaps = problem.residual(hypothesis), hypothesis.gaps
    if not gaps:
        return () if any(residual[first : first + width].tolist()) else (hypothesis,)

    windows, segments = find_windows(problem, gaps, layer)
    states = prod([(gap.deletions + 1) * (gap.insertions + 1) for gap in gaps])
    if states > MAX_STATES or states * width > _MAX_CELLS:
        problem.work.complete = False
        return ()
    problem.work.spend(10 + states * (width + 10) * len(gaps) // 100)
    moves = Moves(windows, residual)
    if not moves.find(gaps, segments):
        return ()
    if first == 0 and problem.looks_ahead and not best_only:
        chunk_windows = whole_layer(problem, problem.grid.layers[1])
        if chunk_windows is not None:
            return block_patterns(problem, moves, chunk_windows)
    return Tree(problem, hypothesis, layer, moves, best_only).leaves()
