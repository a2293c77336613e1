"""The prime fields of fingerprints and parity: one for each width in bits."""

from functools import cache
from itertools import count
from typing import NamedTuple

MIN_BITS = 32
# With a wider prime, the kernels' reduction would need more than one correction.
MAX_BITS = 61
# Every field has roots of unity of this order, which the parity transform needs.
MAX_TRANSFORM = 1 << 11
# A leaf's bytes are coded as 32-bit words, in the narrowest field that holds any word.
WORD_SIZE = 4
WORD_BITS = 33

# Miller-Rabin with these bases is exact below 2^64.
_WITNESSES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37)


class Field(NamedTuple):
    prime: int
    bits: int
    reciprocal: int  # Barrett's reduction needs this, which is 2^(bits + 62) // prime.
    generator: int  # This is the least primitive root.


def fingerprint_bits(size: int) -> int:
    """The width of a served object's fingerprints. A longer one has more places to search."""
    return min(max(size.bit_length() + 14, MIN_BITS), MAX_BITS)


@cache
def field_of_width(bits: int) -> Field:
    """The largest prime below 2^bits that is 1 plus MAX_TRANSFORM times a prime."""
    cofactor = next(
        cofactor
        for cofactor in count((1 << bits) // MAX_TRANSFORM - 1, -2)
        if _is_prime(cofactor) and _is_prime(cofactor * MAX_TRANSFORM + 1)
    )
    prime = cofactor * MAX_TRANSFORM + 1
    generator = next(
        root
        for root in count(2)
        if all(pow(root, (prime - 1) // factor, prime) != 1 for factor in (2, cofactor))
    )
    return Field(prime, bits, (1 << bits + 62) // prime, generator)


def _is_prime(number: int) -> bool:
    if any(number % witness == 0 for witness in _WITNESSES):
        return False  # Every number that is tried here is larger than the witnesses.
    twos = ((number - 1) & (1 - number)).bit_length() - 1
    odd = (number - 1) >> twos
    return all(
        pow(witness, odd, number) == 1
        or any(pow(witness, odd << step, number) == number - 1 for step in range(twos))
        for witness in _WITNESSES
    )
