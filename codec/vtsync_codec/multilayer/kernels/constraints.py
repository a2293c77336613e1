"""The syndromes of all layers, from one pass over a page."""

from collections.abc import Sequence

import cython

from vtsync_codec.base.kinds import Numbers, Octets, i64
from vtsync_codec.multilayer.kernels.records import Layer, Layers, Moments, OpenParts
from vtsync_codec.multilayer.kernels.vt import between, share, with_symbols

_MOST_LAYERS = 16


@cython.final
@cython.cclass
class Constraints:
    layers: Layers
    depth: i64
    q: i64

    def __init__(self, layers: Sequence[Layer], q: i64) -> None:
        if not 0 < len(layers) <= _MOST_LAYERS:
            raise ValueError("The kernel has no room for this number of layers.")
        self.depth, self.q = len(layers), q
        for depth in range(self.depth):
            self.layers[depth] = layers[depth]

    def subtract_shares(self, page: Octets, count: i64, position: i64, residual: Numbers) -> None:
        """Take from each constraint's residual the share of a page of X, found at `position`."""
        with cython.nogil:
            self.subtract(page, count, position, residual)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def subtract(self, page: Octets, count: i64, position: i64, residual: Numbers) -> i64:
        parts = cython.declare(OpenParts)
        sums: Moments = (0, 0, 0)
        for depth in range(self.depth):
            width, length, _, first = self.layers[depth]
            parts[depth].start = -(position % length)
            parts[depth].offset = position // length // width * length
            parts[depth].constraint = first + position // length % width
            parts[depth].before = sums

        q, last = self.q, self.depth - 1
        done: i64 = 0
        while done < count:
            stop = min(parts[last].start + self.layers[last][1], count)
            sums, done = with_symbols(sums, page, done, stop, q), stop
            # The end of a chunk may also be the end of a part in each layer above it.
            for depth in range(last, -1, -1):
                width, length, _, first = self.layers[depth]
                part = cython.address(parts[depth])
                if done < min(part.start + length, count):
                    break
                own = between(part.before, sums, page, part.start + length, q)
                residual[part.constraint] -= share(own, part.offset - part.start, q)
                part.start, part.before, part.constraint = done, sums, part.constraint + 1
                if part.constraint == first + width:
                    part.constraint, part.offset = first, part.offset + length

        for depth in range(self.depth):
            width, _, modulus, first = self.layers[depth]
            for constraint in range(first, first + width):
                residual[constraint] = residual[constraint] % modulus
        return 0
