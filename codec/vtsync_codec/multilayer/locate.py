"""Steps 1 and 3: split each gap's edits among its parts, in every way that the syndromes allow.

In the first layer this finds the paper's block patterns, and in the second its chunk matrices.
A constraint that is given one edit is peeled on the spot, once for all the patterns that share it.
"""

from collections.abc import Iterable, Iterator
from itertools import chain, islice

import numpy as np

from vtsync_codec.multilayer.grid import Layer
from vtsync_codec.multilayer.hypothesis import Hypothesis, Patches
from vtsync_codec.multilayer.moves import find_moves, states_of
from vtsync_codec.multilayer.problem import Problem
from vtsync_codec.multilayer.tree import Tree
from vtsync_codec.multilayer.vt import Table
from vtsync_codec.multilayer.windows import windows

# The largest table of moves: 32 MB, and a fraction of a second.
_MAX_CELLS = 1 << 21
_MAX_STATES = 1 << 16
# Patterns are sorted so many at a time, because there may be too many to list.
_SORTED_PATTERNS = 256


def locate(
    problem: Problem, hypotheses: Iterable[Hypothesis], layer: Layer, breadth: int | None
) -> Iterator[Hypothesis]:
    """Hypothesiss whose gaps are parts of this layer: all, or the `breadth` likeliest of each."""
    splits = (_split(problem, hypothesis, layer, breadth is not None) for hypothesis in hypotheses)
    if breadth is None:
        return chain.from_iterable(splits)
    if layer.first == 0:  # every block pattern gets its turn, whatever its number of edits
        return _fewest_gaps_first(chain.from_iterable(splits))
    return chain.from_iterable(islice(_fewest_gaps_first(each), breadth) for each in splits)


def _split(
    problem: Problem, hypothesis: Hypothesis, layer: Layer, best_only: bool
) -> Iterator[Hypothesis]:
    owed = problem.owed(hypothesis)[layer.first : layer.first + layer.width]
    if not hypothesis.gaps:
        return iter(() if any(owed.tolist()) else (hypothesis,))
    tree = _grow_tree(problem, hypothesis.gaps, layer, owed, best_only)
    return tree.leaves(hypothesis.fixes) if tree else iter(())


def _fewest_gaps_first(hypotheses: Iterator[Hypothesis]) -> Iterator[Hypothesis]:
    """Each open gap multiplies the work below it, so the quickest to refute go first."""
    while batch := list(islice(hypotheses, _SORTED_PATTERNS)):
        yield from sorted(batch, key=lambda hypothesis: len(hypothesis.gaps))


def _grow_tree(
    problem: Problem, gaps: Patches, layer: Layer, owed: Table, best_only: bool
) -> Tree | None:
    """The tree of splits with its dead ends cut off, or None if nothing is left of it."""
    counts: tuple[int, ...] = ()
    spans: list[int] = []
    size, gap_windows = 1, []
    for gap in gaps:
        start, stop, _, _, deletions, insertions, _ = gap
        counts += deletions, insertions
        size *= (deletions + 1) * (insertions + 1)
        spans += stop - start, start // layer.width
        gap_windows.append(windows(problem, gap, layer))
    if size > _MAX_STATES or size * layer.width > _MAX_CELLS:
        problem.work.complete = False
        return None
    problem.work.spend(15 + size * (layer.width + 10) * len(gaps) // 100)
    states = states_of(counts, size)
    tables = np.concatenate(gap_windows) if len(gaps) > 1 else gap_windows[0]
    cells = np.zeros((2, layer.width + 2, size), np.int64)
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
        moves, scores = cells.tolist()
        return Tree(problem, gaps, layer, owed, tables, states, moves, scores, best_only)
    return None
