"""Hash chains: each position links to the last one before it with the same hash.

A search must give what the encoder's gave, but it need not take as long. Where the encoder walks
far, a second chain links the positions that agree in six bytes. Each position knows its rank in
the first chain, which tells whether the encoder would have got that far.

All is kept in one array of positions and counters. A stream starts at position 1, and 0 ends a
chain.
"""

from itertools import accumulate

import numpy as np

from vtsync_codec.base.jit import inline_kernel, lean_kernel
from vtsync_codec.views.deflate.models import (
    BIG_ENDIAN_HASH,
    LONG_CHAIN,
    NO_CHAIN,
    SHIFTED_HASH,
    TRIPLE_CHAIN,
    Rules,
)
from vtsync_codec.views.deflate.tokens import (
    LONGEST,
    SHORTEST,
    VALUE_SHIFT,
    WINDOW,
    Integers,
    Octets,
    integer,
    word,
)

FIRST_POSITION = 1
# Links and ranks are indexed by position modulo this. Linking runs a little ahead of the search.
RING = 2 * WINDOW
_SECOND_BITS, _MOST_HASH_BITS = 15, 17
_HEADS, _SECOND_HEADS, _LINKS, _SECOND_LINKS, _UNLINKED = accumulate(
    [0, 1 << _MOST_HASH_BITS, 1 << _SECOND_BITS, RING, RING]
)
_CREDIT, _RANKS = _UNLINKED + 1, _UNLINKED + 2
SIZE = _RANKS + RING

_LONG = 6
# The long chain is walked up to this many times the depth, for the positions that only collide.
_COLLISIONS = 16

# Searches pay for their steps from a credit, and turn shallow while it is spent. That bounds the
# time for each byte, whatever the content. Ordinary files need far less, even at level 9.
_STEPS_PER_BYTE, _FIRST_CREDIT, _MOST_CREDIT, _SHALLOW = 96, 1 << 18, 1 << 25, 4


def clear(chains: Integers, rules: Rules) -> None:
    chains[_HEADS : _HEADS + (1 << rules.hash_bits)] = 0
    if rules.second != NO_CHAIN:
        chains[_SECOND_HEADS : _SECOND_HEADS + (1 << _SECOND_BITS)] = 0
    chains[_LINKS + FIRST_POSITION] = chains[_SECOND_LINKS + FIRST_POSITION] = 0
    chains[_UNLINKED], chains[_CREDIT] = FIRST_POSITION + (not rules.matches_first), _FIRST_CREDIT


def slide(chains: Integers, shift: int) -> None:
    """The data has lost its first `shift` bytes, a multiple of RING."""
    positions = chains[: _UNLINKED + 1]
    np.maximum(positions, shift, out=positions)
    positions -= shift


@inline_kernel
def link(data: Octets, stop: int, rules: Rules, chains: Integers) -> None:
    """Add the positions before `stop` that have not been added or left out."""
    for at in range(max(chains[_UNLINKED], stop - WINDOW - 1), stop):
        four = word(data, at)
        if rules.hash == SHIFTED_HASH:
            key = ((four & 255) << rules.hash_shift ^ four >> 8 & 255) << rules.hash_shift
            key ^= four >> 16 & 255
        else:
            if rules.hash == BIG_ENDIAN_HASH:
                four = (four & 255) << 24 | (four & 0xFF00) << 8 | four >> 8 & 0xFF00 | four >> 24
            key = four * rules.factor + rules.addend >> rules.hash_shift
        head, slot = np.uint64(_HEADS + (key & (1 << rules.hash_bits) - 1)), at & RING - 1
        earlier = chains[_LINKS + slot] = chains[head]
        chains[head] = at
        if rules.second != NO_CHAIN:
            if rules.second == LONG_CHAIN:
                # Only differences within one chain are used, so the first rank may be anything.
                chains[_RANKS + slot] = chains[_RANKS + (earlier & RING - 1)] + 1 & RING - 1
                four = word(data, at) + (word(data, at + _LONG - 4) >> 16) * 0x9E3779B1 & 0xFFFFFFFF
            else:
                four &= 0xFFFFFF
            key = four * 0x1E35A7BD >> 32 - _SECOND_BITS & (1 << _SECOND_BITS) - 1
            chains[_SECOND_LINKS + slot] = chains[_SECOND_HEADS + key]
            chains[_SECOND_HEADS + key] = at
    chains[_UNLINKED] = max(chains[_UNLINKED], stop)


