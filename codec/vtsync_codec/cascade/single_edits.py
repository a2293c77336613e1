"""Repairs a block with one byte inserted or deleted, from its VT syndrome: the paper's step 2."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from vtsync_codec.base.arrays import Numbers
from vtsync_codec.base.source import Bytes
from vtsync_codec.base.spans import blocks_in
from vtsync_codec.cascade.assembly import Assembly, Gap, Piece
from vtsync_codec.cascade.clues import Syndromes
from vtsync_codec.cascade.stale import StaleCopy
from vtsync_codec.multilayer.kernels import block_syndromes, find_edit

_BYTE_VALUES = 256
_SURPLUSES = (0, -1, 1)  # One edit changes the length of a block by one of these.
_DRIFTS = (0, -2, 2)  # Two edits change it by one of these.


def syndromes(data: Bytes, block_size: int) -> Numbers:
    out = np.empty(blocks_in(len(data), block_size), np.int64)
    block_syndromes(data, block_size, _BYTE_VALUES, out)
    return out


def repair_single_edits(assembly: Assembly, stale: StaleCopy, clue: Syndromes) -> Iterator[Piece]:
    """Walk through each gap from the left, and place the blocks with at most one edit."""
    level = clue.level
    mask = (1 << level.bits) - 1

    def place(start: int, shift: int, surplus: int) -> list[Piece]:
        """The pieces of the block at `start`, if the copy has it at `shift`, `surplus` longer."""
        stop = min(start + level.block_size, assembly.size)
        if not 0 <= start + shift <= stop + shift + surplus <= stale.size:
            return []
        window = bytes(stale.source.read(start + shift, stop + shift + surplus))
        block, at = _restore(window, surplus, clue.values[start])
        expected = level.values[np.searchsorted(level.offsets, start)]
        if len(block) != stop - start or stale.hasher.whole(block) & mask != expected:
            return []
        cut, after = start + at, start + at + (surplus < 0)
        pieces = [
            Piece(start, cut, shift, bool(surplus)),
            Piece(cut, after, shift, True, block[at : at + 1]),
            Piece(after, stop, shift + surplus, bool(surplus)),
        ]
        return [piece for piece in pieces if piece.start < piece.stop]

    def walk(gap: Gap) -> Iterator[Piece]:
        shift, lost = gap.left_shift, False
        for start in range(gap.start, gap.stop, level.block_size):
            # Past a block with several edits, the shift has to be guessed.
            guesses = (
                *(shift + drift for drift in _DRIFTS),
                *(gap.right_shift + s for s in _SURPLUSES),
            )
            shifts = dict.fromkeys(guesses if lost else [shift])
            for surplus, guess in product(_SURPLUSES, shifts):
                if pieces := place(start, guess, surplus):
                    yield from pieces
                    shift = guess + surplus
                    break
            lost = not pieces

    for gap in assembly.gaps:
        if gap.start in clue.values:
            yield from walk(gap)


def _restore(window: bytes, surplus: int, target: int) -> tuple[bytes, int]:
    """The block with this syndrome that is one edit from the window, and where the edit is.

    Where there is no such block, the window comes back unchanged.
    """
    length = len(window) - surplus
    if not surplus or not length:
        return window, 0
    at, symbol = find_edit(
        window, 0, len(window), surplus > 0, target, 0, _BYTE_VALUES * length, _BYTE_VALUES
    )
    if at < 0:
        return window, 0
    return window[:at] + bytes([symbol] * (surplus < 0)) + window[at + (surplus > 0) :], at
