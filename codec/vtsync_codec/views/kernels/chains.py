"""Hash chains: each position links to the last one before it with the same hash.

A search must give what the encoder's gave, but it need not take as long. Where the encoder walks
far, a second chain links the positions that agree in six bytes. Each position knows its rank in
the first chain, which tells whether the encoder would have got that far.

A stream starts at position 1, and 0 ends a chain.
"""

import cython

from vtsync_codec.base.kinds import Address, Integers, Octets, i32, i64
from vtsync_codec.views.kernels.memory import PADDING, WORD_MASK, integers, unchecked_word
from vtsync_codec.views.kernels.rules import (
    BIG_ENDIAN_HASH,
    LONG_CHAIN,
    NO_CHAIN,
    SHIFTED_HASH,
    TRIPLE_CHAIN,
    Rules,
)
from vtsync_codec.views.kernels.tokens import LONGEST_MATCH, SHORTEST_MATCH, VALUE_SHIFT, WINDOW

FIRST_POSITION = 1
# Links and ranks are indexed by position modulo this. Linking runs a little ahead of the search.
RING = 2 * WINDOW
_RING_MASK = RING - 1

_SECOND_BITS = 15
_SECOND_FACTOR = 0x1E35A7BD
_LONG_KEY_SIZE = 6
_LONG_KEY_FACTOR = 0x9E3779B1
# The long chain is walked up to this many times the depth, for the positions that only collide.
_COLLISIONS = 16

# Searches pay for their steps from a credit, and turn shallow while it is spent. That bounds the
# time for each byte, whatever the content. Ordinary files need far less, even at level 9.
_STEPS_PER_BYTE = 96
_FIRST_CREDIT = 1 << 18
_MOST_CREDIT = 1 << 25
_SHALLOW_DEPTH = 4


