"""Slides a window over the stale copy, and picks out the places where a sought block may stand.

A window moves on by a byte if its fingerprint is multiplied by `back`, the inverse of the base,
loses the byte that leaves, and gains gains[byte] for the byte that enters.
"""

import cython

from vtsync_codec.base.kinds import Limbs, Numbers, Octets, ReadOnlyNumbers, i64
from vtsync_codec.cascade.kernels.machine import Field
from vtsync_codec.cascade.kernels.modular import check_sizes, minus, plus, times
from vtsync_codec.cascade.kernels.weights import Weights

# The key of a pair of fingerprints is the first, shifted up this far, XOR the second.
KEY_SHIFT = 31
# This shift brings the first fingerprint down among the bits that pick a key's mark in the sieve.
SIEVE_SHIFT = 19


@cython.boundscheck(False)
def roll(
    leaving: Octets, entering: Octets, lane: i64, gains: ReadOnlyNumbers, back: i64, field: Field,
    out: Numbers,
) -> None:  # fmt: skip
    """Fill `out` with a window's fingerprint at each place, given every `lane`-th of them.

    The lanes advance in step, so that the processor overlaps their multiplications.
    """
    check_sizes(len(out) - 1 <= min(len(leaving), len(entering)) and len(gains) == 256)
    with cython.nogil:
        for first in range(lane - 1):
            at: i64 = first
            while at < len(out) - 1:
                gain = minus(gains[entering[at]], leaving[at], field)
                out[at + 1] = plus(times(out[at], back, field), gain, field)
                at += lane


def track(
    data: Octets, place: i64, values: ReadOnlyNumbers, mask: i64, size: i64, reach: i64,
    weights: Weights, gains: ReadOnlyNumbers, back: i64, out: Numbers,
) -> None:  # fmt: skip
    """Set out[i] to the place in `data` of the block whose fingerprint is values[i], or to -1.

    The first block is expected at `place`, and each other where the one before it stops. A window
    slides from there both ways, up to `reach` bytes, and the nearest match counts.
    """
    field, base = weights.field, weights.base
    with cython.nogil:
        for block in range(len(values)):
            out[block], sought = -1, values[block]
            if 0 <= place <= len(data) - size:
                ahead = behind = weights.of_block(data, place, place + size)
                for step in range(reach):
                    if sought in (ahead & mask, behind & mask):
                        place += step if ahead & mask == sought else -step
                        out[block] = place
                        break
                    if place + step + size < len(data):
                        gain = minus(gains[data[place + step + size]], data[place + step], field)
                        ahead = plus(times(ahead, back, field), gain, field)
                    if step < place:
                        at = place - step - 1
                        loss = minus(gains[data[at + size]], data[at], field)
                        behind = times(minus(behind, loss, field), base, field)
            place += size


@cython.boundscheck(False)
def sift(
    first: ReadOnlyNumbers, second: ReadOnlyNumbers, mask: i64, singles: Octets, pairs: Octets,
    tally: Limbs, out: Numbers,
) -> int:  # fmt: skip
    """List the places whose pair of fingerprints has its mark in a sieve, and count them.

    A place whose first fingerprint has its mark among the `singles` is tallied by its low bits.
    """
    check_sizes(len(first) <= min(len(second), len(out)))
    check_sizes(min(len(singles), len(pairs), len(tally)) > 0)
    count: i64 = 0
    with cython.nogil:
        for at in range(len(first)):
            value = first[at] & mask
            if _is_marked(singles, value):
                tally[value & len(tally) - 1] += 1
                key = value << KEY_SHIFT ^ second[at] & mask
                out[count] = at
                count += _is_marked(pairs, key ^ key >> SIEVE_SHIFT)
    return count


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
@cython.boundscheck(False)
def _is_marked(sieve: Octets, key: i64) -> i64:
    """A sieve has a bit for each mark, and its length is a power of two."""
    byte: i64 = sieve[key >> 3 & len(sieve) - 1]
    return byte >> (key & 7) & 1
