"""The states of the walk in steps 1 and 3: how many edits each gap has left to place."""

from functools import lru_cache

import numpy as np

from vtsync_codec.base.jit import kernel
from vtsync_codec.multilayer.vt import Table

# The kinds of move, as bits of a set. A PAIR is a deletion and an insertion in one part. One edit,
# taken from count c, is ONE << c.
NONE, SEVERAL, PAIR, ONE = 1, 2, 4, 8

Taken = tuple[int, int, int]  # a gap, and the deletions and insertions taken from it
Move = tuple[int, int, list[Taken]]  # its kind, how far it lowers the state, and what it takes

# Few edits have few numberings, and those are kept from one decode to the next.
_SMALL_STATES = 512


class States:
    """Numbers the counts that gaps can have left: deletions and insertions, gap after gap.

    The edits that a move takes are numbered in the same way, so a move is a subtraction.
    """

    def __init__(self, counts: tuple[int, ...]) -> None:
        self.table = number_states(np.array(counts))
        self.size = self.table.shape[1]
        self._left, self._shifts = self.table[0], self.table[1, :, : len(counts) // 2]
        self._known: dict[int, tuple[list[int], list[Move]]] = {}
        self._moves: dict[int, Move] = {}

    def describe(self, state: int) -> tuple[list[int], list[Move]]:
        """Each gap's shift in a state, and every move from it, those with the most edits first."""
        if (known := self._known.get(state)) is None:
            takes = np.flatnonzero((self._left[: state + 1] <= self._left[state]).all(axis=1))
            takes = takes[np.argsort(-self._left[takes].sum(axis=1), kind="stable")]
            moves = [self._moves.get(take) or self._move(take) for take in takes.tolist()]
            known = self._known[state] = self._shifts[state].tolist(), moves
        return known

    def _move(self, take: int) -> Move:
        counts = self._left[take].tolist()
        by_gap = enumerate(zip(counts[::2], counts[1::2], strict=True))
        taken = [(gap, *edits) for gap, edits in by_gap if any(edits)]
        if sum(counts) <= 1:
            kind = ONE << counts.index(1) if taken else NONE
        else:
            kind = PAIR if sum(counts) == 2 and taken[0][1:] == (1, 1) else SEVERAL
        self._moves[take] = kind, take, taken
        return self._moves[take]


_small_states = lru_cache(maxsize=256)(States)


def states_of(counts: tuple[int, ...], size: int) -> States:
    return _small_states(counts) if size <= _SMALL_STATES else States(counts)


@kernel
def number_states(counts: Table) -> Table:
    """Three planes: the counts of each state, each gap's shift in it, and a row of strides."""
    size = 1
    for count in counts:
        size *= count + 1
    table, stride = np.zeros((3, size, len(counts)), np.int64), size
    for at in range(len(counts)):
        stride //= counts[at] + 1
        table[2, 0, at], left, run = stride, 0, 0
        for state in range(size):
            table[0, state, at] = left
            table[1, state, at // 2] += (counts[at] - left) * (1 if at % 2 else -1)
            run += 1
            if run == stride:
                left, run = left + 1 if left < counts[at] else 0, 0
    return table
