"""A plain Guess & Check code, after S. Kas Hanna and S. El Rouayheb, as the paper describes it.

X is cut into chunks of log n bits, and the message is some Reed-Solomon checks of them. The decoder
guesses which chunks lost bits, restores those from the first checks, and tests the rest.
"""

import time
from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import combinations_with_replacement, pairwise
from math import comb
from random import Random
from typing import Any

from benchmarks.paper.results import Results, table
from vtsync_codec import choose_params
from vtsync_codec.lab.setups import Setup

LENGTH, CHUNK_BITS = 1024, 10
_MODULUS = 0b100_0000_1001  # x^10 + x^3 + 1
_ORDER = (1 << CHUNK_BITS) - 1

_POWERS = [1]
while len(_POWERS) < _ORDER:
    _POWERS.append(_POWERS[-1] << 1 ^ _MODULUS * (_POWERS[-1] >> CHUNK_BITS - 1))
_LOGS = {power: exponent for exponent, power in enumerate(_POWERS)}

# By k. With 4 a trial takes about a minute, and with 5 it would take half an hour.
_TRIALS = {1: 200, 2: 50, 3: 5, 4: 1}


def encode(x: bytes, checks: int) -> list[int]:
    return _checks(_chunks(x), checks)


def decode(y: bytes, length: int, message: list[int]) -> set[bytes]:
    deletions, count = length - len(y), -(-length // CHUNK_BITS)
    # sums[shift][chunk]: the checks of the chunks before it, when Y is read `shift` bits early.
    sums = []
    for shift in range(deletions + 1):
        running = [0]
        for chunk, value in enumerate(_chunks((bytes(shift) + y).ljust(length, b"\0"))):
            running.append(running[-1] ^ _join(_checks([value], len(message), chunk)))
        sums.append(running)

    found = set()
    for guess in combinations_with_replacement(range(count), deletions):
        missing, start = _join(message), 0
        for shift, chunk in enumerate((*guess, count)):
            if chunk >= start:
                missing ^= sums[shift][chunk] ^ sums[shift][start]
            start = chunk + 1
        checks = [missing >> CHUNK_BITS * row & _ORDER for row in range(len(message))]
        if (values := _solve(sorted(set(guess)), checks)) is not None:
            found |= _rebuild(y, length, Counter(guess), values)
    return found


def _solve(erased: list[int], checks: list[int]) -> dict[int, int] | None:
    """The erased chunks, by elimination, or None if the spare checks disagree."""
    stages = []
    for chunk in erased:
        stages.append(checks[0])
        checks = [b ^ _times_power(a, chunk) for a, b in pairwise(checks)]
    if any(checks):
        return None
    values: dict[int, int] = {}
    for stage, chunk in reversed(list(enumerate(erased))):
        weights = {
            other: sum(_LOGS[_POWERS[other] ^ _POWERS[done]] for done in erased[:stage])
            for other in erased[stage:]
        }
        rest = stages[stage]
        for other, value in values.items():
            rest ^= _times_power(value, weights[other])
        values[chunk] = _times_power(rest, -weights[chunk])
    return values


def _rebuild(y: bytes, length: int, guess: Counter[int], values: dict[int, int]) -> set[bytes]:
    """The sequence, if each restored chunk holds what Y kept of it."""
    x = y
    for chunk in sorted(guess):
        start, stop = chunk * CHUNK_BITS, min((chunk + 1) * CHUNK_BITS, length)
        restored = bytes(map(int, f"{values[chunk]:0{CHUNK_BITS}b}"))
        bits, kept_stop = iter(restored[: stop - start]), stop - guess[chunk]
        if kept_stop < start or any(restored[stop - start :]):
            return set()
        if not all(bit in bits for bit in x[start:kept_stop]):
            return set()
        x = x[:start] + restored[: stop - start] + x[kept_stop:]
    return {x}


def _chunks(bits: bytes) -> list[int]:
    text = "".join(map(str, bits))
    starts = range(0, len(text), CHUNK_BITS)
    return [int(text[at : at + CHUNK_BITS].ljust(CHUNK_BITS, "0"), 2) for at in starts]


def _checks(chunks: list[int], count: int, first: int = 0) -> list[int]:
    checks = [0] * count
    for chunk, value in enumerate(chunks, first):
        for row in range(count):
            checks[row] ^= _times_power(value, row * chunk)
    return checks


def _join(checks: list[int]) -> int:
    return sum(value << CHUNK_BITS * row for row, value in enumerate(checks))


def _times_power(value: int, exponent: int) -> int:
    return value and _POWERS[(_LOGS[value] + exponent) % _ORDER]


def guesscheck(results: Results) -> Iterator[str]:
    rows = []
    for edits in (*_TRIALS, 8):
        setup = Setup(choose_params(LENGTH, 2, edits), LENGTH, edits)
        ours = results.simulate(f"beside-gc-{edits}", setup, 1000)
        checks, outcome = 2 * edits + 1, ("", "not run")
        if edits in _TRIALS:
            got = results.measure(f"gc-{edits}", _TRIALS[edits], partial(_measure, setup, checks))
            outcome = f"{got['unique']} of {got['trials']}", f"{1000 * got['seconds']:,.1f}"
        guesses = comb(-(-LENGTH // CHUNK_BITS) + edits - 1, edits)
        unique = f"{ours.l6_counts.get(1, 0) - ours.lost:,} of {ours.trials:,}"
        multilayer = f"{ours.rate:.3f}", unique, f"{1000 * ours.mean_decode_seconds:.2f}"
        rows.append(
            (edits, f"{checks * CHUNK_BITS / LENGTH:.3f}", f"{guesses:,}", *outcome, *multilayer)
        )
    yield table("k|GC rate|Guesses|X alone|Mean ms|Multilayer rate|X alone|Mean ms", rows)


def _measure(setup: Setup, checks: int, trials: int) -> dict[str, Any]:
    random, unique, seconds = Random(0), 0, 0.0
    for _ in range(trials):
        x, y = setup.draw(random)
        message = encode(x, checks)
        started = time.process_time()
        unique += decode(y, LENGTH, message) == {x}
        seconds += time.process_time() - started
    return {"unique": unique, "seconds": seconds / trials}
