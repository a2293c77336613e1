"""The fingerprint of a page, as the sum of its bytes times a table of weights."""

import cython

from vtsync_codec.base.kinds import Numbers, Octets, ReadOnlyNumbers, i16, i64
from vtsync_codec.cascade.kernels.machine import Field, PageOfLimbs, weigh_strip
from vtsync_codec.cascade.kernels.modular import plus, times

# A page is the longest stretch that is weighed in one go. Its weights stay in the fastest cache.
PAGE = 1 << 12
# A weight is cut into signed limbs, and a page into strips. The C types have the same sizes.
_LIMBS = 4
_LIMB_BITS = 16
_STRIP = 256
# A number of this many bits is below every prime.
_LOW_BITS = 31
_LOW_LIMIT = 1 << _LOW_BITS


@cython.final
@cython.cclass
class Weights:
    """Byte i of a page has the weight base^(i+1)."""

    field: Field
    base: i64
    page_factor: i64  # This is base^PAGE.
    limbs: PageOfLimbs

    def __init__(self, base: i64, field: Field) -> None:
        self.base, self.field = base, field
        weight: i64 = 1
        for place in range(PAGE):
            rest = weight = times(weight, base, field)
            for limb in range(_LIMBS):
                digit = cython.cast(i16, rest)
                self.limbs[place // _STRIP][limb][place % _STRIP] = digit
                rest = rest - digit >> _LIMB_BITS
        self.page_factor = weight

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def of_page(self, data: Octets, start: i64, stop: i64) -> i64:
        """The fingerprint of data[start:stop], cut off after a page or at the end of the data."""
        stop = min(stop, start + PAGE, len(data))
        low: i64 = 0
        high: i64 = 0
        strip: i64 = 0
        while start < stop:
            count = min(stop - start, _STRIP)
            more = weigh_strip(cython.address(data[start]), count, self.limbs[strip])
            low, high = low + more.low, high + more.high
            start, strip = start + _STRIP, strip + 1
        # `low` may be negative, but the whole sum is not.
        high = 2 * high + (low >> _LOW_BITS)
        return plus(times(high, _LOW_LIMIT, self.field), low & _LOW_LIMIT - 1, self.field)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def of_block(self, data: Octets, start: i64, stop: i64) -> i64:
        """The fingerprint of data[start:stop], by Horner's rule over its pages."""
        value: i64 = 0
        for page in range((stop - start - 1) // PAGE, -1, -1):
            own = self.of_page(data, start + page * PAGE, stop)
            value = plus(times(value, self.page_factor, self.field), own, self.field)
        return value


def weigh(data: Octets, size: i64, stride: i64, weights: Weights, out: Numbers) -> None:
    """Set out[i] to the fingerprint of `size` bytes from i·stride on, a page at most."""
    with cython.nogil:
        for block in range(len(out)):
            out[block] = weights.of_page(data, block * stride, block * stride + size)


def weigh_between(data: Octets, edges: ReadOnlyNumbers, weights: Weights, out: Numbers) -> None:
    """Set out[i] to the fingerprint from edges[i] to edges[i + 1], which is at most a page on."""
    with cython.nogil:
        for index in range(len(out)):
            out[index] = weights.of_page(data, edges[index], edges[index + 1])


def fold(values: Numbers, group: i64, factor: i64, field: Field) -> None:
    """Apply Horner's rule in place: each value gains `factor` times the next one of its group."""
    with cython.nogil:
        for number in range((len(values) + group - 1) // group):
            start = number * group
            for at in range(min(start + group, len(values)) - 2, start - 1, -1):
                values[at] = plus(values[at], times(values[at + 1], factor, field), field)
