"""Walks the tree of step 1, repairs single edits as step 2 does, and asks `Moves` about step 3."""

from typing import Any

import cython

from vtsync_codec.base.kinds import Numbers, Octets, ReadOnlyNumbers, WritableOctets, i64
from vtsync_codec.multilayer.kernels.constraints import Constraints
from vtsync_codec.multilayer.kernels.moves import Moves
from vtsync_codec.multilayer.kernels.records import Block, Blocks, free, zeroed
from vtsync_codec.multilayer.kernels.states import kind_of_move
from vtsync_codec.multilayer.kernels.vt import single_edit
from vtsync_codec.multilayer.kernels.windows import Windows

# The walk counts its work in tenths of a step, and returns after this many to have them spent.
_TENTHS_PER_CALL = 20_000
# A pattern with more states than this is left to `locate`, which bounds them.
_MOST_STATES = 4096


@cython.final
@cython.cclass
@cython.initializedcheck(False)
class PatternWalk:
    """A path through the blocks. `x` holds X as far as the path goes, with zeros in its gaps."""

    y: Octets
    x: WritableOctets
    constraints: Constraints
    syndromes: ReadOnlyNumbers
    residual: Numbers
    block_moves: Moves
    chunk_moves: Moves
    path: Blocks
    block: i64
    tenths: i64

    def __init__(
        self, y: Octets, constraints: Constraints, block_moves: Moves, chunk_windows: Windows,
        residual: Any,
    ) -> None:  # fmt: skip
        """`block_moves` is filled for all of X. Each pattern's residual is left in the array."""
        self.y, self.x = y, bytearray(block_moves.gaps[0].stop)
        self.constraints, self.syndromes = constraints, block_moves.residual
        self.block_moves, self.chunk_moves = block_moves, Moves(chunk_windows, residual)
        self.residual = residual
        self.path = cython.cast(Blocks, zeroed(block_moves.windows.width + 1, cython.sizeof(Block)))
        self.block = -1
        self._descend(block_moves.states.totals[0], block_moves.states.totals[1])

    def __dealloc__(self) -> None:
        free(self.path)

    def is_done(self) -> bool:
        return self.block < 0

    def advance(self) -> tuple[bool, int, int]:
        """Go on towards the next pattern that step 3 can split.

        Returns whether the walk is at one, the patterns refuted on the way, and the steps of work.
        """
        splits: i64 = False
        refuted: i64 = 0
        self.tenths = 0
        with cython.nogil:
            while self.block >= 0 and not splits and self.tenths < _TENTHS_PER_CALL:
                if self.block < self.block_moves.windows.width:
                    self._try_next_move()
                else:
                    splits = self._splits()
                    refuted, self.block = refuted + (not splits), self.block - 1
        return splits != 0, refuted, self.tenths // 10

    def edited_blocks(self) -> list[tuple[int, int, int, int, int]]:
        """Each edited block's number, its edits, and the place and symbol of its repair."""
        edited = []
        for number in range(self.block_moves.windows.width):
            block = self.path[number]
            if block.deletions or block.insertions:
                edited.append(
                    (number, block.deletions, block.insertions, block.place, block.symbol)
                )
        return edited

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _descend(self, deletions_left: i64, insertions_left: i64) -> cython.void:
        self.block += 1
        block = cython.address(self.path[self.block])
        block.deletions_left, block.insertions_left = deletions_left, insertions_left
        block.deletions, block.insertions = 0, -1

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def _try_next_move(self) -> i64:
        """Give the block its next count of edits. Go down if they fit, or up if none is left."""
        number, block = self.block, cython.address(self.path[self.block])
        block.insertions += 1
        if block.insertions > block.insertions_left:
            block.deletions, block.insertions = block.deletions + 1, 0
        deleted, inserted = block.deletions, block.insertions
        if deleted > block.deletions_left:
            self.block -= 1
            return 0
        state = self.block_moves.states.number(0, block.deletions_left, block.insertions_left)
        take = self.block_moves.states.number(0, deleted, inserted)
        cell = number * self.block_moves.states.size + state
        kind = kind_of_move(0, deleted, inserted)
        if self.block_moves.allows(cell, kind, take) and self._write_block(number):
            self._descend(block.deletions_left - deleted, block.insertions_left - inserted)
        return 0

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def _write_block(self, number: i64) -> i64:
        """Write a block of X, and say whether its edits are possible."""
        block = cython.address(self.path[number])
        deleted, inserted = block.deletions, block.insertions
        _, length, modulus, _ = self.constraints.layers[0]
        start, stop = min(number * length, len(self.x)), min((number + 1) * length, len(self.x))
        if deleted > stop - start:
            return False
        self.tenths += 3 + length // 30
        if deleted + inserted > 1:
            self.x[start:stop] = 0
            return True
        shift = len(self.y) - len(self.x) + block.deletions_left - block.insertions_left
        text: Octets = self.y[start + shift : stop + shift + inserted - deleted]
        place: i64 = len(text)
        if deleted or inserted:
            target, q = self.syndromes[number], self.constraints.q
            place, symbol = single_edit(text, 0, len(text), inserted, target, 0, modulus, q)
            if place < 0:
                return False
            block.place, block.symbol = place, symbol
        for at in range(place):
            self.x[start + at] = text[at]
        if deleted:
            self.x[start + place] = block.symbol
        for at in range(place + inserted, len(text)):
            self.x[start + at + deleted - inserted] = text[at]
        return True

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def _splits(self) -> i64:
        """Whether step 3 may be able to split the gaps of the pattern that the path has reached."""
        for constraint in range(len(self.residual)):
            self.residual[constraint] = self.syndromes[constraint]
        self.constraints.subtract(self.x, len(self.x), 0, self.residual)
        self.tenths += 10 + len(self.x) // 20
        blocks, length, _, _ = self.constraints.layers[0]
        self.chunk_moves.states.clear()
        shift: i64 = 0
        for number in range(blocks):
            deleted, inserted = self.path[number].deletions, self.path[number].insertions
            if deleted + inserted > 1:
                start, stop = number * length, min((number + 1) * length, len(self.x))
                self.chunk_moves.add_gap(start, stop, shift, number, deleted, inserted)
                if self.chunk_moves.states.size > _MOST_STATES:
                    return True
            shift += inserted - deleted
        gaps, size = self.chunk_moves.states.counters // 2, self.chunk_moves.states.size
        self.tenths += size * (self.chunk_moves.windows.width + 10) * gaps // 10
        return not gaps or self.chunk_moves.fill() > 0
