"""Replays an encoder over the plain bytes, a token at a time.

One loop serves both directions, so they cannot disagree. Each token has a correction, which is 0 if
it was predicted, or else the token itself, less a value that can be worked out. After a correction
the replay goes on from the true token, so a wrong prediction does not spread.
"""

import cython

from vtsync_codec.base.kinds import Integers, Octets, i64
from vtsync_codec.views.errors import UnusualStreamError
from vtsync_codec.views.kernels.chains import FIRST_POSITION, Chains
from vtsync_codec.views.kernels.memory import integers
from vtsync_codec.views.kernels.rules import LAZY, MEDIUM, WEIGHED, ZLIB_LOOKAHEAD, Rules
from vtsync_codec.views.kernels.tokens import (
    LENGTH_MASK,
    LONGEST_MATCH,
    SHORTEST_MATCH,
    VALUE_SHIFT,
    WINDOW,
)

# No prediction depends on a byte further ahead than this.
LOOKAHEAD = 4096
# A match can reach back one window, and grow backwards from there by its length.
HISTORY = WINDOW + 2 * LONGEST_MATCH
# A corrected match is sought this far along a chain, so that its distance need not be stated.
_CORRECTION_DEPTH = 256

# libdeflate chooses its shortest match by the number of different literals.
_SHORTEST_BY_LITERALS = cython.declare(
    Octets, bytes([9] * 6 + [8] * 2 + [7] * 2 + [6] * 6 + [5] * 29 + [4] * 35 + [3] * 177)
)
_FIRST_RECOUNT = 10_000
_SMALLEST_COUNTED = 512
_LARGEST_COUNTED = 1 << 24


