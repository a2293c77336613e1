"""Steps 1 and 3: split each gap's edits among its parts, in every way that the syndromes allow.

In the first layer this finds the paper's block patterns, and in the second its chunk matrices.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from vtsync_codec.multilayer.draft import Draft, Patch
from vtsync_codec.multilayer.grid import Layer
from vtsync_codec.multilayer.moves import NONE, States, find_moves, states_of
from vtsync_codec.multilayer.problem import Problem
from vtsync_codec.multilayer.windows import windows

# The largest table of moves: 32 MB, and a fraction of a second.
_MAX_CELLS = 1 << 22
_MAX_STATES = 1 << 16


def locate(
    problem: Problem, drafts: Iterable[Draft], layer: Layer, trusting: bool
) -> Iterator[Draft]:
    """Drafts whose gaps are parts of this layer. If `trusting`, a matching constraint is sound."""
    for draft in drafts:
        owed = problem.owed(draft)[layer.first : layer.first + layer.width]
        if draft.gaps:
            for gaps in _split(problem, draft.gaps, layer, owed, trusting):
                yield Draft(draft.fixes, gaps)
        elif not any(owed):
            yield draft


def _split(
    problem: Problem, gaps: tuple[Patch, ...], layer: Layer, owed: list[int], trusting: bool
) -> Iterable[tuple[Patch, ...]]:
    counts: tuple[int, ...] = ()
    size = 1
    for gap in gaps:
        counts += gap.deletions, gap.insertions
        size *= (gap.deletions + 1) * (gap.insertions + 1)
    if size > _MAX_STATES or size * layer.width > _MAX_CELLS:
        problem.work.complete = False
        return ()
    problem.work.spend(15 + size * layer.width * len(gaps) // 100)
    states = states_of(counts, size)
    moves = np.zeros((layer.width + 2, size), np.int64)
    find_moves(
        np.array([windows(problem, gap, layer) for gap in gaps]),
        np.array([(gap.stop - gap.start, layer.offset(gap.start)) for gap in gaps]),
        np.array(owed),
        states.left,
        states.shifts,
        states.strides,
        layer.part_length,
        layer.modulus,
        problem.grid.q,
        problem.max_deletions,
        trusting,
        moves,
    )
    return _walk(problem, gaps, layer, states, moves.tolist()) if moves[0, -1] else ()


def _walk(
    problem: Problem, gaps: tuple[Patch, ...], layer: Layer, states: States, moves: list[list[int]]
) -> Iterator[tuple[Patch, ...]]:
    """Every path through the table, depth first, trying the fewest edits first."""
    part_length = layer.part_length
    stack: list[tuple[int, int, tuple[Patch, ...]]] = [(0, states.size - 1, ())]
    while stack:
        part, state, found = stack.pop()
        if state == 0:
            yield found
            continue
        while moves[part][state] == NONE:
            part += 1
        allowed, live, steps = moves[part][state], moves[part + 1], states.steps(state)
        problem.work.spend(2 + len(steps))
        for move, next_state, taken in steps:
            if allowed & move and live[next_state]:
                parts = found
                for index, shift, deletions, insertions in taken:
                    gap = gaps[index]
                    start = gap.start + part * part_length
                    stop = min(start + part_length, gap.stop)
                    if deletions > stop - start:
                        break
                    y_start = gap.y_start + part * part_length + shift
                    y_stop = y_start + stop - start - deletions + insertions
                    parts += (Patch(start, stop, y_start, y_stop, deletions, insertions),)
                else:
                    stack.append((part + 1, next_state, parts))
