"""A shortcut through steps 1 to 3, for a sequence that is short enough to be held whole.

Most block patterns have no chunk matrix at all, and making each into a hypothesis only to refute it
is most of a search. So a kernel walks the tree of step 1, repairs single edits as step 2 does, and
asks `find_moves` about step 3. It stops only at the patterns that go on. The search is the same
without this file, and finds the same lists.
"""

from collections.abc import Iterator
from itertools import repeat

import numpy as np
from numpy.typing import NDArray

from vtsync_codec.base.jit import kernel
from vtsync_codec.multilayer.hypothesis import Hypothesis, Splice, Splices
from vtsync_codec.multilayer.moves import GAP_FIELDS, MOVES, SCORE, find_moves
from vtsync_codec.multilayer.problem import Problem
from vtsync_codec.multilayer.states import NONE, ONE, PAIR, SEVERAL, States, number_states
from vtsync_codec.multilayer.vt import Table, find_edit, subtract_shares

Array = NDArray[np.uint8]

# Stands for a pattern that step 3 is known to refute, so that steps 1 and 2 still count it.
REFUTED = Hypothesis((), ())

# A path has a row for each block: the state before it, the number of the edits that it takes, their
# counts, and the place and symbol of its repair. The last row holds the block that the walk is at.
_STATE, _TAKE, _DELETIONS, _INSERTIONS, _PLACE, _SYMBOL = range(6)
# The kernel returns after so many steps of work, to have them counted.
_STEPS_PER_CALL = 2000
# A pattern with more states than this is left to `locate`, which bounds them.
_MOST_STATES = 4096


def block_patterns(
    problem: Problem, states: States, cells: Table, chunk_windows: Table
) -> Iterator[Hypothesis]:
    """The leaves of the tree of step 1, whose cells `find_moves` has filled."""
    grid = problem.grid
    y, x = np.frombuffer(problem.y[0 : problem.stale.size], np.uint8), np.empty(problem.length, "B")
    path = np.zeros((grid.layers[0].width + 2, 6), np.int64)
    path[0, _STATE], path[0, _TAKE] = states.size - 1, -1
    while path[-1, 0] >= 0:
        residual = np.empty_like(problem.syndromes)
        goes_on, refuted, steps = _walk(
            y, x, path, states.table, cells, problem.syndromes, grid.table, grid.q,
            chunk_windows, problem.max_deletions, residual,
        )  # fmt: skip
        problem.work.spend(steps)
        yield from repeat(REFUTED, refuted)
        if goes_on:
            yield _hypothesis(problem, path[:-2].tolist(), residual)


def _hypothesis(problem: Problem, path: list[list[int]], residual: Table) -> Hypothesis:
    fixes: Splices = ()
    gaps: Splices = ()
    length, shift = problem.grid.layers[0].part_length, 0
    for block, (_, take, deleted, inserted, place, symbol) in enumerate(path):
        if not take:
            continue
        if deleted + inserted == 1:
            at, text = block * length + place, bytes([symbol] * deleted)
            fixes += (Splice(at, at + deleted, at + shift, at + shift + inserted, text=text),)
        else:
            start, stop = block * length, min((block + 1) * length, problem.length)
            y_stop = stop + shift + inserted - deleted
            gaps += (Splice(start, stop, start + shift, y_stop, deleted, inserted),)
        shift += inserted - deleted
    return Hypothesis(fixes, gaps, residual)


