"""Repairs a block with one byte inserted or deleted, from its VT syndrome: the paper's step 2.

The syndrome is that of the differential q-ary VT code, for q = 256: the sum of the bytes, plus
256 times the sum of the positions (from 1) of bytes smaller than the next, modulo 256·length.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

from vtsync_codec.cascade.draft import Draft, Gap, Piece
from vtsync_codec.cascade.fingerprint import octets
from vtsync_codec.cascade.level import Syndromes
from vtsync_codec.cascade.stale import StaleCopy
from vtsync_codec.source import Bytes

_SURPLUSES = (0, -1, 1)
_DRIFTS = (0, -2, 2)  # what two edits in one block come to


def syndrome(block: Bytes) -> int:
    data = octets(block)
    moment = int((np.flatnonzero(data[:-1] < data[1:]) + 1).sum())
    return (int(data.sum(dtype=np.int64)) + 256 * moment) % (256 * len(data))


def repair_single_edits(draft: Draft, stale: StaleCopy, clue: Syndromes) -> Iterator[Piece]:
    """Walk through each gap from the left, and place the blocks with at most one edit."""
    level = clue.level
    mask = (1 << level.bits) - 1

    def place(start: int, shift: int, surplus: int) -> list[Piece]:
        """The pieces of the block at `start`, if the copy has it at `shift`, `surplus` longer."""
        stop = min(start + level.block_size, draft.size)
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

    for gap in draft.gaps:
        if gap.start in clue.values:
            yield from walk(gap)


def _restore(window: bytes, surplus: int, target: int) -> tuple[bytes, int]:
    """The block with this syndrome that is one edit from the window, and where the edit is.

    Where there is no such block, the window comes back unchanged.
    """
    length = len(window) - surplus
    if not surplus or not length:
        return window, 0
    data = octets(window).astype(np.int64)
    symbol = (int(data.sum()) - target) * surplus % 256
    # Entry i is about the border between bytes i - 1 and i. The two ends are never rises.
    rises = np.concatenate([[False], data[:-1] < data[1:], [False]])[: len(data) + 1]
    places = np.arange(len(rises))
    before = np.cumsum(rises * places) - rises * places
    # What the borders past each one give, once the edit has moved them.
    moved = rises * (places - surplus)
    after = moved.sum() - np.cumsum(moved)
    left, right = np.append(256, data), np.append(data, -1)
    if surplus < 0:
        moments = before + places * (left < symbol) + (places + 1) * (symbol < right) + after
        possible = np.ones(len(moments), np.bool_)
    else:
        moments = before[:-1] + places[:-1] * (left[:-1] < right[1:]) + after[1:]
        possible = data == symbol
    total = int(data.sum()) - surplus * symbol
    fits = np.flatnonzero(possible & ((total + 256 * moments) % (256 * length) == target))
    if not len(fits):
        return window, 0
    at = int(fits[0])
    return window[:at] + bytes([symbol] * (surplus < 0)) + window[at + (surplus > 0) :], at
