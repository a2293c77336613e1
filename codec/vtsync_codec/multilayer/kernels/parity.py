"""The parity of `count` symbols that are found at `position` in X, in each of the two codes."""

import cython

from vtsync_codec.base.kinds import Numbers, Octets, ReadOnlyNumbers, i64, u64
from vtsync_codec.multilayer.kernels.records import SumsBySymbol


def reed_solomon_parity(
    page: Octets, count: i64, position: i64, bits: i64, chunk_bits: i64, powers: ReadOnlyNumbers,
    out: Numbers,
) -> None:  # fmt: skip
    """H[check][chunk] is x^(check * chunk), and a chunk's bits are the coefficients of x."""
    with cython.nogil:
        for index in range(count):
            for bit in range(bits):
                if page[index] >> bit & 1:
                    place = (position + index + 1) * bits - 1 - bit
                    chunk, exponent = place // chunk_bits, chunk_bits - 1 - place % chunk_bits
                    for check in range(len(out)):
                        out[check] ^= powers[exponent]
                        exponent += chunk
                        if exponent >= len(powers):
                            exponent -= len(powers)


@cython.boundscheck(False)  # No index of the page reaches its length.
def random_parity(page: Octets, count: i64, position: i64, bits: i64, seed: u64, words: i64) -> int:
    """Each position draws so many words. Bit b of its symbol has their number >> b as column."""
    sums = cython.declare(SumsBySymbol)
    mask: i64 = (1 << bits) - 1 & 255
    parity: int = 0
    for word in range(words):
        with cython.nogil:
            for symbol in range(mask + 1):
                sums[symbol] = 0
            for index in range(min(count, len(page))):
                # The mask keeps the write in bounds even if a file changed after it was checked.
                sums[page[index] & mask] ^= _split_mix(seed, (position + index) * words + word)
            # Each symbol hands its sum on to its lowest bit, and to the symbol without that bit.
            for symbol in range(mask, 0, -1):
                if rest := symbol & symbol - 1:
                    sums[symbol - rest] ^= sums[symbol]
                    sums[rest] ^= sums[symbol]
        for bit in range(bits):
            draws: int = sums[1 << bit & mask]
            parity ^= draws << 64 * word >> bit
    return parity


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _split_mix(seed: u64, index: u64) -> u64:
    """The draw with this index from the generator SplitMix64."""
    z: u64 = seed + (index + 1) * cython.cast(u64, 0x9E3779B97F4A7C15)
    z = (z ^ z >> 30) * cython.cast(u64, 0xBF58476D1CE4E5B9)
    z = (z ^ z >> 27) * cython.cast(u64, 0x94D049BB133111EB)
    return z ^ z >> 31
