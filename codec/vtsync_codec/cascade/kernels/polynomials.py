"""The polynomial arithmetic of the Reed-Solomon code in `erasure`."""

import cython

from vtsync_codec.base.kinds import Numbers, ReadOnlyNumbers, Rows, i64
from vtsync_codec.cascade.kernels.machine import Field
from vtsync_codec.cascade.kernels.modular import (
    check_sizes,
    loose_plus,
    loose_times,
    minus,
    plus,
    times,
)


@cython.boundscheck(False)
def transform(rows: Rows, roots: ReadOnlyNumbers, field: Field) -> None:
    """Apply the number-theoretic transform to each column, in place, from bit-reversed order.

    The results are below 2^61, but need not be below the prime.
    """
    check_sizes(len(roots) == len(rows) and len(rows) & len(rows) - 1 == 0)
    pairs: i64 = len(rows) // 2
    half: i64 = 1
    with cython.nogil:
        while half <= pairs:
            spacing = pairs // half
            for pair in range(pairs):
                turn = pair & half - 1
                left, right, root = 2 * pair - turn, 2 * pair - turn + half, roots[turn * spacing]
                for at in range(rows.shape[1]):
                    even, odd = rows[left, at], loose_times(rows[right, at], root, field)
                    rows[left, at] = loose_plus(even, odd, field)
                    rows[right, at] = loose_plus(even, 2 * field[0] - odd, field)
            half *= 2


@cython.boundscheck(False)
def gather(
    rows: Rows, steps: ReadOnlyNumbers, starts: ReadOnlyNumbers, field: Field, out: Rows
) -> None:
    """Set out[j, c] = starts[j] · Σ steps[j]^b · rows[j, b·columns + c]. This spoils `rows`."""
    columns = out.shape[1]
    check_sizes(len(out) <= min(len(rows), len(steps), len(starts)) and columns <= rows.shape[1])
    with cython.nogil:
        for check in range(len(out)):
            step = steps[check]
            for at in range(rows.shape[1] - columns - 1, -1, -1):
                later = times(rows[check, at + columns], step, field)
                rows[check, at] = plus(rows[check, at], later, field)
            for column in range(columns):
                out[check, column] = times(rows[check, column], starts[check], field)


def evaluate(
    coefficients: ReadOnlyNumbers, points: ReadOnlyNumbers, field: Field, out: Numbers
) -> None:
    """Evaluate a polynomial, highest coefficient first, at each point. `out` starts as zeros."""
    with cython.nogil:
        for term in range(len(coefficients)):
            for at in range(len(points)):
                out[at] = plus(times(out[at], points[at], field), coefficients[term], field)


@cython.boundscheck(False)
def interpolate(
    points: ReadOnlyNumbers, checks: Rows, field: Field, product: Numbers, tops: Rows,
    bottoms: Numbers,
) -> None:  # fmt: skip
    """Solve checks[c, j] = Σ x[c, i]·points[i]^j by Lagrange's formula: x = tops / bottoms.

    `product` and `tops` start as zeros. The tops end below 2^61, but need not be below the prime.
    """
    count = len(points)
    check_sizes(count <= min(len(product) - 1, len(bottoms), checks.shape[1], tops.shape[1]))
    check_sizes(len(checks) <= len(tops))
    with cython.nogil:
        # The product is Π (z - point), with its highest coefficient first.
        product[0] = 1
        for done in range(count):
            point = points[done]
            for at in range(done + 1, 0, -1):
                product[at] = minus(product[at], times(product[at - 1], point, field), field)
        for index in range(count):
            point = points[index]
            coefficient: i64 = 0
            bottom: i64 = 0
            for at in range(count):  # This divides the product by (z - point), a term at a time.
                coefficient = plus(times(coefficient, point, field), product[at], field)
                bottom = plus(times(bottom, point, field), coefficient, field)
                for column in range(len(checks)):
                    term = loose_times(checks[column, count - 1 - at], coefficient, field)
                    tops[column, index] = loose_plus(tops[column, index], term, field)
            bottoms[index] = bottom
