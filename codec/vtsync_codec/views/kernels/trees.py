"""Code lengths from symbol counts. Encoders differ in how they break ties and cap the length.

Each builder fills `lengths`, which starts as zeros, and gives at least one symbol a code.
"""

import cython

from vtsync_codec.base.kinds import Integers, i64
from vtsync_codec.views.kernels.memory import integers
from vtsync_codec.views.kernels.tokens import SYMBOLS

# A node's weight is its count, and below that its height, so that the lower tree wins a tie.
_HEIGHT_BITS = 8
_HEIGHT_MASK = (1 << _HEIGHT_BITS) - 1
# A tree has no more nodes than this. Leaves are numbered by their symbols, and inner nodes follow.
_NODES = 2 * SYMBOLS


def heap_lengths(counts: Integers, cap: i64, lengths: Integers) -> None:
    """Build a tree from a binary heap, as zlib, gzip, Info-ZIP and their descendants do."""
    order = _merge_by_heap(counts)
    depths: Integers = integers(_NODES)
    leaves: Integers = integers(cap + 1)
    too_deep: i64 = 0
    for index in range(len(order) - 1, -1, -1):
        node, depth = order[index], depths[SYMBOLS + index // 2] + 1
        too_deep += depth > cap
        depths[node] = min(depth, cap)
        leaves[depths[node]] += node < SYMBOLS
    for _ in range(0, too_deep, 2):
        leaves[_take_deepest(leaves, cap - 1) + 1] += 2
        leaves[cap] -= 1
    for node in order:
        if node < SYMBOLS:
            lengths[node] = _take_deepest(leaves, cap) if too_deep else depths[node]


def sorted_lengths(counts: Integers, cap: i64, lengths: Integers) -> None:
    """Build a tree from a queue of sorted leaves and one of inner nodes, as libdeflate does."""
    order = _rarest_first(counts)
    used = len(order)
    if used < 2:
        lengths[0] = lengths[max(order[0], 1) if used else 1] = 1
        return

    weights: Integers = integers(used)
    parents: Integers = integers(used)
    leaf = inner = 0
    for node in range(used - 1):
        for _ in range(2):
            if leaf < used and (inner == node or counts[order[leaf]] <= weights[inner]):
                weights[node] += counts[order[leaf]]
                leaf += 1
            else:
                weights[node] += weights[inner]
                parents[inner], inner = node, inner + 1

    # From the root down, each inner node turns a leaf into two that are one level deeper.
    depths: Integers = integers(used)
    leaves: Integers = integers(cap + 1)
    leaves[1] = 2
    for node in range(used - 3, -1, -1):
        depths[node] = depths[parents[node]] + 1
        leaves[_take_deepest(leaves, min(depths[node], cap - 1)) + 1] += 2
    for symbol in order:
        lengths[symbol] = _take_deepest(leaves, cap)


def merged_lengths(counts: Integers, cap: i64, lengths: Integers) -> None:
    """Build a tree by package-merge, as Go does. A package wins a tie."""
    order = _rarest_first(counts)
    used = len(order)
    if used < 2:
        lengths[order[0] if used else 0] = 1
        return

    # Each level merges the leaves with the packages of two items of the level below.
    # The two arrays have a row for each level.
    weights: Integers = integers((cap + 1) * _NODES)
    leaves_before: Integers = integers((cap + 1) * _NODES)
    size: i64 = 0
    for level in range(1, cap + 1):
        row, packages, leaf = level * _NODES, size // 2, 0
        size = used + packages
        for item in range(size):
            pair = row - _NODES + 2 * (item - leaf)
            weight = weights[pair] + weights[pair + 1]
            if leaf < used and (item - leaf == packages or counts[order[leaf]] < weight):
                weight, leaf = counts[order[leaf]], leaf + 1
            weights[row + item], leaves_before[row + item + 1] = weight, leaf
    taken = 2 * used - 2
    for level in range(cap, 0, -1):
        leaves = leaves_before[level * _NODES + taken]
        for leaf in range(leaves):
            lengths[order[leaf]] += 1
        taken = 2 * (taken - leaves)


@cython.cfunc
def _merge_by_heap(counts: Integers) -> Integers:
    """The nodes as they leave the heap. Those at 2k and 2k + 1 have the parent SYMBOLS + k."""
    heap: Integers = integers(SYMBOLS)
    weights: Integers = integers(_NODES)
    size: i64 = 0
    last: i64 = -1
    for symbol in range(len(counts)):
        if counts[symbol]:
            size, last = size + 1, symbol
            heap[size], weights[symbol] = symbol, counts[symbol] << _HEIGHT_BITS
    while size < 2:
        spare = last + 1 if last < 2 else 0
        size, last = size + 1, max(last, spare)
        heap[size], weights[spare] = spare, 1 << _HEIGHT_BITS
    for place in range(size // 2, 0, -1):
        _sink(heap, size, place, weights)

    order: Integers = integers(2 * size - 2)
    for merged in range(size - 1):
        first = heap[1]
        heap[1], size = heap[size], size - 1
        _sink(heap, size, 1, weights)
        order[2 * merged], order[2 * merged + 1] = first, heap[1]
        left, right = weights[first], weights[heap[1]]
        heap[1] = SYMBOLS + merged
        weights[heap[1]] = left + right - min(left & _HEIGHT_MASK, right & _HEIGHT_MASK) + 1
        _sink(heap, size, 1, weights)
    return order


@cython.cfunc
@cython.inline
def _sink(heap: Integers, size: i64, place: i64, weights: Integers) -> None:
    node = heap[place]
    while 2 * place <= size:
        child = 2 * place
        if child < size and weights[heap[child + 1]] <= weights[heap[child]]:
            child += 1
        if weights[node] <= weights[heap[child]]:
            break
        heap[place], place = heap[child], child
    heap[place] = node


@cython.cfunc
@cython.inline
def _take_deepest(leaves: Integers, depth: i64) -> i64:
    """Remove the deepest leaf down to `depth` from the counts by depth, and return its depth."""
    while not leaves[depth]:
        depth -= 1
    leaves[depth] -= 1
    return depth


@cython.cfunc
def _rarest_first(counts: Integers) -> Integers:
    """The symbols that occur. Of two with the same count, the lower comes first."""
    order: Integers = integers(len(counts))
    used: i64 = 0
    for symbol in range(len(counts)):
        if counts[symbol]:
            place, used = used, used + 1
            while place and counts[order[place - 1]] > counts[symbol]:
                order[place], place = order[place - 1], place - 1
            order[place] = symbol
    occurring: Integers = order[:used]
    return occurring
