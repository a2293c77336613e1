"""The states of the walk in steps 1 and 3: how many edits each gap has left to place."""

from functools import lru_cache
from math import prod

import numpy as np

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
        strides = [prod(count + 1 for count in counts[at + 1 :]) for at in range(len(counts))]
        self.size = strides[0] * (counts[0] + 1)
        # For kernels: the counts of each state, the shift of each gap in it, and the strides.
        self.table = np.zeros((3, self.size, len(counts)), np.int64)
        self._left, self._shifts = self.table[0], self.table[1, :, : len(counts) // 2]
        self._left[:] = np.arange(self.size)[:, None] // strides % (np.array(counts) + 1)
        used = self._left[-1] - self._left
        self._shifts[:] = used[:, 1::2] - used[:, ::2]
        self.table[2, 0] = strides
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


_small_states = lru_cache(maxsize=1024)(States)


def states_of(counts: tuple[int, ...], size: int) -> States:
    return _small_states(counts) if size <= _SMALL_STATES else States(counts)
