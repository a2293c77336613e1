"""One-way clues: erasure parity over each level, sized for a budget of changes.

Blocks halve from level to level. Of each pair, parity covers the left one; the right one follows
from their parent. The decoder subtracts the parity of what it has placed and solves for the rest.
The last parity covers the bytes of the smallest blocks, the leaves.
"""

from collections.abc import Iterator
from functools import partial
from math import prod

import numpy as np

from vtsync_codec.base.arrays import Numbers
from vtsync_codec.base.bits import pack_numbers, read_numbers
from vtsync_codec.base.parallel import parallel_map
from vtsync_codec.base.source import READ_SIZE, Source
from vtsync_codec.base.spans import blocks_in
from vtsync_codec.base.wire import Reader
from vtsync_codec.cascade.assembly import Assembly, Piece
from vtsync_codec.cascade.clues import Level, block_offsets
from vtsync_codec.cascade.erasure import WORD, read_words
from vtsync_codec.cascade.field import WORD_BITS
from vtsync_codec.cascade.fingerprint import fingerprinter
from vtsync_codec.cascade.oneway.layout import ParityLayout


def make_parity(layout: ParityLayout, content: Source) -> bytes:
    hasher, top_size = fingerprinter(layout.digest, layout.bits), layout.block_sizes[0]

    def top_blocks(start: int) -> Numbers:
        stop = min(start + max(top_size, READ_SIZE), layout.size)
        return hasher.read_blocks(content, start, stop, top_size)

    top = parallel_map(top_blocks, range(0, layout.size, max(top_size, READ_SIZE)))
    levels = (_level_parity(layout, depth, content) for depth in range(len(layout.level_codes)))
    numbers = np.concatenate([np.empty(0, np.int64), *top, *(each.ravel() for each in levels)])
    leaves = _leaf_parity(layout, content).ravel()
    return pack_numbers(numbers, layout.bits) + pack_numbers(leaves, WORD_BITS)


class ParityClues:
    def __init__(self, layout: ParityLayout, reader: Reader, *, exhaustive: bool) -> None:
        """A search must be `exhaustive` for the budget to hold, and need not be if it can ask."""
        self._layout, self._exhaustive = layout, exhaustive
        self.hasher = fingerprinter(layout.digest, layout.bits)
        numbers = read_numbers(reader, layout.fingerprint_count, layout.bits)
        sizes = [layout.top_count, *(prod(code.shape) for code in layout.level_codes)]
        self._top, *self._parities = np.split(numbers, np.cumsum(sizes)[:-1])
        # A decoder that can ask for bytes may have been sent no leaves.
        words = prod(layout.leaf_code.shape) if exhaustive or reader.has_more() else 0
        self._leaves = read_numbers(reader, words, WORD_BITS)
        self.block_size = layout.block_sizes[0]  # The latest level has blocks of this size.

    def clues(self, assembly: Assembly) -> Iterator[Level]:
        """Yield levels until the leaves' parity can do the rest, or the budget is exceeded."""
        layout = self._layout
        offsets, values = block_offsets([(0, layout.size)], self.block_size), self._top
        for depth, self.block_size in enumerate(layout.block_sizes):
            if self._leaves_suffice(assembly):
                return
            if depth:
                missing = np.isin(offsets, block_offsets(assembly.gap_spans, 2 * self.block_size))
                halves = self._halves(depth - 1, offsets[missing], values[missing], assembly)
                if halves is None:
                    self.block_size *= 2
                    return
                offsets, values = halves
            tolerance = layout.most_damaged(self.block_size)
            yield Level(
                self.block_size, offsets, values, layout.bits, 0, tolerance, self._exhaustive
            )

    def fill(self, assembly: Assembly) -> None:
        """Solve for the bytes of the gaps, if they are few enough."""
        layout, code = self._layout, self._layout.leaf_code
        if not assembly.gaps or not self._leaves_suffice(assembly):
            return
        # This works in place, since each copy of the largest budget's leaves takes 50 MB.
        unknown = _leaf_parity(layout, assembly.content())
        np.subtract(self._leaves.reshape(code.shape), unknown, out=unknown)
        unknown %= code.field.prime
        leaves = block_offsets(assembly.gap_spans, layout.leaf) // layout.leaf
        words = code.solve(leaves, unknown)
        if words is not None:
            solved = Reader(words.astype(WORD).tobytes(), "message")
            assembly.place(
                [Piece(g.start, g.stop, 0, True, solved.take(g.length)) for g in assembly.gaps]
            )

    def _leaves_suffice(self, assembly: Assembly) -> bool:
        capacity = self._layout.leaf_code.capacity if len(self._leaves) else 0
        return blocks_in(assembly.missing, self._layout.leaf) <= capacity

    def _halves(
        self, depth: int, offsets: Numbers, values: Numbers, assembly: Assembly
    ) -> tuple[Numbers, Numbers] | None:
        """The offsets and fingerprints of the halves of the missing blocks."""
        code, half = self._layout.level_codes[depth], self._layout.block_sizes[depth + 1]
        if len(offsets) > code.capacity:
            return None
        known = _level_parity(self._layout, depth, assembly.content())
        unknown = (self._parities[depth].reshape(code.shape) - known) % code.field.prime
        lefts = code.solve(offsets // (2 * half), unknown)
        if lefts is None:
            return None
        return self.hasher.halves(offsets, values, lefts[:, 0], half, self._layout.size)


def _level_parity(layout: ParityLayout, depth: int, content: Source) -> Numbers:
    hasher, parent = fingerprinter(layout.digest, layout.bits), layout.block_sizes[depth]

    def left_halves(first: int, stop: int) -> Numbers:
        end = min(stop * parent, layout.size)
        return hasher.read_blocks(content, first * parent, end, parent // 2, parent)[:, None]

    return layout.level_codes[depth].parity(left_halves, blocks_in(4 * READ_SIZE, parent))


def _leaf_parity(layout: ParityLayout, content: Source) -> Numbers:
    words = partial(read_words, content, layout.leaf)
    return layout.leaf_code.parity(words, blocks_in(READ_SIZE // 2, layout.leaf))
