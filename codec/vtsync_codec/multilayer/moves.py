"""Prunes the tree of steps 1 and 3 before it is walked.

The walk passes a layer's constraints in order, and gives each some of the edits that the gaps have
left. Those counts are its state: they alone say where the next parts begin in Y. So the tree
folds into a table of constraints by states, and one backward pass finds the moves that can reach
the end. Most wrong hypotheses have none.

An edit in a run that crosses a border could be charged to either side. We always charge it to the
later part. Then a constraint whose windows match its syndrome never has exactly one edit: by the
VT property the windows would equal X, and the edit could wait. That holds only if every gap is able
to put its edits off, and that condition is what the paper's rule lacks.
"""

from functools import lru_cache
from itertools import product
from math import prod

import numpy as np

from vtsync_codec.base.jit import kernel
from vtsync_codec.multilayer.vt import Table
from vtsync_codec.multilayer.windows import EXACT, LONG, MARKS, SHARE, SHORT

# A cell has its moves, and the best score of a way from it to the end, which is 0 if there is none.
MOVES, SCORE = range(2)
# A constraint scores if it matches with no edit, and less if it does with edits at its start.
CLEAN_SCORE, SLID_SCORE = 2, 1
# Moves are a set of these bits. One edit, taken from count c, is ONE << c.
NONE, SEVERAL, ONE = 1, 2, 4

Taken = tuple[int, int, int, int]  # a gap, its shift so far, and the deletions and insertions taken
Step = tuple[int, int, list[Taken]]  # a move, the next state, and what each gap gives

# Few edits have few numberings, and those are kept from one decode to the next.
_SMALL_STATES = 128


class States:
    """Numbers the counts that gaps can have left: deletions and insertions, gap after gap."""

    def __init__(self, counts: tuple[int, ...]) -> None:
        self._strides = [prod(count + 1 for count in counts[at + 1 :]) for at in range(len(counts))]
        self.strides = np.array(self._strides, np.int64)
        self.size = self._strides[0] * (counts[0] + 1)
        self.left = np.arange(self.size)[:, None] // self.strides % (np.array(counts) + 1)
        used = self.left[-1] - self.left
        self.shifts = used[:, 1::2] - used[:, ::2]
        self._steps: dict[int, list[Step]] = {}

    def steps(self, state: int) -> list[Step]:
        """Every way on from a state, those that take the most edits first."""
        if (steps := self._steps.get(state)) is None:
            left = self.left[state].tolist()
            takes = sorted(product(*(range(count + 1) for count in left)), key=sum, reverse=True)
            steps = [self._step(state, take) for take in takes]
            if self.size <= _SMALL_STATES:
                self._steps[state] = steps
        return steps

    def _step(self, state: int, take: tuple[int, ...]) -> Step:
        edits = sum(take)
        move = NONE if edits == 0 else ONE << take.index(1) if edits == 1 else SEVERAL
        taken = [
            (at // 2, int(self.shifts[state, at // 2]), take[at], take[at + 1])
            for at in range(0, len(take), 2)
            if take[at] or take[at + 1]
        ]
        return move, state - sum(map(int.__mul__, take, self._strides)), taken


_small_states = lru_cache(maxsize=256)(States)


def states_of(counts: tuple[int, ...], size: int) -> States:
    return _small_states(counts) if size <= _SMALL_STATES else States(counts)


@kernel
def find_moves(
    tables: Table,
    spans: Table,
    owed: Table,
    left: Table,
    shifts: Table,
    strides: Table,
    part_length: int,
    modulus: int,
    q: int,
    max_deletions: int,
    out: Table,
) -> bool:
    """Fill out[MOVES or SCORE, constraint, state], and say whether there is any way through.

    Each gap has a table of windows, and two numbers in `spans`: its length, and the offset of its
    parts in their constraints.
    """
    width = len(owed)
    out[SCORE, width, 0] = 1
    # Two spare rows hold the best score of arriving at a state with edits, and at any lesser state.
    arriving, below = out[MOVES, width], out[MOVES, width + 1]
    for part in range(width - 1, -1, -1):
        for state in range(len(left)):
            one_away = two_away = 0  # the best scores at least one edit away, and at least two
            for count in range(len(strides)):
                if left[state, count]:
                    lesser = state - strides[count]
                    two_away = max(two_away, below[lesser])
                    one_away = max(one_away, max(two_away, arriving[lesser]))
            ahead = out[SCORE, part + 1, state]
            arriving[state], below[state] = ahead, one_away
            if not (ahead or one_away):
                continue

            missing = owed[part]
            room = part_length  # the least that any gap has of X beyond what its edits need
            for gap in range(len(tables)):
                missing -= tables[gap, max_deletions + shifts[state, gap], part, EXACT, SHARE]
                deletions = left[state, 2 * gap]
                if deletions or left[state, 2 * gap + 1]:
                    room = min(room, spans[2 * gap] - part * part_length - max(deletions, 1))
            if room < 0:
                continue

            moves, best = SEVERAL if two_away else 0, two_away
            if room == part_length and missing % modulus == 0:
                if ahead:
                    moves, best = moves | NONE, max(best, ahead + CLEAN_SCORE)
                    arriving[state] += SLID_SCORE
            else:
                for count in range(len(strides)):
                    if not (left[state, count] and arriving[state - strides[count]]):
                        continue
                    gap, inserted = count // 2, count % 2
                    row, kind = max_deletions + shifts[state, gap], LONG if inserted else SHORT
                    change = missing + tables[gap, row, part, EXACT, SHARE]
                    change -= tables[gap, row, part, kind, SHARE]
                    change = (-change if inserted else change) % modulus // (q if q > 2 else 1)
                    # One edit moves the marks after it by one place, and may add or drop its own.
                    marks, offset = tables[gap, row, part, kind, MARKS], spans[2 * gap + 1]
                    if change <= marks or offset + marks <= change <= offset + part_length + 1:
                        moves |= ONE << count
                        best = max(best, arriving[state - strides[count]])
            out[MOVES, part, state], out[SCORE, part, state] = moves, best
    return bool(out[SCORE, 0, -1])