@cython.final
@cython.cclass
@cython.initializedcheck(False)
class Matcher:
    rules: Rules
    chains: Chains
    deferred: i64  # The encoder has put this match off.
    literals_due: i64  # This many literals come before the deferred match.
    # The rest are libdeflate's statistics of the block.
    shortest: i64
    block_size: i64
    next_recount: i64
    literal_counts: Integers

    def __init__(self, rules: Rules, window: Octets) -> None:
        self.rules, self.chains = rules, Chains(rules)
        self.move_to(window, 0)
        self.start_block()

    def move_to(self, window: Octets, shift: int) -> None:
        self.chains.move_to(window, shift)

    def start_block(self) -> None:
        self.shortest = self.block_size = self.next_recount = 0
        self.literal_counts = integers(256)

    def drop_deferred(self) -> None:
        self.deferred = self.literals_due = 0

    def replay(
        self, at: i64, stop: i64, tokens: Integers, corrections: Integers, is_folding: cython.bint,
        allowed: i64,
    ) -> tuple[int, int, int]:  # fmt: skip
        """Fill `tokens` from `corrections` if folding, or else `corrections` from `tokens`.

        It goes on while tokens start before `stop` and at most `allowed` need a correction. It
        returns the position reached, and the counts of tokens and of corrections.
        """
        done = corrected = 0
        with cython.nogil:
            while done < len(tokens) and at < stop and corrected <= allowed:
                byte: i64 = self.chains.window[at]
                literal = byte << VALUE_SHIFT | 1
                token = self._predict(at) or literal
                stated: i64 = corrections[done] if is_folding else tokens[done]
                if not is_folding and stated == token:
                    stated = 0
                if stated:
                    corrected += 1
                    self.deferred = self.literals_due = 0
                    length = stated & LENGTH_MASK
                    usual = literal if length == 1 else self._nearest_match(at, length)
                    token = usual if stated == length else stated
                    if length != 1 and not 1 <= token >> VALUE_SHIFT <= WINDOW:
                        raise UnusualStreamError
                    stated = length if token == usual else token
                tokens[done], corrections[done] = token, stated
                length = token & LENGTH_MASK
                if not self.rules.shortest and self.block_size < _LARGEST_COUNTED - LONGEST_MATCH:
                    self.block_size += length
                    self.literal_counts[byte] += length == 1
                self.chains.pass_over(at, length)
                self.chains.earn(length)
                at, done = at + length, done + 1
        return at, done, corrected

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def _nearest_match(self, at: i64, length: i64) -> i64:
        """A match of this length. Its distance is 0 if none is found."""
        if not SHORTEST_MATCH <= length <= min(self.chains.end - at, LONGEST_MATCH):
            raise UnusualStreamError
        return self.chains.search(at, length - 1, length, _CORRECTION_DEPTH) & ~LENGTH_MASK | length

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def _predict(self, at: i64) -> i64:
        """The match that the encoder writes at `at`, or 0 for a literal."""
        if self.literals_due:
            self.literals_due -= 1
            return 0
        match, self.deferred = self.deferred, 0
        nice, depth = self.rules.nice, self.rules.depth
        if not match:
            shortest = self.rules.shortest or self._shortest(at)
            match = self.chains.search(at, shortest - 1, nice, depth)
            is_short: cython.bint = match & LENGTH_MASK == self.rules.too_short
            if not match or (is_short and match >> VALUE_SHIFT > self.rules.far):
                return 0
        length = match & LENGTH_MASK
        if self.rules.style == MEDIUM:
            return self._predict_medium(at, match)
        if self.rules.style == LAZY and length < self.rules.lazy:
            depth = depth >> 2 if length >= self.rules.good else depth
            self.deferred = self.chains.search(at + 1, length, nice, depth)
        elif self.rules.style == WEIGHED and length < self.rules.lazy:
            for step in range(1, self.rules.ahead + 1):
                later = self.chains.search(at + step, length - 1, nice, depth >> step)
                nearer = _bit_length(match >> VALUE_SHIFT) - _bit_length(later >> VALUE_SHIFT)
                if later and 4 * ((later & LENGTH_MASK) - length) + nearer > 4 * step - 2:
                    self.deferred, self.literals_due = later, step - 1
                    break
        return 0 if self.deferred else match

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def _predict_medium(self, at: i64, match: i64) -> i64:
        """zlib-ng finds the following match too, and may grow that backwards over this one."""
        left = self.chains.end - at
        while left > ZLIB_LOOKAHEAD:
            length = match & LENGTH_MASK
            self.chains.pass_over(at, length)
            later = self.chains.search(
                at + length, self.rules.shortest - 1, self.rules.nice, self.rules.depth
            )
            grown = self._growth(at, length, later) if later else 0
            if not grown and left - length < ZLIB_LOOKAHEAD:
                self.literals_due = 1  # Near the end it drops the later match for a literal.
                break
            if grown < length:
                self.deferred = later + grown
                return 0 if grown else match
            match = later + grown
        return match

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def _growth(self, at: i64, length: i64, following: i64) -> i64:
        """How far the following match grows. It must leave at most a literal of this one."""
        stop = at + length
        source = stop - (following >> VALUE_SHIFT)
        most: i64 = min(length, 256 - (following & LENGTH_MASK), source - FIRST_POSITION - 1)
        grown: i64 = 0
        while grown < most:
            if self.chains.window[source - grown - 1] != self.chains.window[stop - grown - 1]:
                break
            grown += 1
        return grown if grown >= length - 1 else 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def _shortest(self, at: i64) -> i64:
        """libdeflate takes no short matches where literals are few, and so cheap."""
        if self.block_size < self.next_recount:
            return self.shortest
        used: i64 = 0
        total: i64 = 0
        if self.shortest:
            for byte in range(256):
                total += self.literal_counts[byte]
            for byte in range(256):
                used += self.literal_counts[byte] > total >> 10
            self.next_recount += self.block_size
        else:
            for place in range(at, min(at + LOOKAHEAD, self.chains.end)):
                used += not self.literal_counts[self.chains.window[place]]
                self.literal_counts[self.chains.window[place]] = 1
            for byte in range(256):
                self.literal_counts[byte] = 0
            if self.chains.end - at < _SMALLEST_COUNTED:
                used = 256
            self.next_recount = _FIRST_RECOUNT if self.rules.ahead else _LARGEST_COUNTED + 1
        cap = 9 if self.rules.depth >= 16 else 7 if self.rules.depth >= 10 else 5
        self.shortest = min(_SHORTEST_BY_LITERALS[used], cap)
        return self.shortest


@cython.cfunc
@cython.inline
@cython.nogil
def _bit_length(value: i64) -> i64:
    bits: i64 = 0
    while value >> bits:
        bits += 1
    return bits