@cython.final
@cython.cclass
@cython.boundscheck(False)
@cython.initializedcheck(False)
class Chains:
    """The hottest loops of the view, which need no bounds checks.

    Each index into a table is masked to its size. Nothing is linked or sought past `end`, and each
    candidate lies between the first position and the one sought. So the padding covers every word.
    """

    rules: Rules
    window: Octets
    data: Address  # This points into `window`.
    end: i64  # The padding starts here.
    heads: Integers
    links: Integers
    ranks: Integers
    second_heads: Integers
    second_links: Integers
    unlinked: i64  # Every position before this one has been linked or left out.
    credit: i32

    def __init__(self, rules: Rules) -> None:
        self.rules = rules
        self.heads = integers(1 << rules.hash_bits)
        self.second_heads = integers(0 if rules.second_chain == NO_CHAIN else 1 << _SECOND_BITS)
        self.links = integers(RING, cleared=False)
        self.ranks = integers(RING, cleared=False)
        self.second_links = integers(RING, cleared=False)
        self.links[FIRST_POSITION] = self.second_links[FIRST_POSITION] = 0
        self.unlinked = FIRST_POSITION if rules.matches_first else FIRST_POSITION + 1
        self.credit = _FIRST_CREDIT

    def move_to(self, window: Octets, shift: i32) -> None:
        """Go on in padded bytes that start `shift` later than the last, a multiple of RING."""
        self.window, self.data, self.end = window, cython.address(window[0]), len(window) - PADDING
        self.unlinked = max(self.unlinked - shift, 0)
        if not shift:
            return
        table: Integers
        for table in (self.heads, self.links, self.second_heads, self.second_links):
            with cython.nogil:
                for index in range(len(table)):
                    table[index] = max(table[index], shift) - shift

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def earn(self, length: i64) -> cython.void:
        self.credit = min(self.credit + _STEPS_PER_BYTE * length, _MOST_CREDIT)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def pass_over(self, at: i64, length: i64) -> cython.void:
        """Leave the inside of a long match out of the chains, if the encoder does."""
        if length > self.rules.linked and length > 1:
            self._link(min(at + 1, self.end))
            stop = at + length - self.rules.tail
            for inside in range(self.unlinked, stop):
                self.links[inside & _RING_MASK] = self.second_links[inside & _RING_MASK] = 0
            self.unlinked = max(self.unlinked, stop)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def search(self, at: i64, beaten: i64, nice: i64, depth: i64) -> i64:
        """The match longer than `beaten` that the encoder finds at `at`, as a token, or 0."""
        most: i64 = min(self.end - at, LONGEST_MATCH)
        if most <= beaten or (self.rules.second_chain == TRIPLE_CHAIN and most < 5):
            return 0
        self._link(at + 1)
        nice = min(nice, most)
        if self.credit < 0:
            depth = min(depth, _SHALLOW_DEPTH)
        is_head_at_edge: cython.bint = self.links[at & _RING_MASK] == at - self.rules.head_reach
        reach = self.rules.head_reach if is_head_at_edge else self.rules.reach
        lowest: i64 = max(at - reach, FIRST_POSITION)
        found: i64 = 0
        if self.rules.second_chain == LONG_CHAIN and nice >= _LONG_KEY_SIZE:
            found = self._walk(at, most, lowest, max(beaten, _LONG_KEY_SIZE - 1), nice, depth, True)
            if found or beaten >= _LONG_KEY_SIZE - 1:
                return found
            nice = _LONG_KEY_SIZE - 1
        elif self.rules.second_chain == TRIPLE_CHAIN and beaten < SHORTEST_MATCH:
            other = self.second_links[at & _RING_MASK]
            if lowest <= other < at and not self._difference(other, at) & 0xFFFFFF:
                found = at - other << VALUE_SHIFT | SHORTEST_MATCH
            beaten = SHORTEST_MATCH
        return self._walk(at, most, lowest, beaten, nice, depth, False) or found

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _link(self, stop: i64) -> cython.void:
        """Add the positions before `stop` that have not been added or left out."""
        data, shift, second_chain = self.data, self.rules.hash_shift, self.rules.second_chain
        for at in range(max(self.unlinked, stop - WINDOW - 1), stop):
            four, slot = unchecked_word(data, at), at & _RING_MASK
            key = four
            if self.rules.hash == SHIFTED_HASH:
                key = ((key & 255) << shift ^ key >> 8 & 255) << shift ^ key >> 16 & 255
            else:
                if self.rules.hash == BIG_ENDIAN_HASH:
                    key = (key & 255) << 24 | (key & 0xFF00) << 8 | key >> 8 & 0xFF00 | key >> 24
                key = key * self.rules.factor + self.rules.addend >> shift
            key &= len(self.heads) - 1
            earlier = self.heads[key]
            self.links[slot], self.heads[key] = earlier, at
            if second_chain == NO_CHAIN:
                continue
            key = four & 0xFFFFFF
            if second_chain == LONG_CHAIN:
                # Only differences within one chain are used, so the first rank may be anything.
                self.ranks[slot] = self.ranks[earlier & _RING_MASK] + 1 & _RING_MASK
                key = four + (unchecked_word(data, at + 2) >> 16) * _LONG_KEY_FACTOR
            key = (key * _SECOND_FACTOR & WORD_MASK) >> 32 - _SECOND_BITS
            self.second_links[slot], self.second_heads[key] = self.second_heads[key], at
        self.unlinked = max(self.unlinked, stop)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _walk(
        self, at: i64, most: i64, lowest: i64, beaten: i64, nice: i64, depth: i64,
        is_long: cython.bint,
    ) -> i64:  # fmt: skip
        """The first of the longest matches along one chain, if it is longer than `beaten`, or 0."""
        links = cython.address(self.second_links[0]) if is_long else cython.address(self.links[0])
        steps = depth * _COLLISIONS if is_long else depth
        found: i64 = 0
        spent: i64 = 0
        other: i64 = links[at & _RING_MASK]
        # A longer match agrees in the bytes that end at `beaten`, which rules most candidates out.
        offset: i64 = max(beaten - 3, 0)
        mask: i64 = 0xFFFFFF if beaten < SHORTEST_MATCH else WORD_MASK
        ending = unchecked_word(self.data, at + offset)
        while lowest <= other < at and spent < steps:
            spent += 1
            if is_long and spent > depth and self._is_too_deep(at, other, depth):
                break
            if not (unchecked_word(self.data, other + offset) ^ ending) & mask:
                length = self._measure(other, at, most)
                if length > beaten:
                    if is_long and self._is_too_deep(at, other, depth):
                        break
                    found, beaten = at - other << VALUE_SHIFT | length, length
                    if length >= nice:
                        break
                    offset, mask = length - 3, WORD_MASK
                    ending = unchecked_word(self.data, at + offset)
            other = links[other & _RING_MASK]
        self.credit -= spent
        return found

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _measure(self, other: i64, at: i64, most: i64) -> i64:
        """How many bytes agree at the two positions, up to `most`. The credit pays for them."""
        length: i64 = 0
        while length < most:
            bits = self._difference(other + length, at + length)
            if bits:
                length += (not bits & 0xFF) + (not bits & 0xFFFF) + (not bits & 0xFFFFFF)
                break
            length += 4
        self.credit -= length >> 3
        return min(length, most)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _is_too_deep(self, at: i64, other: i64, depth: i64) -> cython.bint:
        """Whether both are in one of the encoder's chains, further apart than it looks."""
        between = self.ranks[at & _RING_MASK] - self.ranks[other & _RING_MASK] & _RING_MASK
        return not self._difference(other, at) and between > depth

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _difference(self, other: i64, at: i64) -> i64:
        return unchecked_word(self.data, other) ^ unchecked_word(self.data, at)