@inline_kernel
def pass_over(data: Octets, at: int, length: int, rules: Rules, chains: Integers) -> None:
    """Leave the inside of a long match out of the chains, if the encoder does."""
    if length > rules.linked and length > 1:
        link(data, at + 1, rules, chains)
        stop = at + length - rules.tail
        for inside in range(chains[_UNLINKED], stop):
            chains[_LINKS + (inside & RING - 1)] = chains[_SECOND_LINKS + (inside & RING - 1)] = 0
        chains[_UNLINKED] = max(chains[_UNLINKED], stop)


@inline_kernel
def earn(length: int, chains: Integers) -> None:
    chains[_CREDIT] = min(chains[_CREDIT] + _STEPS_PER_BYTE * length, _MOST_CREDIT)


@inline_kernel
def _is_too_deep(data: Octets, at: int, other: int, depth: int, chains: Integers) -> bool:
    """Whether both are in one of the encoder's chains, further apart than it looks."""
    between = chains[_RANKS + (at & RING - 1)] - chains[_RANKS + (other & RING - 1)] & RING - 1
    return word(data, other) == word(data, at) and between > depth


@inline_kernel
def _walk(
    data: Octets, at: int, most: int, lowest: int, beaten: int, nice: int, depth: int, links: int,
    chains: Integers,
) -> int:  # fmt: skip
    """The first of the longest matches along one chain, if it is longer than `beaten`, or 0."""
    found, spent = 0, 0
    steps = depth * _COLLISIONS if links == _SECOND_LINKS else depth
    other = chains[np.uint64(links + (at & RING - 1))]
    # A longer match agrees in the bytes that end at `beaten`, which rules most candidates out.
    offset, mask = max(beaten - 3, 0), 0xFFFFFF if beaten < SHORTEST else 0xFFFFFFFF
    ending = word(data, at + offset)
    while other >= lowest and spent < steps:
        spent += 1
        if spent > depth and _is_too_deep(data, at, other, depth, chains):
            break
        if not (word(data, other + offset) ^ ending) & mask:
            length = 0
            while length < most and word(data, other + length) == word(data, at + length):
                length += 4
            if length < most:
                differing = word(data, other + length) ^ word(data, at + length)
                length += (
                    (not differing & 0xFF) + (not differing & 0xFFFF) + (not differing & 0xFFFFFF)
                )
            chains[_CREDIT] -= length >> 3
            length = min(length, most)
            if length > beaten:
                if links == _SECOND_LINKS and _is_too_deep(data, at, other, depth, chains):
                    break
                found, beaten = at - other << VALUE_SHIFT | length, length
                if length >= nice:
                    break
                offset, mask = length - 3, 0xFFFFFFFF
                ending = word(data, at + offset)
        other = chains[np.uint64(links + (other & RING - 1))]
    chains[_CREDIT] -= spent
    return found


@lean_kernel
def search(
    data: Octets, end: int, at: int, beaten: int, nice: int, depth: int, rules: Rules,
    chains: Integers,
) -> int:  # fmt: skip
    """The match longer than `beaten` that the encoder finds at `at`, as a token, or 0."""
    most = min(LONGEST, end - at)
    if most <= beaten or (rules.second == TRIPLE_CHAIN and most < 5):
        return 0
    link(data, at + 1, rules, chains)
    nice = min(nice, most)
    if chains[_CREDIT] < 0:
        depth = min(depth, _SHALLOW)
    is_head_at_edge = chains[_LINKS + (at & RING - 1)] == at - rules.head_reach
    lowest = max(at - (rules.head_reach if is_head_at_edge else rules.reach), FIRST_POSITION)
    found = 0
    if rules.second == LONG_CHAIN and nice >= _LONG:
        links = integer(_SECOND_LINKS)
        found = _walk(data, at, most, lowest, max(beaten, _LONG - 1), nice, depth, links, chains)
        if found or beaten >= _LONG - 1:
            return found
        nice = _LONG - 1
    elif rules.second == TRIPLE_CHAIN and beaten < SHORTEST:
        other = chains[_SECOND_LINKS + (at & RING - 1)]
        if other >= lowest and not (word(data, other) ^ word(data, at)) & 0xFFFFFF:
            found = at - other << VALUE_SHIFT | SHORTEST
        beaten = SHORTEST
    longer = _walk(data, at, most, lowest, beaten, nice, depth, integer(_LINKS), chains)
    return longer or found
