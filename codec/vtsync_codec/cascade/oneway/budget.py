"""Measures a change: the budget that a one-way message needs for it."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from vtsync_codec.base.errors import LimitError
from vtsync_codec.base.source import Readable, Source, Span, as_source
from vtsync_codec.cascade.assembly import Assembly, Piece
from vtsync_codec.cascade.clues import Level, block_offsets
from vtsync_codec.cascade.decoder import descend
from vtsync_codec.cascade.field import MAX_BITS
from vtsync_codec.cascade.fingerprint import fingerprinter
from vtsync_codec.cascade.oneway.layout import LEAF_SIZES, MAX_NEW_BYTES, MAX_PLACES
from vtsync_codec.cascade.oneway.message import encode_cascade, smallest_layout

_FAN_OUT = 8
_FINEST = LEAF_SIZES[0]
_MAX_TOP_BLOCKS = 2048
# Changes this close count as one place. The distance that gives the smallest message is taken.
_NEARNESS = (0, 32, 128, 512, 2048)


@dataclass(frozen=True)
class Budget:
    places: int
    new_bytes: int
    message_size: int  # The packed message for this budget has this many bytes.


def measure(old: Readable, new: Readable) -> Budget:
    """A budget whose message for `new` repairs `old`."""
    old, new = as_source(old), as_source(new)
    assembly, clues = Assembly(new.size, old), _OwnClues(new)
    descend(assembly, clues)
    changes = _changes(assembly, new)
    budgets = [_budget(changes, nearness) for nearness in _NEARNESS]
    budgets = [each for each in budgets if each[0] <= MAX_PLACES and each[1] <= MAX_NEW_BYTES]
    if not budgets:
        raise LimitError(
            f"The files differ by more than the largest budget, {MAX_PLACES:,} places and "
            f"{MAX_NEW_BYTES:,} new bytes. Pull the new one, or send it compressed."
        )
    places, new_bytes = min(
        budgets, key=lambda each: smallest_layout(clues.digest, new.size, *each).packed_size
    )
    message = encode_cascade(new, places=places, new_bytes=new_bytes)
    return Budget(places, new_bytes, len(message.pack()))


class _OwnClues:
    """Clues for someone who holds both files."""

    def __init__(self, new: Source) -> None:
        self._new = new
        self.digest = new.sha256()
        self.hasher = fingerprinter(self.digest, MAX_BITS)

    def clues(self, assembly: Assembly) -> Iterator[Level]:
        size = _FINEST
        while assembly.size > size * _MAX_TOP_BLOCKS:
            size *= _FAN_OUT
        # Past this, no budget is large enough, and the fingerprints would only fill memory.
        while size >= _FINEST and 0 < assembly.missing <= size * 2 * MAX_NEW_BYTES // _FINEST:
            spans = assembly.gap_spans
            values = [self.hasher.read_blocks(self._new, *span, size) for span in spans]
            offsets = block_offsets(spans, size)
            # Short stretches occur all over a file by chance, and each would count as a place.
            tolerance = len(offsets) if size == _FINEST else 2 * _FAN_OUT * len(spans)
            yield Level(size, offsets, np.concatenate(values), MAX_BITS, 0, tolerance)
            size //= _FAN_OUT


def _changes(assembly: Assembly, new: Source) -> list[Span]:
    """The new bytes between each two pieces, to the byte. A deletion is an empty span."""
    old = assembly.stale
    ends = Piece(0, 0, 0), Piece(new.size, new.size, old.size - new.size)
    changes = []
    for left, right in pairwise([ends[0], *assembly.pieces, ends[1]]):
        start, stop = left.stop, right.start
        reach = min(stop - start, _FINEST, old.size - start - left.shift)
        start += _shared_length(new, old, start, start + reach, left.shift, 1)
        reach = min(stop - start, _FINEST, stop + right.shift)
        stop -= _shared_length(new, old, stop - reach, stop, right.shift, -1)
        if start < stop or left.shift != right.shift:
            changes.append((start, stop))
    return changes


def _shared_length(new: Source, old: Source, start: int, stop: int, shift: int, step: int) -> int:
    ours, theirs = new.read(start, stop)[::step], old.read(start + shift, stop + shift)[::step]
    return next((at for at in range(stop - start) if ours[at] != theirs[at]), stop - start)


def _budget(changes: list[Span], nearness: int) -> tuple[int, int]:
    bridged = [after[0] - before[1] for before, after in pairwise(changes)]
    bridged = [distance for distance in bridged if distance <= nearness]
    new_bytes = sum(stop - start for start, stop in changes) + sum(bridged)
    return max(len(changes) - len(bridged), 1), new_bytes
