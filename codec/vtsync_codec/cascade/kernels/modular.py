"""Arithmetic in a prime field. Operands are below the prime, except where a function says so."""

import cython

from vtsync_codec.base.kinds import Numbers, ReadOnlyNumbers, i64, u64
from vtsync_codec.cascade.kernels.machine import Field, high_word

# In a field this narrow, 4,096 terms of up to twice the prime add up to less than 2^61.
_NARROW_BITS = 48


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def minus(a: i64, b: i64, field: Field) -> i64:
    """This holds for any two numbers whose difference is from -prime to prime - 1."""
    prime: i64 = field[0]
    return a - b + ((a - b) >> 63 & prime)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def plus(a: i64, b: i64, field: Field) -> i64:
    """If `a` is not below the prime, the sum is congruent and is no larger than `a`."""
    return minus(a + b, field[0], field)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def loose_times(a: u64, b: u64, field: Field) -> i64:
    """Multiply by Barrett's reduction, to below twice the prime. `a` is any number below 2^61."""
    prime, bits, reciprocal, _ = field
    # The ratio is 2^62·b / prime. Where b is the same all through a loop, it moves out of the loop.
    ratio = high_word(b << 64 - bits, reciprocal)
    return a * b - high_word(a << 2, ratio) * prime


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def times(a: u64, b: u64, field: Field) -> i64:
    """`a` may be any number below 2^61."""
    return minus(loose_times(a, b, field), field[0], field)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def loose_plus(total: i64, term: i64, field: Field) -> i64:
    """Add a term of up to twice the prime. In a narrow field, the sum is not reduced."""
    if field[1] <= _NARROW_BITS:
        return total + term
    return plus(total, minus(term, field[0], field), field)


@cython.cfunc
def check_sizes(fit: bool) -> None:
    """The busiest loops check their arrays once with this, and then go without bounds checks."""
    if not fit:
        raise IndexError("The arrays of a kernel do not fit each other.")


def powers(base: i64, field: Field, out: Numbers) -> None:
    """Set out[i] to base^i."""
    power: i64 = 1
    with cython.nogil:
        for index in range(len(out)):
            out[index] = power
            power = times(power, base, field)


def multiply(values: Numbers, factors: ReadOnlyNumbers, field: Field) -> None:
    """Multiply each value by its own factor, in place."""
    with cython.nogil:
        for index in range(len(values)):
            values[index] = times(values[index], factors[index], field)
