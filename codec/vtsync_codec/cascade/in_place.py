"""Repairs changes that move nothing, as in databases and disk images.

Fingerprints are linear, so the object's less the copy's is the fingerprint of the change alone.
"""

from collections.abc import Iterator

import numpy as np

from vtsync_codec.base.arrays import Numbers
from vtsync_codec.cascade import kernels
from vtsync_codec.cascade.assembly import Assembly, Piece
from vtsync_codec.cascade.clues import Checks, Overwrites
from vtsync_codec.cascade.erasure import ErasureCode
from vtsync_codec.cascade.field import Field
from vtsync_codec.cascade.stale import StaleCopy

_MAX_BYTE = 255
_MAX_BLOCK = 1 << 20  # A repair takes a word of memory for each byte.
# A margin allows for a pull's many searches, and a pull has only one or two such repairs.
_SPARE_MARGIN = 3


def make_checks(fingerprints: Numbers, count: int, field: Field) -> Numbers:
    """These locate fewer than count / 2 wrong fingerprints, and give their true values."""
    code = _code(field, len(fingerprints), count)
    return code.parity(lambda start, stop: fingerprints[start:stop, None], code.length).ravel()


def can_repair(bits: int, block_size: int, doubtful: float, margin: int) -> bool:
    """Whether none of so many blocks with several changes is likely to pass for having one."""
    trials = block_size * _MAX_BYTE * max(doubtful, 1)
    return block_size <= _MAX_BLOCK and trials < 2.0 ** (bits - margin + _SPARE_MARGIN)


def apply_checks(assembly: Assembly, stale: StaleCopy, clue: Checks) -> Iterator[Piece]:
    """Place every block but the wrong ones, if those are few enough to be located."""
    field, size = stale.hasher.field, clue.block_size
    shifts = _shifts(assembly, clue.offsets)
    own = _own_fingerprints(assembly, stale, clue.offsets, shifts, size)
    code = _code(field, len(own), len(clue.values))
    excess = ((clue.values - make_checks(own, code.capacity, field)) % field.prime)[None, None]
    if (wrong := code.locate(excess)) is None:
        return
    right = np.delete(np.arange(len(own)), wrong)
    for run in np.split(right, np.flatnonzero(np.diff(clue.offsets[right]) != size) + 1):
        if len(run):
            stop = min(int(clue.offsets[run[-1]]) + size, assembly.size)
            yield Piece(int(clue.offsets[run[0]]), stop, int(shifts[run[0]]))
    if len(wrong) and can_repair(field.bits, size, len(wrong), clue.margin):
        differences = code.solve(wrong, excess)
        assert differences is not None
        yield from _undo(assembly, stale, size, clue.offsets[wrong], differences[:, 0])


def repair_overwrites(assembly: Assembly, stale: StaleCopy, clue: Overwrites) -> Iterator[Piece]:
    """Place the blocks that differ from the copy's in one byte at most."""
    shifts = _shifts(assembly, clue.offsets)
    own = _own_fingerprints(assembly, stale, clue.offsets, shifts, clue.block_size)
    differences = (clue.values - own) % stale.hasher.field.prime
    return _undo(assembly, stale, clue.block_size, clue.offsets, differences)


def _undo(
    assembly: Assembly, stale: StaleCopy, size: int, offsets: Numbers, differences: Numbers
) -> Iterator[Piece]:
    """A change by d at place i makes a difference of d·base^(i+1): try each i for a small d."""
    field = stale.hasher.field
    inverses = np.empty(size + 1, np.int64)
    kernels.powers(stale.hasher.power(-1), field, inverses)
    for start, difference in zip(offsets.tolist(), differences.tolist(), strict=True):
        stop, shift = min(start + size, assembly.size), assembly.gap_at(start).left_shift
        if not difference:
            yield Piece(start, stop, shift)
            continue
        changes = np.full(stop - start, difference, np.int64)
        kernels.multiply(changes, inverses[1:], field)
        changes[changes > field.prime // 2] -= field.prime
        at = start + int(np.abs(changes).argmin())
        byte = stale.source.read(at + shift, at + shift + 1)[0] + int(changes[at - start])
        if 0 <= byte <= _MAX_BYTE:
            around = (Piece(a, b, shift, True) for a, b in ((start, at), (at + 1, stop)) if a < b)
            yield from (*around, Piece(at, at + 1, shift, True, bytes([byte])))


def _code(field: Field, length: int, count: int) -> ErasureCode:
    return ErasureCode(field, length, 1, count, 0)


def _shifts(assembly: Assembly, offsets: Numbers) -> Numbers:
    starts, _, shifts, _ = np.array(assembly.gaps, np.int64).reshape(-1, 4).T
    return np.take(shifts, np.searchsorted(starts, offsets, "right") - 1)


def _own_fingerprints(
    assembly: Assembly, stale: StaleCopy, offsets: Numbers, shifts: Numbers, size: int
) -> Numbers:
    """The fingerprints of the copy in each block's place. Only the last block can be short."""
    places, whole = offsets + shifts, int(np.searchsorted(offsets, assembly.size - size, "right"))
    short = [stale.windows(at, assembly.size % size, 1) for at in places[whole:].tolist()]
    return np.concatenate([stale.windows_at(places[:whole], size), *short])
