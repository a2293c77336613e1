"""Replays an encoder over the plain bytes, a token at a time.

One kernel serves both directions, so they cannot disagree. Each token has a correction: 0 if it
was predicted, or else the token itself, less a value that can be worked out. After a correction
the replay goes on from the true token, so a wrong prediction does not spread.
"""

import numpy as np

from vtsync_codec.base.jit import inline_kernel, lean_kernel
from vtsync_codec.views.deflate.chains import FIRST_POSITION, earn, pass_over, search
from vtsync_codec.views.deflate.models import LAZY, MEDIUM, WEIGHED, ZLIB_LOOKAHEAD, Rules
from vtsync_codec.views.deflate.tokens import (
    LENGTH_MASK,
    LONGEST,
    SHORTEST,
    VALUE_SHIFT,
    WINDOW,
    Integers,
    Octets,
    integer,
    word,
)

# What the encoder remembers between tokens: a match that it has put off, how many literals come
# before that, and for libdeflate the statistics of the block.
(_DEFERRED, _WAIT, _SHORTEST, _BLOCK_SIZE, _NEXT_COUNT, _LITERAL_COUNTS) = range(6)
MEMORY_SIZE = _LITERAL_COUNTS + 256

# No prediction depends on a byte further ahead than this.
LOOKAHEAD = 4096
# How far along a chain a corrected match is looked for, so that its distance need not be stated.
_CORRECTION_DEPTH = 256

# libdeflate's shortest match, by the number of different literals.
_SHORTEST_BY_LITERALS = np.repeat([9, 8, 7, 6, 5, 4, 3], [6, 2, 2, 6, 29, 35, 177])
_FIRST_COUNT, _SMALLEST_COUNTED, _LARGEST_COUNTED = 10_000, 512, 1 << 24


def start_block(memory: Integers) -> None:
    memory[_SHORTEST:] = 0


def forget(memory: Integers) -> None:
    memory[:_SHORTEST] = 0


@lean_kernel
def _update_shortest(data: Octets, end: int, at: int, rules: Rules, memory: Integers) -> None:
    """libdeflate takes no short matches where literals are few, and so cheap."""
    counts, used = memory[_LITERAL_COUNTS:], 0
    if not memory[_SHORTEST]:
        for index in range(at, min(at + LOOKAHEAD, end)):
            used += not counts[data[index]]
            counts[data[index]] = 1
        for byte in range(256):
            counts[byte] = 0
        if end - at < _SMALLEST_COUNTED:
            used = 256
        memory[_NEXT_COUNT] = _FIRST_COUNT if rules.ahead else _LARGEST_COUNTED + 1
    else:
        total = 0
        for byte in range(256):
            total += counts[byte]
        for byte in range(256):
            used += counts[byte] > total >> 10
        memory[_NEXT_COUNT] += memory[_BLOCK_SIZE]
    cap = 9 if rules.depth >= 16 else 7 if rules.depth >= 10 else 5
    memory[_SHORTEST] = min(_SHORTEST_BY_LITERALS[used], cap)


@inline_kernel
def _magnitude(value: int) -> int:
    bits = 0
    while value >> bits:
        bits += 1
    return bits


@inline_kernel
def _stretch_back(data: Octets, at: int, length: int, following: int) -> int:
    """zlib-ng grows the following match backwards, if that leaves at most a literal of this one.

    Returns by how much it grows, or 0.
    """
    start = at + length - (following >> VALUE_SHIFT)
    most = min(length, 256 - (following & LENGTH_MASK), start - FIRST_POSITION - 1)
    grown = 0
    while grown < most and data[start - grown - 1] == data[at + length - grown - 1]:
        grown += 1
    return grown if grown >= length - 1 else 0


