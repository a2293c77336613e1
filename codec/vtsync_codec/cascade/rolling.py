"""Rolls over a stretch of the stale copy, and reports where sought blocks may stand."""

import numpy as np

from vtsync_codec.base.source import Span
from vtsync_codec.cascade import kernels
from vtsync_codec.cascade.clues import Level
from vtsync_codec.cascade.kernels import Numbers
from vtsync_codec.cascade.stale import StaleCopy

Hit = tuple[int, Numbers]  # a place in the copy, and the level's blocks that have its key

# Bits of sieve per key, so that one place in 256 passes it by chance. Its size has a cap.
_SIEVE_SPARSITY_BITS = 8
_MAX_SIEVE_BITS = 24


class Sought:
    """Blocks by key: their fingerprint, `paired` with the next block's where one is too short."""

    def __init__(self, stale: StaleCopy, level: Level, blocks: Numbers, *, paired: bool) -> None:
        self._stale, self._size = stale, level.block_size
        self._mask = (1 << level.bits) - 1
        self.length = self._size * (1 + paired)
        if paired:
            blocks = blocks[:-1][np.diff(level.offsets[blocks]) == self._size]
        keys = self._keys(level.values[blocks], level.values[blocks + paired])
        order = np.argsort(keys, kind="stable")
        self._blocks, self._sorted_keys = blocks[order], keys[order]
        sieve_bits = min(len(keys).bit_length() + _SIEVE_SPARSITY_BITS, _MAX_SIEVE_BITS)
        marks = np.zeros(1 << sieve_bits, np.bool_)
        marks[(keys ^ keys >> kernels.SIEVE_SHIFT) & len(marks) - 1] = True
        self._sieve = np.packbits(marks, bitorder="little")

    def __len__(self) -> int:
        return len(self._blocks)

    def hits(self, places: Span) -> list[Hit]:
        """The first place of each key in the stretch, in order."""
        start, stop = places
        first, second = self._fingerprints(start, stop - start)
        passed = np.empty(len(first), np.int64)
        passed = passed[: kernels.sift(first, second, self._mask, self._sieve, passed)]
        if not len(passed):
            return []
        keys, earliest = np.unique(self._keys(first[passed], second[passed]), return_index=True)
        lows = np.searchsorted(self._sorted_keys, keys, "left")
        highs = np.searchsorted(self._sorted_keys, keys, "right")
        found = np.column_stack([start + passed[earliest], lows, highs])[lows < highs]
        return [(place, self._blocks[low:high]) for place, low, high in sorted(found.tolist())]

    def _keys(self, first: Numbers, second: Numbers) -> Numbers:
        """As `kernels.sift` makes them."""
        return (first & self._mask) << kernels.LIMB_BITS ^ second & self._mask

    def _fingerprints(self, start: int, count: int) -> tuple[Numbers, Numbers]:
        apart = self.length - self._size
        if apart > count:
            return (
                self._stale.rolling(start, self._size, count),
                self._stale.rolling(start + apart, self._size, count),
            )
        both = self._stale.rolling(start, self._size, count + apart)
        return both[:count], both[apart:]
