"""The specification, written to be obvious: try every sequence near Y, and encode each."""

from functools import cache
from itertools import pairwise
from math import prod

import numpy as np

from vtsync_codec import RandomBinary, ReedSolomon


def syndromes(x, params):
    q = params.alphabet_size
    padded = list(x) + [0] * (prod(params.layers) * params.chunk_length - len(x))
    segments, result = [padded], []
    for width in params.layers:
        size = len(segments[0]) // width
        segments = [each[at : at + size] for each in segments for at in range(0, len(each), size)]
        result.append(tuple(vt_syndrome(segments[digit::width], q) for digit in range(width)))
    return tuple(result)


def vt_syndrome(parts, q):
    symbols = [symbol for part in parts for symbol in part]
    if q == 2:
        return sum(place * bit for place, bit in enumerate(symbols, 1)) % (len(symbols) + 1)
    ascents = [a < b for part in parts for a, b in pairwise([*part, 0])]
    moment = sum(place * ascent for place, ascent in enumerate(ascents, 1))
    return (sum(symbols) + q * moment) % (q * len(symbols))


def parity(x, params):
    bits = (params.alphabet_size - 1).bit_length()
    if isinstance(params.parity, RandomBinary):
        checks, seed = params.parity.checks, params.parity.seed
        words, total = -(-(checks + bits - 1) // 64), 0
        for position, symbol in enumerate(x):
            draw = sum(splitmix64(seed, position * words + w) << 64 * w for w in range(words))
            for bit in range(bits):
                total ^= (draw >> bit) * (symbol >> bit & 1)
        return tuple(total >> check & 1 for check in range(checks))
    if isinstance(params.parity, ReedSolomon):
        size = bits * params.chunk_length
        text = "".join(f"{symbol:0{bits}b}" for symbol in x)
        chunks = [int(text[at : at + size].ljust(size, "0"), 2) for at in range(0, len(text), size)]
        field = galois_field(size)
        exponents = np.outer(range(params.parity.checks), range(len(chunks))).astype(int)
        return tuple(
            int(np.add.reduce(field(2) ** row * field(chunks))) if chunks else 0
            for row in exponents
        )
    return ()


@cache
def galois_field(bits):
    import galois

    modulus = galois.primitive_poly(2, bits)
    return galois.GF(2**bits, irreducible_poly=modulus, compile="python-calculate")


def splitmix64(seed, index):
    z = (seed + (index + 1) * 0x9E3779B97F4A7C15) % 2**64
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
    return z ^ z >> 31


def neighbours(y, length, q, max_edits):
    """Every sequence of this length within `max_edits` insertions and deletions of `y`."""
    if abs(len(y) - length) > max_edits:
        return set()
    near = {bytes(y)}
    for _ in range(min((max_edits + len(y) - length) // 2, len(y))):
        near = {s[:at] + s[at + 1 :] for s in near for at in range(len(s))}
    while len(next(iter(near))) < length:
        near = {
            s[:at] + bytes([symbol]) + s[at:]
            for s in near
            for at in range(len(s) + 1)
            for symbol in range(q)
        }
    return near


def exact_list(y, message, max_edits):
    params = message.params
    return sorted(
        x
        for x in neighbours(y, message.length, params.alphabet_size, max_edits)
        if syndromes(x, params) == message.syndromes and parity(x, params) == message.parity
    )
