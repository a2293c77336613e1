"""Hash tables of seeds: short stretches of the base, from which a match can be grown.

Only every `stride`-th place has a seed, and the target is looked up at every place. So a match is
found if it is `stride` bytes longer than a seed.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vtsync_codec.base.jit import kernel
from vtsync_codec.base.source import Bytes

Octets = NDArray[np.uint8]
Table = NDArray[np.int32]

# Short seeds find small matches. Long ones tell places apart in repetitive content.
SHORT_SEED, LONG_SEED = 8, 32
_MULTIPLIER = 0x2545F4914F6CDD1D


class Seeds(NamedTuple):
    """Some place for each hash. It may hold other bytes, so the caller compares them."""

    short: Table
    long: Table


def octets(data: Bytes) -> Octets:
    """Always read-only, so that each kernel is compiled for one type."""
    return np.frombuffer(memoryview(data).toreadonly(), np.uint8)


def index_seeds(data: Octets, stride: int) -> Seeds:
    size = 1 << (len(data) // stride).bit_length()
    seeds = Seeds(np.zeros(size, np.int32), np.zeros(size, np.int32))
    _insert(data, stride, SHORT_SEED, seeds.short)
    _insert(data, stride, LONG_SEED, seeds.long)
    return seeds


@kernel
def word_at(data: Octets, at: int) -> int:
    """Eight bytes as a little-endian number. This compiles to one load."""
    word = 0
    for index in range(8):
        word |= np.int64(data[np.uint64(at + index)]) << 8 * index  # type: ignore[assignment]
    return word


@kernel
def hash_at(data: Octets, at: int, size: int) -> int:
    """Every bit of the result depends on all of a seed, whose size is a multiple of 8."""
    mixed = 0
    for offset in range(0, size, 8):
        mixed = (mixed ^ mixed >> 29 ^ word_at(data, at + offset)) * _MULTIPLIER
    mixed = (mixed ^ mixed >> 32) * _MULTIPLIER
    return mixed ^ mixed >> 32


@kernel
def _insert(data: Octets, stride: int, size: int, table: Table) -> None:
    for at in range(0, len(data) - size + 1, stride):
        table[hash_at(data, at, size) & len(table) - 1] = at
