"""Rolls over stretches of the stale copy, and reports where sought blocks may stand."""

from math import sqrt
from typing import NamedTuple

import numpy as np

from vtsync_codec.base.arrays import Flags, Numbers
from vtsync_codec.base.source import MemorySource, Span
from vtsync_codec.cascade import kernels
from vtsync_codec.cascade.clues import Level
from vtsync_codec.cascade.stale import StaleCopy

Hit = tuple[int, Numbers]  # A hit is a place in the copy, and the blocks that have its key.

# A sieve has 2^6 bits for each key, up to a cap, so one place in 64 passes it by chance.
_SIEVE_SPARSITY_BITS = 6
_MAX_SIEVE_BITS = 24
_MAX_TALLY_BITS = 21
# A block is common if it was seen this much more often than chance explains.
_COMMON_COUNT = 2
_COMMON_DEVIATIONS = 3


class Rolled(NamedTuple):
    """The fingerprints at the places of some stretches, which were laid end to end."""

    stretches: list[Span]
    first: Numbers
    second: Numbers


class Sought:
    """Blocks by key: their fingerprint, `paired` with the next block's where one is too short."""

    def __init__(self, stale: StaleCopy, level: Level, blocks: Numbers, *, paired: bool) -> None:
        self._stale, self._size = stale, level.block_size
        self._mask = (1 << level.bits) - 1
        self.length = self._size * (1 + paired)
        self._singles = _sieve(level.values[blocks])
        if paired:
            blocks = blocks[:-1][np.diff(level.offsets[blocks]) == self._size]
        keys = self._keys(level.values[blocks], level.values[blocks + paired])
        order = np.argsort(keys, kind="stable")
        self._blocks, self._sorted_keys = blocks[order], keys[order]
        self._pairs = _sieve(keys ^ keys >> kernels.SIEVE_SHIFT)
        self._tally = np.zeros(1 << min(level.bits, _MAX_TALLY_BITS if paired else 8), np.uint32)
        self._tallied = 0

    def __len__(self) -> int:
        return len(self._blocks)

    def roll(self, stretches: list[Span]) -> Rolled:
        """This changes nothing, so it may run on any thread."""
        stale, (start, stop), apart = self._stale, stretches[0], self.length - self._size
        if len(stretches) > 1:
            parts = stale.source.read_many([(a, b - 1 + self.length) for a, b in stretches])
            stale = StaleCopy(MemorySource(b"".join(parts)), stale.hasher)
            start, stop = 0, stale.size - self.length + 1
        count = stop - start
        if apart > count:
            first, second = (stale.rolling(at, self._size, count) for at in (start, start + apart))
            return Rolled(stretches, first, second)
        both = stale.rolling(start, self._size, count + apart)
        return Rolled(stretches, both[:count], both[apart:])

    def hits(self, rolled: Rolled) -> list[Hit]:
        """The first place of each key, in order."""
        stretches, first, second = rolled
        passed = np.empty(len(first), np.int64)
        if self.length > self._size:
            # The last windows are only the second of a pair, and padding there counts too.
            self._sift(tail := second[-self._size :], tail, passed)
        if not (count := self._sift(first, second, passed)):
            return []
        passed, (starts, stops) = passed[:count], np.array(stretches, np.int64).T
        ends = np.cumsum(stops - starts + self.length - 1)
        which = np.searchsorted(ends, passed, "right")
        # A window that runs from one stretch into the next is not in the copy.
        within = passed + self.length <= ends[which]
        passed, places = passed[within], (passed + (stops + self.length - 1 - ends)[which])[within]
        keys, earliest = np.unique(self._keys(first[passed], second[passed]), return_index=True)
        lows = np.searchsorted(self._sorted_keys, keys, "left")
        highs = np.searchsorted(self._sorted_keys, keys, "right")
        found = np.column_stack([places[earliest], lows, highs])[lows < highs]
        return [(place, self._blocks[low:high]) for place, low, high in sorted(found.tolist())]

    def are_common(self, values: Numbers) -> Flags:
        """Which of these fingerprints the copy has had at many of the places so far."""
        by_chance = self._tallied / len(self._tally)
        most = by_chance + _COMMON_DEVIATIONS * sqrt(by_chance) + _COMMON_COUNT
        common: Flags = self._tally[values & len(self._tally) - 1] > most
        return common

    def _sift(self, first: Numbers, second: Numbers, passed: Numbers) -> int:
        self._tallied += len(first)
        return kernels.sift(
            first, second, self._mask, self._singles, self._pairs, self._tally, passed
        )

    def _keys(self, first: Numbers, second: Numbers) -> Numbers:
        """These must be the keys that `kernels.sift` makes."""
        return (first & self._mask) << kernels.KEY_SHIFT ^ second & self._mask


def _sieve(keys: Numbers) -> bytes:
    marks = np.zeros(
        1 << min(len(keys).bit_length() + _SIEVE_SPARSITY_BITS, _MAX_SIEVE_BITS), np.bool_
    )
    marks[keys & len(marks) - 1] = True
    return np.packbits(marks, bitorder="little").tobytes()
