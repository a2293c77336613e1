"""The cascade's inner loops: arithmetic modulo a prime, over arrays.

Callers allocate the outputs, since a standalone kernel makes no array.
"""

import numpy as np
from numpy.typing import NDArray

from vtsync_codec.base.jit import high_word, inline_kernel, standalone_kernel
from vtsync_codec.cascade.field import Field

Octets = NDArray[np.uint8]
Limbs = NDArray[np.uint32]
Numbers = NDArray[np.int64]
Flags = NDArray[np.bool_]

LIMB_BITS = 31
# Brings the first fingerprint of a key down among the bits that pick its mark in the sieve.
SIEVE_SHIFT = 19


@inline_kernel
def _reduce(value: int, field: Field) -> int:
    """For 0 <= value < 2·prime."""
    return value - field.prime + ((value - field.prime) >> 63 & field.prime)


@inline_kernel
def _times(a: int, b: int, field: Field) -> int:
    """For 0 <= a < 2^61 and 0 <= b < prime."""
    # Barrett reduction. Where b is the same all through a loop, the ratio moves out of the loop.
    ratio = high_word(b << 64 - field.bits, field.reciprocal)  # 2^62·b / prime
    quotient = high_word(a << 2, ratio)
    rest = np.uint64(a) * np.uint64(b) - np.uint64(quotient) * np.uint64(field.prime)
    return _reduce(np.int64(rest), field)  # type: ignore[arg-type]


@standalone_kernel
def powers(base: int, field: Field, out: Numbers) -> None:
    power = 1
    for index in range(len(out)):
        out[index] = power
        power = _times(power, base, field)


@inline_kernel
def _weigh_page(page: Octets, low: Limbs, high: Limbs, field: Field) -> int:
    """Each weight comes as two limbs, so that the sums fit 64 bits and the loop is vectorised."""
    low_sum = high_sum = 0
    for index in range(len(page)):
        low_sum += np.int64(page[index]) * np.int64(low[index])  # type: ignore[assignment]
        high_sum += np.int64(page[index]) * np.int64(high[index])  # type: ignore[assignment]
    return _reduce(_times(high_sum, 1 << LIMB_BITS, field) + _times(low_sum, 1, field), field)


@standalone_kernel
def weigh(data: Octets, stride: int, low: Limbs, high: Limbs, field: Field, out: Numbers) -> None:
    """out[i] is the weighted sum of the bytes from i·stride on. Bytes past the end count as 0."""
    for block in range(len(out)):
        out[block] = _weigh_page(data[block * stride : block * stride + len(low)], low, high, field)


@standalone_kernel
def weigh_between(
    data: Octets, edges: Numbers, low: Limbs, high: Limbs, field: Field, out: Numbers
) -> None:
    """out[i] is the weighted sum of the bytes from edges[i] to edges[i + 1], a page at most."""
    for index in range(len(out)):
        out[index] = _weigh_page(data[edges[index] : edges[index + 1]], low, high, field)


@standalone_kernel
def fold(values: Numbers, group: int, factor: int, field: Field) -> None:
    """Horner's rule in place: each value gains `factor` times the next one of its group."""
    for start in range(0, len(values), group):
        for index in range(min(start + group, len(values)) - 2, start - 1, -1):
            values[index] = _reduce(values[index] + _times(values[index + 1], factor, field), field)


@standalone_kernel
def roll(
    leaving: Octets, entering: Octets, lane: int, gains: Numbers, back: int, field: Field,
    out: Numbers,
) -> None:  # fmt: skip
    """Slide a window byte by byte, given every `lane`-th fingerprint in `out`.

    The lanes advance in step, so that the processor overlaps their multiplications.
    """
    for step in range(lane - 1):
        while step < len(out) - 1:
            at = np.uint64(step)
            gain = _reduce(gains[entering[at]] + field.prime - leaving[at], field)
            out[np.uint64(step + 1)] = _reduce(_times(out[at], back, field) + gain, field)
            step += lane