@kernel
def _walk(
    y: Array,
    x: Array,
    path: Table,
    states: Table,
    cells: Table,
    syndromes: Table,
    layers: Table,
    q: int,
    chunk_windows: Table,
    max_deletions: int,
    residual: Table,
) -> tuple[bool, int, int]:
    """Go on along `path`, writing X with zeros in its gaps, to a pattern that step 3 can split.

    Returns whether it is at one, the patterns refuted on the way, and the steps of work.
    """
    blocks, length, modulus = layers[0, 0], layers[0, 1], layers[0, 2]
    left, shifts = states[0], states[1]
    sums = np.empty((len(x) // layers[-1, 1] + 3, 3), np.int64)
    block, goes_on, refuted, tenths = path[-1, 0], False, 0, 0
    while block >= 0 and not goes_on and tenths < 10 * _STEPS_PER_CALL:
        if block == blocks:
            residual[:] = syndromes
            subtract_shares(x, len(x), 0, layers, q, sums, residual)  # type: ignore[arg-type]
            goes_on, work = _splits(path, len(x), layers, q, chunk_windows, max_deletions, residual)
            refuted, tenths, block = (
                refuted + (not goes_on),
                tenths + work + len(x) // 20,
                block - 1,
            )
            continue
        state, take = path[block, _STATE], path[block, _TAKE] + 1
        path[block, _TAKE] = take
        if take > state:
            block -= 1
            continue
        deleted, inserted = left[take, 0], left[take, 1]
        edits = deleted + inserted
        move = ONE << inserted if edits == 1 else PAIR if deleted == inserted == 1 else SEVERAL
        if deleted > left[state, 0] or inserted > left[state, 1]:
            continue
        if not cells[MOVES, block, state] & (move if edits else NONE):
            continue
        start, stop = min(block * length, len(x)), min((block + 1) * length, len(x))
        if deleted > stop - start or not cells[SCORE, block + 1, state - take]:
            continue

        tenths += 3 + length // 30
        text = y[start + shifts[state, 0] : stop + shifts[state - take, 0]]
        place, symbol = len(text), 0
        if edits == 1:
            target = syndromes[block]
            place, symbol = find_edit(text, 0, len(text), inserted, target, 0, modulus, q)  # type: ignore[arg-type]
            if place < 0:
                continue
        for at in range(stop - start):
            if edits > 1:
                x[start + at] = 0
            elif deleted and at == place:
                x[start + at] = symbol
            else:
                x[start + at] = text[at if at < place else at + inserted - deleted]
        path[block, _DELETIONS], path[block, _INSERTIONS] = deleted, inserted
        path[block, _PLACE], path[block, _SYMBOL] = place, symbol
        block += 1
        path[block, _STATE], path[block, _TAKE] = state - take, -1
    path[-1, 0] = block
    return goes_on, refuted, tenths // 10


@kernel
def _splits(
    path: Table,
    x_length: int,
    layers: Table,
    q: int,
    windows: Table,
    max_deletions: int,
    residual: Table,
) -> tuple[bool, int]:
    """Whether step 3 can split a pattern's gaps, and the tenths of a step that it took to tell."""
    blocks, length = layers[0, 0], layers[0, 1]
    width, part_length, modulus, first = layers[1, 0], layers[1, 1], layers[1, 2], layers[1, 3]
    fields, counts = np.empty(GAP_FIELDS * blocks, np.int64), np.empty(2 * blocks, np.int64)
    gaps, size, row = 0, 1, max_deletions
    for block in range(blocks):
        deleted, inserted = path[block, _DELETIONS], path[block, _INSERTIONS]
        if deleted + inserted > 1:
            at, gap_length = GAP_FIELDS * gaps, min(length, x_length - block * length)
            fields[at], fields[at + 1] = block, row
            fields[at + 2], fields[at + 3] = gap_length, block * part_length
            counts[2 * gaps], counts[2 * gaps + 1] = deleted, inserted
            gaps, size = gaps + 1, min(size * (deleted + 1) * (inserted + 1), _MOST_STATES + 1)
        row += inserted - deleted
    if not gaps or size > _MOST_STATES:
        return True, 10
    states, cells = number_states(counts[: 2 * gaps]), np.zeros((3, width + 2, size), np.int64)
    fields = fields[: GAP_FIELDS * gaps]
    splits = find_moves(windows, fields, residual, first, states, part_length, modulus, q, cells)
    return splits, 10 + size * (width + 10) * gaps // 10
