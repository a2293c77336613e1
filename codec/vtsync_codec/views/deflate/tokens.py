"""Tokens, and the numbers that RFC 1951 gives them.

A token is one integer: a length in the low bits and a value above. A literal has length 1 and its
byte as the value. A match has its distance as the value.
"""

from collections.abc import Callable
from typing import cast

import numpy as np
from numpy.typing import NDArray

from vtsync_codec.base.jit import inline_kernel
from vtsync_codec.base.source import Bytes

Octets = NDArray[np.uint8]
Integers = NDArray[np.int32]
# numba compiles a kernel anew for each constant that it is called with, unless it is converted.
integer = cast(Callable[[object], int], np.int64)

VALUE_SHIFT = 9
LENGTH_MASK = (1 << VALUE_SHIFT) - 1
SHORTEST, LONGEST, WINDOW = 3, 258, 1 << 15

# A block's two alphabets share one array: literals and lengths first, then distances.
END_OF_BLOCK, FIRST_LENGTH, FIRST_DISTANCE, SYMBOLS = 256, 257, 288, 320

LENGTH_BITS = np.array([max(0, slot // 4 - 1) for slot in range(28)] + [0])
LENGTH_BASES = np.append(np.cumsum([SHORTEST, *(1 << LENGTH_BITS[:27])]), LONGEST)
DISTANCE_BITS = np.array([max(0, slot // 2 - 1) for slot in range(30)])
DISTANCE_BASES = np.cumsum([1, *(1 << DISTANCE_BITS[:29])])
LENGTH_SLOTS = np.searchsorted(LENGTH_BASES[1:], np.arange(LONGEST + 1), "right").astype(np.uint8)
DISTANCE_SLOTS = np.searchsorted(DISTANCE_BASES[1:], np.arange(WINDOW + 1), "right").astype(
    np.uint8
)

# Kernels read whole words, and may start one a little past the last byte.
PADDING = 16


def padded(*parts: Bytes) -> Octets:
    return np.frombuffer(bytearray().join([*parts, bytes(PADDING)]), np.uint8)


@inline_kernel
def word(data: Octets, at: int) -> int:
    """Four bytes, the lowest first. Unsigned indexes let the compiler make it one load."""
    start = np.uint64(at)
    return integer(
        np.uint32(data[start])
        | np.uint32(data[start + np.uint64(1)]) << 8
        | np.uint32(data[start + np.uint64(2)]) << 16
        | np.uint32(data[start + np.uint64(3)]) << 24
    )
