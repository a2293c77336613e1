"""The linear code behind the last part of the message.

Both kinds are linear over the bits of X, read most significant first. So both come down to one
column of H for each bit, and a parity is the XOR of the columns whose bit is set. Columns and
parities are integers, with the first check in the lowest bits.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cache, lru_cache
from operator import lshift

import numpy as np
from numpy.typing import NDArray

from vtsync_codec.base.distribution import require_full_distribution
from vtsync_codec.multilayer.kernels import random_parity, reed_solomon_parity
from vtsync_codec.multilayer.params import Params, RandomBinary, ReedSolomon

# The caches hold every position of the paper's codes, in at most a few megabytes.
_CACHED_POSITIONS = 4096
_CACHED_CHUNKS = 64
WORD_MASK = (1 << 64) - 1
_UNCOMPILED = "python-calculate"


class ParityCode(ABC):
    def __init__(self, params: Params) -> None:
        self.checks = params.checks
        self.check_bits = params.check_bits
        self.symbol_bits = params.symbol_bits
        self.columns = lru_cache(_CACHED_POSITIONS)(self._columns)
        self.low_columns = lru_cache(_CACHED_CHUNKS)(self._low_columns)

    @abstractmethod
    def of(self, page: bytes, count: int, position: int) -> int:
        """The parity of `count` symbols found at `position` in X."""

    def _columns(self, position: int) -> list[int]:
        """The columns of one symbol's bits, least significant first."""
        return [self.of(bytes([1 << bit]), 1, position) for bit in range(self.symbol_bits)]

    def _low_columns(self, start: int, stop: int) -> NDArray[np.uint64]:
        """The first 64 bits of the columns of X[start:stop], indexed [bit, place]."""
        columns = map(self.columns, range(start, stop))
        return np.array([[each & WORD_MASK for each in one] for one in columns], np.uint64).T.copy()

    def split(self, parity: int) -> tuple[int, ...]:
        mask = (1 << self.check_bits) - 1
        return tuple(parity >> check * self.check_bits & mask for check in range(self.checks))

    def join(self, checks: Sequence[int]) -> int:
        return sum(map(lshift, checks, range(0, len(checks) * self.check_bits, self.check_bits)))


class _RandomBinaryCode(ParityCode):
    """Each position draws a random number. Bit b of its symbol has that number >> b as column.

    Any difference between two sequences then changes the parity uniformly, as it would if every
    column were drawn apart, and bytes are encoded eight times sooner.
    """

    def __init__(self, params: Params, seed: int) -> None:
        super().__init__(params)
        self._seed = seed
        self._words = -(-(self.checks + self.symbol_bits - 1) // 64)

    def of(self, page: bytes, count: int, position: int) -> int:
        parity = random_parity(page, count, position, self.symbol_bits, self._seed, self._words)
        return parity & (1 << self.checks) - 1


class _ReedSolomonCode(ParityCode):
    def of(self, page: bytes, count: int, position: int) -> int:
        checks, powers = np.zeros(self.checks, np.int64), _powers(self.check_bits)
        reed_solomon_parity(
            page, count, position, self.symbol_bits, self.check_bits, powers, checks
        )
        return self.join(checks.tolist())


def parity_code(params: Params) -> ParityCode | None:
    if isinstance(params.parity, RandomBinary):
        return _RandomBinaryCode(params, params.parity.seed)
    if isinstance(params.parity, ReedSolomon):
        return _ReedSolomonCode(params)
    return None


@cache
def _powers(bits: int) -> NDArray[np.int64]:
    """The powers of x in GF(2^bits), modulo the least primitive polynomial of that degree."""
    require_full_distribution("galois", "Reed-Solomon parity")
    import galois  # This takes a second or two, and loads numba.

    # In any other mode galois has numba compile. The mode of GF(2) is shared, so it is put back.
    mode = galois.GF2.ufunc_mode
    galois.GF(2, compile=_UNCOMPILED)
    try:
        modulus = galois.primitive_poly(2, bits, method="min")
        field = galois.GF(
            2**bits,
            irreducible_poly=modulus,
            primitive_element=2,
            verify=False,
            compile=_UNCOMPILED,
        )
    finally:
        galois.GF2.compile(mode)
    powers = field([1])
    while len(powers) < field.order - 1:
        powers = np.concatenate([powers, powers * field(2) ** len(powers)])
    return np.array(powers[: field.order - 1], np.int64)
