"""Where each constraint of a code lies in X."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from vtsync_codec.multilayer import vt
from vtsync_codec.multilayer.params import Params
from vtsync_codec.multilayer.parity import parity_code


class Layer(NamedTuple):
    """A layer cuts each segment of the layer above into `width` parts.

    Its constraint d joins part d of every segment. The first layer's one segment is X, so its
    constraints are the paper's blocks; the second's are the chunk-strings.
    """

    width: int
    part_length: int
    modulus: int
    first: int  # constraints are numbered through all layers, and this is the layer's first

    def constraint(self, position: int) -> int:
        return self.first + position // self.part_length % self.width

    def offset(self, position: int) -> int:
        """Where a position of X lies within its constraint."""
        part, inside = divmod(position, self.part_length)
        return part // self.width * self.part_length + inside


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
        self.moduli = np.repeat(np.array(params.moduli, np.int64), params.layers)
        self._table = np.array(self.layers, np.int64)
        self._work_per_million = params.encoding_work(1_000_000)

    def encoding_steps(self, length: int) -> int:
        """The cost of encoding so many symbols, in the steps of a work budget."""
        return 10 + len(self.moduli) // 16 + length * self._work_per_million // 10**9

    def shares(self, page: bytes, count: int, position: int) -> vt.Table:
        """What `count` symbols, found at `position` in X, give to each constraint."""
        out = np.zeros(len(self.moduli), np.int64)
        vt.shares(page, count, position, self._table, self.q, out)
        return out


grid_of = lru_cache(maxsize=32)(Grid)
