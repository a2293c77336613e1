"""Hash tables of seeds: short stretches of the base, from which a match can be grown.

Only every `stride`-th place has a seed, and the target is looked up at every place. So a match is
found if it is `stride` bytes longer than a seed, unless a later seed has taken the entry.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vtsync_codec.base.jit import inline_kernel, lean_kernel
from vtsync_codec.base.source import Bytes

Octets = NDArray[np.uint8]
Numbers = NDArray[np.int64]
# A number in a kernel. numba compiles anew for each width and each constant, which `int64` avoids.
Int = Any
int64: Int = np.int64

# Short seeds find small matches. Long ones tell places apart in repetitive content.
SHORT_SEED, LONG_SEED = 8, 32
# A table of so many seeds takes 16 MB.
MOST_SEEDS = 1 << 21
# An entry holds a seed's number, and above it more of its hash, which saves looking at most misses.
_NUMBER_MASK, _CHECK_MASK = MOST_SEEDS - 1, (1 << 32) - MOST_SEEDS
_MULTIPLIER = 0x2545F4914F6CDD1D


class Seeds(NamedTuple):
    table: NDArray[np.uint32]
    size: int
    stride: int


def octets(data: Bytes) -> Octets:
    """Always read-only, so that each kernel is compiled for one type."""
    return np.frombuffer(memoryview(data).toreadonly(), np.uint8)


def empty_seeds(content_size: int, size: int, least_stride: int) -> Seeds:
    """The stride is a power of two, if `least_stride` is."""
    stride = max(1 << (max(content_size - 1, 0) // MOST_SEEDS).bit_length(), least_stride)
    slots = min(2 << (content_size // stride).bit_length(), 2 * MOST_SEEDS)
    return Seeds(np.zeros(slots, np.uint32), size, stride)


@lean_kernel
def enter_seeds(seeds: Seeds, chunk: Octets, start: int) -> None:
    """The chunk begins at `start` of the content, which is a multiple of the stride."""
    number = start // seeds.stride
    for at in range(0, len(chunk) - seeds.size + 1, seeds.stride):
        hashed = _hash(chunk, at, seeds.size)
        seeds.table[hashed >> 32 & len(seeds.table) - 1] = hashed & _CHECK_MASK | number
        number += 1


@lean_kernel
def find_seeds(seeds: Seeds, data: Octets, start: int, places: Numbers) -> None:
    """Where the seeds from `start` on probably are, or -1. In a batch, cache misses overlap."""
    for index in range(len(places)):
        places[index] = -1
        if start + index + seeds.size <= len(data):
            hashed = _hash(data, start + index, seeds.size)
            entry = seeds.table[hashed >> 32 & len(seeds.table) - 1]
            if not (entry ^ hashed) & _CHECK_MASK:
                places[index] = (entry & _NUMBER_MASK) * seeds.stride


@inline_kernel
def equal_bytes(reference: Octets, window: Octets, at: int, shift: int, most: int) -> int:
    """How many bytes of the window, from `at` on, equal those `shift` further in the reference."""
    stop = min(at + most, len(window), len(reference) - shift) if at + shift >= 0 else at
    end = at
    while end + 8 <= stop and word_at(window, end) == word_at(reference, end + shift):
        end += 8
    while end < stop and window[end] == reference[end + shift]:
        end += 1
    return end - at


@inline_kernel
def word_at(data: Octets, at: int) -> int:
    """Eight bytes as a little-endian number. This compiles to one load."""
    word = 0
    for index in range(8):
        word |= int64(data[np.uint64(at + index)]) << 8 * index
    return word


@inline_kernel
def _hash(data: Octets, at: int, size: int) -> int:
    """Every bit of the result depends on all of a seed, whose size is a multiple of 8."""
    mixed = size
    for offset in range(0, size, 8):
        mixed = (mixed ^ word_at(data, at + offset)) * _MULTIPLIER
        mixed ^= mixed >> 32
    mixed *= _MULTIPLIER
    return mixed ^ mixed >> 32
