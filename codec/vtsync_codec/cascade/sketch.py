"""The one-way source: erasure parity over each level, sized for a budget of changes.

Blocks halve from level to level. Of each pair, parity covers the left one; the right one follows
from their parent. The decoder subtracts the parity of what it has placed and solves for the rest.
The last parity covers the bytes of the smallest blocks, the leaves.
"""

from collections.abc import Iterator
from math import prod

import numpy as np

from vtsync_codec.cascade import kernels
from vtsync_codec.cascade.bits import pack_numbers, read_numbers
from vtsync_codec.cascade.draft import Draft, Piece
from vtsync_codec.cascade.fingerprint import blocks_in, fingerprinter
from vtsync_codec.cascade.kernels import Numbers
from vtsync_codec.cascade.level import Level, block_offsets
from vtsync_codec.cascade.shape import WORD, WORD_FIELD_BITS, Shape
from vtsync_codec.parallel import parallel_map
from vtsync_codec.source import READ_SIZE, Source
from vtsync_codec.wire import Reader


def make_sketch(shape: Shape, content: Source) -> bytes:
    hasher, top_size = fingerprinter(shape.digest, shape.bits), shape.block_sizes[0]

    def top_blocks(start: int) -> Numbers:
        stop = min(start + max(top_size, READ_SIZE), shape.size)
        return hasher.read_blocks(content, start, stop, top_size)

    top = parallel_map(top_blocks, range(0, shape.size, max(top_size, READ_SIZE)))
    levels = (_level_parity(shape, depth, content) for depth in range(len(shape.level_codes)))
    numbers = np.concatenate([np.empty(0, np.int64), *top, *(each.ravel() for each in levels)])
    leaves = _leaf_parity(shape, content).ravel()
    return pack_numbers(numbers, shape.bits) + pack_numbers(leaves, WORD_FIELD_BITS)


class Sketch:
    def __init__(self, shape: Shape, reader: Reader, *, exhaustive: bool) -> None:
        """A search must be `exhaustive` for the budget to hold, and need not be if it can ask."""
        self._shape, self._exhaustive = shape, exhaustive
        self.hasher = fingerprinter(shape.digest, shape.bits)
        numbers = read_numbers(reader, shape.fingerprint_count, shape.bits)
        sizes = [shape.top_count, *(prod(code.shape) for code in shape.level_codes)]
        self._top, *self._parities = np.split(numbers, np.cumsum(sizes)[:-1])
        self._leaves = read_numbers(reader, prod(shape.leaf_code.shape), WORD_FIELD_BITS)
        self.block_size = shape.block_sizes[0]  # of the latest level given

    def clues(self, draft: Draft) -> Iterator[Level]:
        """Level after level, until the leaves' parity can do the rest or the budget is exceeded."""
        shape = self._shape
        offsets, values = block_offsets([(0, shape.size)], self.block_size), self._top
        for depth, self.block_size in enumerate(shape.block_sizes):
            if self._leaves_suffice(draft):
                return
            if depth:
                missing = np.isin(offsets, block_offsets(draft.gap_spans, 2 * self.block_size))
                halves = self._halves(depth - 1, offsets[missing], values[missing], draft)
                if halves is None:
                    self.block_size *= 2
                    return
                offsets, values = halves
            tolerance = shape.most_damaged(self.block_size)
            yield Level(
                self.block_size, offsets, values, shape.bits, 0, tolerance, self._exhaustive
            )

    def fill(self, draft: Draft) -> None:
        """Solve for the bytes of the gaps, if they are few enough."""
        shape, code = self._shape, self._shape.leaf_code
        if not draft.gaps or not self._leaves_suffice(draft):
            return
        unknown = self._leaves.reshape(code.shape) - _leaf_parity(shape, draft.content())
        leaves = block_offsets(draft.gap_spans, shape.leaf) // shape.leaf
        words = code.solve(leaves, unknown % code.field.prime)
        if words is not None:
            solved = Reader(words.astype(WORD).tobytes(), "message")
            draft.place(
                [Piece(g.start, g.stop, 0, True, solved.take(g.length)) for g in draft.gaps]
            )

    def _leaves_suffice(self, draft: Draft) -> bool:
        return blocks_in(draft.missing, self._shape.leaf) <= self._shape.leaf_code.capacity

    def _halves(
        self, depth: int, offsets: Numbers, values: Numbers, draft: Draft
    ) -> tuple[Numbers, Numbers] | None:
        """The offsets and fingerprints of the halves of the missing blocks."""
        code, half = self._shape.level_codes[depth], self._shape.block_sizes[depth + 1]
        if len(offsets) > code.capacity:
            return None
        known = _level_parity(self._shape, depth, draft.content())
        unknown = (self._parities[depth].reshape(code.shape) - known) % code.field.prime
        lefts = code.solve(offsets // (2 * half), unknown)
        if lefts is None:
            return None
        rights = (values - lefts[:, 0]) % code.field.prime
        kernels.multiply(rights, np.full(len(rights), self.hasher.power(-half)), code.field)
        starts = np.column_stack([offsets, offsets + half]).ravel()
        exists = starts < self._shape.size
        return starts[exists], np.column_stack([lefts, rights]).ravel()[exists]


def _level_parity(shape: Shape, depth: int, content: Source) -> Numbers:
    hasher, parent = fingerprinter(shape.digest, shape.bits), shape.block_sizes[depth]

    def left_halves(first: int, stop: int) -> Numbers:
        end = min(stop * parent, shape.size)
        return hasher.read_blocks(content, first * parent, end, parent // 2, parent)[:, None]

    return shape.level_codes[depth].parity(left_halves, blocks_in(4 * READ_SIZE, parent))


def _leaf_parity(shape: Shape, content: Source) -> Numbers:
    def words(first: int, stop: int) -> Numbers:
        data = bytes(content.read(first * shape.leaf, min(stop * shape.leaf, shape.size)))
        padded = data.ljust((stop - first) * shape.leaf, b"\0")
        return np.frombuffer(padded, WORD).astype(np.int64).reshape(stop - first, -1)

    return shape.leaf_code.parity(words, blocks_in(READ_SIZE // 2, shape.leaf))
