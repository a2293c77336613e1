"""What one window of the target adds to a patch: copies, new bytes and differences."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vtsync_codec.base.jit import kernel
from vtsync_codec.patch.layout import PAGE
from vtsync_codec.patch.seeds import Octets

Numbers = NDArray[np.int64]


class Window(NamedTuple):
    """Places are those in the whole target and the whole base."""

    start: int
    stop: int
    copies: Numbers  # rows of start, stop and shift, where the base's place is start + shift
    new_bytes: bytes
    runs: Numbers  # rows of start and stop
    digits: bytes  # those of each run, and then a zero


def subtract(reference: Octets, target: Octets, copies: Numbers) -> tuple[bytes, Numbers, bytes]:
    """The new bytes, the runs and their digits. All places are those in the two arrays."""
    new_bytes = np.empty(len(target), np.uint8)
    differences = np.zeros(len(target) + 2, np.uint8)
    count = _subtract(reference, target, copies, new_bytes, differences[1:])
    differs = differences != 0
    runs = np.flatnonzero(differs[1:] != differs[:-1]).reshape(-1, 2)
    digits = differences[1:][differs[1:] | differs[:-1]] if len(runs) else differences[:0]
    return new_bytes[:count].tobytes(), runs, digits.tobytes()


@kernel
def _subtract(
    reference: Octets, target: Octets, copies: Numbers, new_bytes: Octets, differences: Octets
) -> int:
    """Digits are signed and carry, so addresses that moved equally far give the same run."""
    count = at = carry = 0
    for index in range(len(copies) + 1):
        start = stop = len(target)
        shift = 0
        if index < len(copies):
            start, stop, shift = copies[index, 0], copies[index, 1], copies[index, 2]
        if at < start and carry and at % PAGE:
            differences[at] = carry & 0xFF
        while at < start:
            new_bytes[count] = target[at]
            count, at, carry = count + 1, at + 1, 0
        while at < stop:
            if carry or target[at] != reference[at + shift]:
                digit = (
                    np.int64(target[at])
                    - np.int64(reference[at + shift])
                    + (carry if at % PAGE else 0)
                )
                differences[at] = digit & 0xFF
                carry = digit + 128 >> 8  # type: ignore[assignment]
            at += 1
    return count
