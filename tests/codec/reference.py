"""The cascade's formats, written out from docs/formats.md with no regard for speed."""

import hashlib
import re
import zlib
from functools import cache


def ceil(a, b):
    return -(-a // b)


def varint(value):
    return bytes([value]) if value < 128 else bytes([128 + value % 128]) + varint(value // 128)


def padded(digits):
    digits += "0" * (-len(digits) % 8)
    return bytes(int(digits[at : at + 8], 2) for at in range(0, len(digits), 8))


def numbers(values, width):
    return padded("".join(f"{value % 2**width:0{width}b}" for value in values))


def golomb(values, k):
    codes = (f"{value + 2**k:b}" for value in values)
    return bytes([k]) + padded("".join("0" * (len(code) - k - 1) + code for code in codes))


@cache
def field(width):
    import galois

    candidates = range(2**width - 2047, 0, -2048)
    prime = next(p for p in candidates if galois.is_prime(p) and galois.is_prime(p // 2048))
    return prime, galois.primitive_root(prime)


def blocks(content, size):
    return [content[at : at + size] for at in range(0, len(content), size)]


def fingerprint(block, digest, width):
    prime, _ = field(width)
    base = 2 + int.from_bytes(digest, "big") % (prime - 3)
    return sum(byte * pow(base, at + 1, prime) for at, byte in enumerate(block)) % prime


def syndrome(block):
    rises = sum(at + 1 for at in range(len(block) - 1) if block[at] < block[at + 1])
    return (sum(block) + 256 * rises) % (256 * len(block))


def turn(rank, digest):
    z = (rank + int.from_bytes(digest[:8], "big")) * 0x9E3779B97F4A7C15 % 2**64
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
    return z >> 32


def parity(symbols, capacity, width, digest):
    """`symbols` is a list of rows. Zeros are skipped, which makes a sparse input quick."""
    prime, generator = field(width)
    stripes = 1 if capacity <= 2048 else ceil(capacity, 1760)
    count = capacity if capacity <= 2048 else min(2048, ceil(len(symbols), stripes))
    log = (count - 1).bit_length()
    checks = [[[0] * count for _ in symbols[0]] for _ in range(stripes)]
    for index, row in enumerate(symbols):
        if any(row):
            rank = index // stripes
            mirrored = sum((rank >> bit & 1) << log - 1 - bit for bit in range(log))
            point = pow(generator, (rank >> log) + mirrored * (prime - 1 >> log), prime)
            for column, value in zip(
                checks[(index + turn(rank, digest)) % stripes], row, strict=True
            ):
                for j in range(count):
                    column[j] = (column[j] + value * pow(point, j, prime)) % prime
    return [check for stripe in checks for column in stripe for check in column]


def message(content, places, new_bytes, width, leaf):
    digest = hashlib.sha256(content).digest()

    def damaged(size):
        straddling = min(places, new_bytes // 2)
        most = places + straddling + (new_bytes - 2 * straddling) // size
        return min(most, ceil(len(content), size))

    size = leaf
    while damaged(2 * size) != ceil(len(content), 2 * size):
        size *= 2
    first = [fingerprint(block, digest, width) for block in blocks(content, size)]
    while size > leaf:
        lefts = [[fingerprint(block, digest, width)] for block in blocks(content, size // 2)[::2]]
        first += parity(lefts, damaged(size), width, digest)
        size //= 2
    leaves = [blocks(block.ljust(leaf, b"\0"), 4) for block in blocks(content, leaf)]
    words = [[int.from_bytes(word, "little") for word in row] for row in leaves]
    layout = varint(places) + varint(new_bytes) + bytes([width, leaf.bit_length() - 1])
    payload = numbers(first, width) + numbers(parity(words, damaged(leaf), 33, digest), 33)
    sealed = b"VT\x12" + digest + varint(len(content)) + layout + b"\0\0" + payload
    return sealed + zlib.crc32(sealed).to_bytes(4, "little")


def lines(content):
    return [line for row in re.split(b"(?<=\n)", content) for line in blocks(row, 255)]
