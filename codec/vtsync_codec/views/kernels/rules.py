"""The settings in which encoders differ when they pick their matches."""

from dataclasses import dataclass

import cython

from vtsync_codec.base.kinds import i64
from vtsync_codec.views.kernels.tokens import LONGEST_MATCH, SHORTEST_MATCH, WINDOW

# A style says how a match is weighed against those that start after it.
GREEDY = 0
LAZY = 1
MEDIUM = 2
WEIGHED = 3
# One of these hashes sorts positions into chains.
SHIFTED_HASH = 0
MULTIPLIED_HASH = 1
BIG_ENDIAN_HASH = 2
# A position's second chain, if it has one, is keyed by three bytes or by six.
NO_CHAIN = 0
TRIPLE_CHAIN = 1
LONG_CHAIN = 2
# zlib keeps this much of its window for the bytes ahead.
ZLIB_LOOKAHEAD = 262


@cython.final
@cython.cclass
@dataclass(frozen=True, eq=False, repr=False)
class Rules:
    style: i64
    depth: i64  # A search looks at no more candidates than this.
    nice: i64  # A match this long ends a search.
    good: i64 = LONGEST_MATCH  # After a match this long, the next search is a quarter as deep.
    lazy: i64 = 0  # A match this long is taken without looking further.
    ahead: i64 = 0  # WEIGHED looks at this many later positions.
    shortest: i64 = SHORTEST_MATCH  # It is 0 if it depends on the block's literals.
    too_short: i64 = SHORTEST_MATCH  # A match of this length is not taken from beyond `far`.
    far: i64 = WINDOW
    reach: i64 = WINDOW - 1  # No match has a greater distance.
    head_reach: i64 = WINDOW - 1  # This replaces `reach` for the first candidate of a search.
    matches_first: cython.bint = False  # A match may start at the stream's first byte.
    linked: i64 = LONGEST_MATCH  # The inside of a longer match is left out of the chains.
    tail: i64 = 0  # This many positions at the end of such a match are linked all the same.
    hash: i64 = MULTIPLIED_HASH
    hash_bits: i64 = 15
    factor: i64 = 0
    addend: i64 = 0
    hash_shift: i64 = 16
    second_chain: i64 = NO_CHAIN
