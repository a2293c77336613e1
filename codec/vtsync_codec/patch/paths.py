"""The cheapest known path to each place of a window, and what its pieces cost.

A path is a chain of pieces, each a copy or a gap of new bytes. A copy follows one diagonal, given
by its shift from the window to the reference, and may differ from the reference here and there.
"""

import numpy as np
from numpy.typing import NDArray

from vtsync_codec.base.jit import inline_kernel, lean_kernel
from vtsync_codec.patch.seeds import Int, Numbers

# Row i has the cost of the cheapest path to place i, and that path's last piece. The shift of a gap
# is that of the copy before it.
Paths = NDArray[np.int32]
COST, START, SHIFT, IS_COPY = range(4)
# The shift of the last long copy, and its end in the reference. Paths tend to return there.
Home = tuple[int, int]

# Costs are estimates in bits. The size of a patch changes little with any of them.
NEW_BYTE, GAP = 6, 4
FIRST_DIFFERENCE, NEXT_DIFFERENCE = 13, 9
REPEAT_DISCOUNT = 7  # for a difference that the same copy has had lately
COPY, _RETURN_HOME = 15, 4


@inline_kernel
def record(paths: Paths, at: Int, cost: Int, start: Int, shift: Int, is_copy: Int) -> None:
    paths[at, COST], paths[at, START] = cost, start
    paths[at, SHIFT], paths[at, IS_COPY] = shift, is_copy


@inline_kernel
def last_end(paths: Paths, at: Int) -> Int:
    """Where in the reference the last copy of the path to this place ends."""
    return (at if paths[at, IS_COPY] else paths[at, START]) + paths[at, SHIFT]


@inline_kernel
def cost_to_enter(paths: Paths, at: Int, shift: Int, home: Home) -> Int:
    """The cost of the cheapest path that starts a copy here."""
    from_last = min(abs(shift - paths[at, SHIFT]), abs(at + shift - last_end(paths, at)))
    from_home = min(abs(shift - home[0]), abs(at + shift - home[1]))
    return paths[at, COST] + COPY + min(_move(from_last), _move(from_home) + _RETURN_HOME)


@inline_kernel
def _move(distance: Int) -> int:
    cost = 2 if distance else 0
    while distance:
        distance >>= 1
        cost += 1
    return cost


@lean_kernel
def trace_back(paths: Paths, copies: Numbers) -> int:
    """List the copies of the path to the end, the last one first, and count them."""
    at, count = len(paths) - 1, 0
    while at:
        start = paths[at, START]
        if paths[at, IS_COPY]:
            copies[count, 0], copies[count, 1], copies[count, 2] = start, at, paths[at, SHIFT]
            count += 1
        at = start
    return count
