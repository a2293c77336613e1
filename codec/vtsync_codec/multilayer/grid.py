"""Where each constraint of a code lies in X."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vtsync_codec.multilayer.kernels import Constraints
from vtsync_codec.multilayer.params import Params
from vtsync_codec.multilayer.parity import parity_code

# A residual has a number for each constraint.
Residual = NDArray[np.int64]

# This many positions cover every chunk of the paper's codes.
_CACHED_POSITIONS = 1024


class Layer(NamedTuple):
    """A layer cuts each segment of the layer above into `width` parts.

    Its constraint d joins part d of every segment. The first layer's one segment is X, so its
    constraints are the paper's blocks; the second's are the chunk-strings.
    """

    width: int
    part_length: int
    modulus: int
    first: int  # Constraints are numbered through all layers, and this is the layer's first.

    def constraint(self, position: int) -> int:
        return self.first + position // self.part_length % self.width

    def offset(self, position: int) -> int:
        """Where a position of X lies within its constraint."""
        width, part_length, _, _ = self
        return position // part_length // width * part_length + position % part_length


class Grid:
    def __init__(self, params: Params) -> None:
        self.q = params.alphabet_size
        self.symbol_bits = params.symbol_bits
        self.parity_bits = params.parity_bits
        self.parity = parity_code(params)
        self.layers: list[Layer] = []
        part_length, first = params.capacity, 0
        for width, modulus in zip(params.layers, params.moduli, strict=True):
            part_length //= width
            self.layers.append(Layer(width, part_length, modulus, first))
            first += width
        self.layer_of = [layer for layer in self.layers for _ in range(layer.width)]
        self.moduli = np.repeat(np.array(params.moduli, np.int64), params.layers)
        self.constraints_at = lru_cache(_CACHED_POSITIONS)(self._constraints_at)
        bits = [1 << constraint for constraint in range(first)]
        # For each depth, these are the bits of the constraints down to that layer.
        self.bits = [bits[: layer.first + layer.width] for layer in self.layers]
        self.constraints = Constraints(self.layers, self.q)
        self._work_per_million = params.encoding_work(1_000_000)

    def _constraints_at(self, position: int) -> int:
        """A mask of the constraints that cover a position: one from each layer."""
        return sum(1 << layer.constraint(position) for layer in self.layers)

    def encoding_steps(self, length: int) -> int:
        """The cost of encoding so many symbols, in steps of work."""
        return 10 + len(self.moduli) // 4 + length * self._work_per_million // 10**9

    def negated_shares(self, page: bytes, count: int, position: int) -> Residual:
        """What `count` symbols, found at `position` in X, add to each constraint's residual."""
        shares = np.zeros(len(self.moduli), np.int64)
        self.constraints.subtract_shares(page, count, position, shares)
        return shares


grid_of = lru_cache(maxsize=16)(Grid)
