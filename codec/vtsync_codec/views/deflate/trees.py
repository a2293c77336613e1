"""Code lengths from symbol counts. Encoders differ in how they break ties and cap the length.

Each builder fills `lengths`, which starts as zeros, and gives at least one symbol a code.
"""

import numpy as np

from vtsync_codec.base.jit import kernel, lean_kernel
from vtsync_codec.views.deflate.huffman import LONGEST_CODE
from vtsync_codec.views.deflate.tokens import SYMBOLS, Integers, integer

# A node's weight is its count, and below that its height, so that the lower tree wins a tie.
_HEIGHT_BITS = 8
_HEIGHT_MASK = (1 << _HEIGHT_BITS) - 1


@lean_kernel
def _sink(heap: Integers, size: int, place: int, weights: Integers) -> None:
    node = heap[place]
    while 2 * place <= size:
        child = 2 * place
        if child < size and weights[heap[child + 1]] <= weights[heap[child]]:
            child += 1
        if weights[node] <= weights[heap[child]]:
            break
        heap[place], place = heap[child], child
    heap[place] = node


@kernel
def heap_lengths(counts: Integers, cap: int, lengths: Integers) -> None:
    """As zlib, gzip, Info-ZIP and their descendants build a tree: from a binary heap."""
    heap, weights = np.zeros(SYMBOLS, np.int32), np.zeros(2 * SYMBOLS, np.int32)
    size, last, top = integer(0), -1, integer(1)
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

    # Nodes are listed as they leave the heap. Those at 2k and 2k + 1 have parent SYMBOLS + k.
    order, listed = np.zeros(2 * SYMBOLS, np.int32), 0
    while size > 1:
        first = heap[1]
        heap[1], size = heap[size], size - 1
        _sink(heap, size, top, weights)
        order[listed], order[listed + 1] = first, heap[1]
        left, right = weights[first], weights[heap[1]]
        heap[1] = SYMBOLS + listed // 2
        weights[heap[1]] = left + right - min(left & _HEIGHT_MASK, right & _HEIGHT_MASK) + 1
        _sink(heap, size, top, weights)
        listed += 2

    depths, leaves = np.zeros(2 * SYMBOLS, np.int32), np.zeros(LONGEST_CODE + 1, np.int32)
    too_deep = 0
    for index in range(listed - 1, -1, -1):
        node, depth = order[index], depths[SYMBOLS + index // 2] + 1
        too_deep += depth > cap
        depths[node] = min(depth, cap)
        leaves[depths[node]] += node < SYMBOLS
    for _ in range(0, too_deep, 2):
        depth = cap - 1
        while not leaves[depth]:
            depth -= 1
        leaves[depth] -= 1
        leaves[depth + 1] += 2
        leaves[cap] -= 1
    depth = cap
    for index in range(listed):
        if order[index] < SYMBOLS:
            while not leaves[depth]:
                depth -= 1
            leaves[depth] -= 1
            lengths[order[index]] = depth if too_deep else depths[order[index]]


@lean_kernel
def _sort_symbols(counts: Integers, order: Integers) -> int:
    """List the symbols that occur, the rarest first and then the lowest, and count them."""
    used = 0
    for symbol in range(len(counts)):
        if counts[symbol]:
            place, used = used, used + 1
            while place and counts[order[place - 1]] > counts[symbol]:
                order[place], place = order[place - 1], place - 1
            order[place] = symbol
    return used


@kernel
def sorted_lengths(counts: Integers, cap: int, lengths: Integers) -> None:
    """As libdeflate builds a tree: from a queue of sorted leaves and a queue of inner nodes."""
    order = np.zeros(SYMBOLS, np.int32)
    used = _sort_symbols(counts, order)
    if used < 2:
        lengths[0] = lengths[max(order[0], 1)] = 1
        return

    weights, parents = np.zeros(SYMBOLS, np.int32), np.zeros(SYMBOLS, np.int32)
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
    depths, leaves = np.zeros(SYMBOLS, np.int32), np.zeros(LONGEST_CODE + 1, np.int32)
    leaves[1] = 2
    for node in range(used - 3, -1, -1):
        depths[node] = depths[parents[node]] + 1
        depth = min(depths[node], cap - 1)
        while not leaves[depth]:
            depth -= 1
        leaves[depth] -= 1
        leaves[depth + 1] += 2
    depth = cap
    for index in range(used):
        while not leaves[depth]:
            depth -= 1
        leaves[depth] -= 1
        lengths[order[index]] = depth


@kernel
def merged_lengths(counts: Integers, cap: int, lengths: Integers) -> None:
    """As Go builds a tree: by package-merge, where a package wins a tie."""
    order = np.zeros(SYMBOLS, np.int32)
    used = _sort_symbols(counts, order)
    if used < 2:
        lengths[order[0]] = 1
        return

    # Each level merges the leaves with the packages of two items of the level below.
    weights = np.zeros((cap + 1, 2 * SYMBOLS), np.int32)
    leaves_before = np.zeros((cap + 1, 2 * SYMBOLS), np.int32)
    size = 0
    for level in range(1, cap + 1):
        below, packages, leaf = weights[level - 1], size // 2, 0
        size = used + packages
        for item in range(size):
            package = item - leaf
            weight = below[2 * package] + below[2 * package + 1]
            if leaf < used and (package == packages or counts[order[leaf]] < weight):
                weight, leaf = counts[order[leaf]], leaf + 1
            weights[level, item], leaves_before[level, item + 1] = weight, leaf
    taken = 2 * used - 2
    for level in range(cap, 0, -1):
        leaves = leaves_before[level, taken]
        for leaf in range(leaves):
            lengths[order[leaf]] += 1
        taken = 2 * (taken - leaves)
