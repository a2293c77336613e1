"""A plain Guess & Check code, after S. Kas Hanna and S. El Rouayheb, as the paper describes it.

X is cut into chunks of log n bits, and the message is some Reed-Solomon checks of them. The decoder
guesses which chunks lost bits, restores those from the first checks, and tests the rest.
"""

import time
from collections import Counter
from itertools import combinations_with_replacement, pairwise
from math import comb
from random import Random

from vtsync_codec import choose_params
from vtsync_codec.lab.setups import Setup

LENGTH = 1024
CHUNK_BITS = 10
_MODULUS = 0b100_0000_1001  # x^10 + x^3 + 1
_ORDER = (1 << CHUNK_BITS) - 1

_POWERS = [1]
while len(_POWERS) < _ORDER:
    _POWERS.append(_POWERS[-1] << 1 ^ _MODULUS * (_POWERS[-1] >> CHUNK_BITS - 1))
_LOGS = {power: exponent for exponent, power in enumerate(_POWERS)}


def encode(x: bytes, checks: int) -> list[int]:
    return _checks(_chunks(x), checks)


def decode(y: bytes, length: int, message: list[int]) -> set[bytes]:
    deletions, count = length - len(y), -(-length // CHUNK_BITS)
    # sums[shift][chunk] holds the checks of all earlier chunks, with Y read `shift` bits early.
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


def message_bits(edits: int) -> int:
    """With 2k + 1 checks, which leave a wrong guess little chance to pass."""
    return CHUNK_BITS * (2 * edits + 1)


def guesses(edits: int) -> int:
    return comb(-(-LENGTH // CHUNK_BITS) + edits - 1, edits)


def seconds(edits: int, trials: int) -> float:
    """The mean processor time of a decode."""
    random, spent = Random(0), 0.0
    for _ in range(trials):
        x, y = Setup(choose_params(LENGTH, 2, edits), LENGTH, edits).draw(random)
        message = encode(x, message_bits(edits) // CHUNK_BITS)
        started = time.process_time()
        found = decode(y, LENGTH, message)
        spent += time.process_time() - started
        if x not in found:
            raise RuntimeError("Guess & Check lost X.")
    return spent / trials