@inline_kernel
def _predict(
    data: Octets, end: int, at: int, rules: Rules, chains: Integers, memory: Integers
) -> int:
    """The match that the encoder writes at `at`, or 0 for a literal."""
    if memory[_WAIT]:
        memory[_WAIT] -= 1
        return 0
    match, memory[_DEFERRED] = integer(memory[_DEFERRED]), 0
    if not match:
        shortest = rules.shortest
        if not shortest:
            if memory[_BLOCK_SIZE] >= memory[_NEXT_COUNT]:
                _update_shortest(data, end, at, rules, memory)
            shortest = memory[_SHORTEST]
        match = search(data, end, at, shortest - 1, rules.nice, rules.depth, rules, chains)
        if not match or (match & LENGTH_MASK == rules.short and match >> VALUE_SHIFT > rules.far):
            return 0
    length = match & LENGTH_MASK

    if rules.style == LAZY and length < rules.lazy:
        depth = rules.depth >> 2 if length >= rules.good else rules.depth
        memory[_DEFERRED] = search(data, end, at + 1, length, rules.nice, depth, rules, chains)
    elif rules.style == WEIGHED and length < rules.lazy:
        for step in range(1, rules.ahead + 1):
            depth = rules.depth >> step
            later = search(data, end, at + step, length - 1, rules.nice, depth, rules, chains)
            nearer = _magnitude(match >> VALUE_SHIFT) - _magnitude(later >> VALUE_SHIFT)
            if later and 4 * ((later & LENGTH_MASK) - length) + nearer > 4 * step - 2:
                memory[_DEFERRED], memory[_WAIT] = later, step - 1
                break
    elif rules.style == MEDIUM:
        while end - at > ZLIB_LOOKAHEAD:
            pass_over(data, at, length, rules, chains)
            later = search(
                data, end, at + length, rules.shortest - 1, rules.nice, rules.depth, rules, chains
            )
            grown = _stretch_back(data, at, length, later) if later else 0
            if not grown and end - at - length < ZLIB_LOOKAHEAD:
                memory[_WAIT] = 1  # near the end it drops the later match, and writes a literal
                return match
            if grown < length:
                memory[_DEFERRED] = later + grown
                return 0 if grown else match
            match, length = later + grown, (later & LENGTH_MASK) + grown
    return 0 if memory[_DEFERRED] else match


@lean_kernel
def replay(
    data: Octets, end: int, at: int, stop: int, rules: Rules, chains: Integers, memory: Integers,
    tokens: Integers, corrections: Integers, is_folding: bool, allowed: int,
) -> tuple[int, int, int]:  # fmt: skip
    """Fill `tokens` from `corrections` if folding, or else `corrections` from `tokens`.

    Goes on while tokens start before `stop` and at most `allowed` need a correction. Returns the
    position reached, or -1 if a token is impossible, then the counts of tokens and corrections.
    """
    done = corrected = 0
    while done < len(tokens) and at < stop and corrected <= allowed:
        literal = (word(data, at) & 255) << VALUE_SHIFT | 1
        token = _predict(data, end, at, rules, chains, memory) or literal
        stated = corrections[done] if is_folding else 0 if tokens[done] == token else tokens[done]
        if stated:
            corrected += 1
            memory[_DEFERRED] = memory[_WAIT] = 0
            length, usual = stated & LENGTH_MASK, literal
            if length != 1:
                if not SHORTEST <= length <= min(LONGEST, end - at):
                    return -1, done, corrected
                depth = integer(_CORRECTION_DEPTH)
                nearest = search(data, end, at, length - 1, length, depth, rules, chains)
                usual = nearest & ~LENGTH_MASK | length
            token = usual if stated == length else stated
            if length != 1 and not 1 <= token >> VALUE_SHIFT <= WINDOW:
                return -1, done, corrected
            stated = length if token == usual else token
        tokens[done], corrections[done] = token, stated
        length = token & LENGTH_MASK
        if not rules.shortest and memory[_BLOCK_SIZE] < _LARGEST_COUNTED - LONGEST:
            memory[_BLOCK_SIZE] += length
            memory[_LITERAL_COUNTS + (literal >> VALUE_SHIFT)] += length == 1
        pass_over(data, at, length, rules, chains)
        earn(length, chains)
        at, done = at + length, done + 1
    return at, done, corrected
