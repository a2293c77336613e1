"""Prunes the tree of steps 1 and 3 before it is walked.

The walk passes a layer's constraints in order, and gives each some of the edits that the gaps have
left. Those counts are its state: they alone say where the next parts begin in Y. So the tree
folds into a table of constraints by states, and one backward pass finds the moves that can reach
the end. Most wrong hypotheses have none.

Two rules prune a constraint whose windows in Y match its syndrome. Both rest on the VT property:
two words with one syndrome are equal, or else more than a deletion and an insertion apart.

- It does not have exactly one edit. Its windows would equal X, so the edit lies in a run that
  crosses the border, and we always count such an edit in the later part. This holds only if every
  gap has room for its edits in later parts, which is the condition that the paper's rule lacks.
- It does not have just a deletion and an insertion in one part. They would cancel, and the search
  with two edits fewer finds the same X.
"""

from vtsync_codec.base.jit import lean_kernel
from vtsync_codec.multilayer.states import NONE, ONE, PAIR, SEVERAL
from vtsync_codec.multilayer.vt import Table
from vtsync_codec.multilayer.windows import EXACT, LONG, MARKS, SHARE, SHORT

# A cell is a constraint and a state, numbered constraint * states + state. It has its moves, the
# best score of a way to the end (0 if there is none), and the first cell on from it, itself
# included, at which an edit can be placed (0 if no edit is left).
MOVES, SCORE, CHOICE = range(3)
# A constraint scores if it matches with no edit, and less if it does with edits at its start.
CLEAN_SCORE, SLID_SCORE = 2, 1
# What is known of each gap: the index of its windows, their row while the gap's shift is 0, its
# length, and where its parts lie in their constraints.
INDEX, ROW, LENGTH, OFFSET = range(4)
GAP_FIELDS = 4


@lean_kernel
def find_moves(
    windows: Table,
    gaps: Table,
    residual: Table,
    first: int,
    states: Table,
    part_length: int,
    modulus: int,
    q: int,
    out: Table,
) -> bool:
    """Fill out[field, constraint, state], and say whether there is any way through.

    The layer's constraints begin at residual[first]. `states` is `States.table`.
    """
    left, shifts, strides = states[0], states[1], states[2, 0]
    width, size = windows.shape[2], len(left)
    out[SCORE, width, 0] = 1
    # The last row holds the best score of arriving at a state with edits, at any state that is one
    # or more edits on from it, and at any that is two or more on.
    arriving, below, far_below = out[0, width + 1], out[1, width + 1], out[2, width + 1]
    for part in range(width - 1, -1, -1):
        for state in range(size):
            one_away = two_away = three_away = 0  # the best scores at least so many edits on
            for count in range(len(strides)):
                if left[state, count]:
                    lesser = state - strides[count]
                    three_away = max(three_away, far_below[lesser])
                    two_away = max(two_away, below[lesser])
                    one_away = max(one_away, max(two_away, arriving[lesser]))
            ahead = out[SCORE, part + 1, state]
            arriving[state], below[state], far_below[state] = ahead, one_away, two_away
            if not (ahead or one_away):
                continue

            missing = residual[first + part]
            room = part_length  # the least that any gap has of X beyond what its edits need
            for gap in range(len(gaps) // GAP_FIELDS):
                at, deletions = GAP_FIELDS * gap, left[state, 2 * gap]
                row = gaps[at + ROW] + shifts[state, gap]
                missing -= windows[gaps[at + INDEX], row, part, EXACT, SHARE]
                if deletions or left[state, 2 * gap + 1]:
                    room = min(room, gaps[at + LENGTH] - part * part_length - max(deletions, 1))
            if room < 0:
                continue

            matches, best = missing % modulus == 0, two_away
            if matches and two_away > three_away:
                best = max(three_away, _two_but_no_pair(state, left, strides, arriving))
            moves = 0 if not best else SEVERAL if matches else SEVERAL | PAIR
            if matches and room == part_length:
                if ahead:
                    moves, best = moves | NONE, max(best, ahead + CLEAN_SCORE)
                    arriving[state] += SLID_SCORE
            else:
                for count in range(len(strides)):
                    if not (left[state, count] and arriving[state - strides[count]]):
                        continue
                    at, inserted = GAP_FIELDS * (count // 2), count % 2
                    index, row = gaps[at + INDEX], gaps[at + ROW] + shifts[state, count // 2]
                    kind = LONG if inserted else SHORT
                    change = missing + windows[index, row, part, EXACT, SHARE]
                    change -= windows[index, row, part, kind, SHARE]
                    change = (-change if inserted else change) % modulus // (q if q > 2 else 1)
                    # One edit moves the marks after it by one place, and may add or drop its own.
                    marks, offset = windows[index, row, part, kind, MARKS], gaps[at + OFFSET]
                    if change <= marks or offset + marks <= change <= offset + part_length + 1:
                        moves |= ONE << count
                        best = max(best, arriving[state - strides[count]])
            out[MOVES, part, state], out[SCORE, part, state] = moves, best
            passes = moves == NONE or not state
            out[CHOICE, part, state] = (
                out[CHOICE, part + 1, state] if passes else part * size + state
            )
    return bool(out[SCORE, 0, size - 1])


@lean_kernel
def _two_but_no_pair(state: int, left: Table, strides: Table, arriving: Table) -> int:
    """The best score of arriving anywhere from `state` with two edits that are not a PAIR."""
    best = 0
    for first in range(len(strides)):
        if left[state, first]:
            lesser = state - strides[first]
            for second in range(first, len(strides)):
                if left[lesser, second] and second != first ^ 1:
                    best = max(best, arriving[lesser - strides[second]])
    return best