@standalone_kernel
def track(
    data: Octets, place: int, values: Numbers, mask: int, size: int, reach: int, low: Limbs,
    high: Limbs, page_factor: int, gains: Numbers, back: int, field: Field, out: Numbers,
) -> None:  # fmt: skip
    """out[i] is the place in `data` of the block with values[i], or -1. Weights cover a page of it.

    The first is expected at `place`, and each other where the one before it stops. A window
    slides from there both ways, up to `reach` bytes, and the nearest match counts.
    """
    prime, base = field.prime, np.int64(low[0]) + (np.int64(high[0]) << LIMB_BITS)
    for block in range(len(values)):
        out[block] = -1
        if 0 <= place <= len(data) - size:
            ahead = 0
            for page in range(place + size - len(low), place - 1, -len(low)):
                own = _weigh_page(data[page : page + len(low)], low, high, field)
                ahead = _reduce(_times(ahead, page_factor, field) + own, field)
            behind = ahead
            for step in range(reach):
                if values[block] in (ahead & mask, behind & mask):
                    place = out[block] = place + (step if ahead & mask == values[block] else -step)
                    break
                if place + step + size < len(data):
                    gain = gains[data[place + step + size]] + prime - data[place + step]
                    ahead = _reduce(_times(ahead, back, field) + _reduce(gain, field), field)
                if step < place:
                    loss = gains[data[place - step - 1 + size]] + prime - data[place - step - 1]
                    behind = _reduce(behind + prime - _reduce(loss, field), field)
                    behind = _times(behind, base, field)  # type: ignore[arg-type]
        place += size


@standalone_kernel
def sift(
    first: Numbers, second: Numbers, mask: int, singles: Octets, pairs: Octets, tally: Limbs,
    out: Numbers,
) -> int:  # fmt: skip
    """List the places whose pair of fingerprints has its mark in a sieve, and count them.

    Those whose first fingerprint has its mark among the `singles` are tallied by its low bits.
    """
    count = 0
    for at in range(len(first)):
        value = first[at] & mask
        if _is_marked(singles, value):
            tally[np.uint64(value & len(tally) - 1)] += 1
            key = value << LIMB_BITS ^ second[at] & mask
            out[np.uint64(count)] = at
            count += _is_marked(pairs, key ^ key >> SIEVE_SHIFT)
    return count


@inline_kernel
def _is_marked(sieve: Octets, key: int) -> int:
    mark = key & 8 * len(sieve) - 1
    return sieve[np.uint64(mark >> 3)] >> (mark & 7) & 1  # type: ignore[no-any-return]


@standalone_kernel
def transform(rows: Numbers, roots: Numbers, field: Field) -> None:
    """The number-theoretic transform of each column, in place, from bit-reversed order."""
    half = 1
    while half < len(rows):
        for pair in range(len(rows) // 2):
            turn = pair & half - 1
            left, right = rows[2 * pair - turn], rows[2 * pair - turn + half]
            root = roots[turn * (len(rows) // (2 * half))]
            for at in range(len(left)):
                even, odd = left[at], _times(right[at], root, field)
                left[at] = _reduce(even + odd, field)
                right[at] = _reduce(even + field.prime - odd, field)
        half *= 2


@standalone_kernel
def gather(rows: Numbers, steps: Numbers, starts: Numbers, field: Field, out: Numbers) -> None:
    """out[j, c] = starts[j] · Σ steps[j]^b · rows[j, b·columns + c], by Horner's rule."""
    columns = out.shape[1]
    for check in range(len(out)):
        row, step = rows[check], steps[check]
        for at in range(len(row) - columns - 1, -1, -1):
            row[at] = _reduce(row[at] + _times(row[at + columns], step, field), field)
        for column in range(columns):
            out[check, column] = _times(row[column], starts[check], field)


@standalone_kernel
def multiply(values: Numbers, factors: Numbers, field: Field) -> None:
    for index in range(len(values)):
        values[index] = _times(values[index], factors[index], field)


@standalone_kernel
def evaluate(coefficients: Numbers, points: Numbers, field: Field, out: Numbers) -> None:
    """A polynomial, highest coefficient first, at each point. `out` starts as zeros."""
    for coefficient in coefficients:
        for index in range(len(points)):
            out[index] = _reduce(_times(out[index], points[index], field) + coefficient, field)


@standalone_kernel
def interpolate(
    points: Numbers, checks: Numbers, field: Field, product: Numbers, tops: Numbers,
    bottoms: Numbers,
) -> None:  # fmt: skip
    """Solve checks[c, j] = Σ x[c, i]·points[i]^j by Lagrange's formula: x = tops / bottoms.

    `product`, `tops` and `bottoms` start as zeros.
    """
    # The coefficients of Π (z - point), highest first.
    product[0] = 1
    for done, point in enumerate(points):
        for at in range(done + 1, 0, -1):
            lower = _times(product[at - 1], point, field)
            product[at] = _reduce(product[at] + field.prime - lower, field)
    for index, point in enumerate(points):
        coefficient = 0
        for at in range(len(points)):  # divide the product by (z - point), a term at a time
            coefficient = _reduce(_times(coefficient, point, field) + product[at], field)
            bottoms[index] = _reduce(_times(bottoms[index], point, field) + coefficient, field)
            for column in range(len(checks)):
                term = _times(checks[column, len(points) - 1 - at], coefficient, field)
                tops[column, index] = _reduce(tops[column, index] + term, field)
