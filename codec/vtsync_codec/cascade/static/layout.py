"""Where each fingerprint and each check lies in an index file. It follows from the size alone.

Blocks halve from the top level to the leaves. A reader that lacks a block needs the fingerprint
of its left half, and derives the right one. It may read that from a list, by position. Or it may
solve for all that it lacks from as many checks of an erasure code, which is one range however
scattered the blocks are. The last code covers the bytes of the leaves.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

from vtsync_codec.base import spans
from vtsync_codec.base.source import Span
from vtsync_codec.base.spans import blocks_in
from vtsync_codec.cascade.field import WORD_BITS, WORD_SIZE

# A smaller content costs less to download than to ask about.
_MIN_SIZE = 2048
# Leaves grow with the content, so that their fingerprints fit in memory.
_MIN_LEAF = 32
_MAX_LEAVES = 1 << 21
# The top level has at least a few blocks, and more where they would be slow to search for.
_TOP_BLOCKS = 16
_MAX_TOP_BLOCK = 1 << 19
# A stripe has at most this many checks.
_MAX_CHECKS = 2048
# A striped code repairs this many symbols for each stripe.
_STRIPE_LOAD = 1760
_MIN_STRIPES = 3
_MAX_STRIPES = 16
# Coding larger leaves would take too much memory.
_MAX_CODED_LEAF = 1024
_MAX_STRIPED_LEAF = 64
# The first checks of all codes are interleaved in rows, so that a few changes take one range.
ROWS = 32
# This many of the rows are repeated in the data file.
_HEAD_ROWS = 6


@dataclass(frozen=True)
class Code:
    """An erasure code with a symbol for each block of one size."""

    block_size: int
    length: int
    columns: int
    bits: int
    stripes: int
    checks: int

    @property
    def capacity(self) -> int:
        return self.checks if self.stripes == 1 else self.stripes * _STRIPE_LOAD

    @property
    def check_size(self) -> int:
        """The bytes of one check of each stripe and column."""
        return self.stripes * self.columns * self.bits // 8

    @property
    def rows(self) -> int:
        """How many of its checks lie in the rows. The others are its tail."""
        return min(self.checks, ROWS) if self.stripes == 1 else 0


class IndexLayout:
    """The parity is the top level's list, the rows, each code's tail, then each level's list."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.bits = 32 if size <= 1 << 30 else 48
        self.leaf = max(_MIN_LEAF, _power_of_two(blocks_in(size, _MAX_LEAVES)))
        top = min(_power_of_two(blocks_in(size, _TOP_BLOCKS)), max(_MAX_TOP_BLOCK, self.leaf))
        depth = (top // self.leaf).bit_length() if size >= _MIN_SIZE else 0
        self.block_sizes = [top >> step for step in range(depth)]
        # The codes of the leaves cover bytes. Those of larger blocks cover left halves.
        self.codes = {block_size: self._codes(block_size) for block_size in self.block_sizes}
        self.all_codes = [code for codes in self.codes.values() for code in codes]

    @property
    def top(self) -> Span:
        return 0, self._list_size(self.block_sizes[0]) if self.block_sizes else 0

    @property
    def head_size(self) -> int:
        """So much of the parity is repeated in the data file, where a repair starts."""
        return self._row_starts[_HEAD_ROWS]

    @property
    def packed_size(self) -> int:
        return self._list_starts[self.leaf]

    def check_spans(self, code: Code, count: int) -> list[Span]:
        """Where the code's first checks are, in their order."""
        starts = [
            self._row_starts[row] + self._place_in_row(code, row)
            for row in range(min(count, code.rows))
        ]
        found = [(start, start + code.check_size) for start in starts]
        if count > code.rows:
            tail = self._tail_starts[self.all_codes.index(code)]
            found.append((tail, tail + (count - code.rows) * code.check_size))
        return found

    def check_ranges(self, code: Code, count: int) -> list[Span]:
        """What to fetch for those checks: whole rows, since the next levels need them too."""
        rows = self._row_starts[0], self._row_starts[min(count, code.rows)]
        return spans.union([rows, *self.check_spans(code, count)[code.rows :]])

    def list_spans(self, block_size: int, gaps: list[Span]) -> list[Span]:
        """Where the left halves of the blocks in these gaps are listed."""
        first, width = self._list_starts[block_size], self.bits // 8
        return [
            (first + start // block_size * width, first + blocks_in(stop, block_size) * width)
            for start, stop in gaps
        ]

    def _codes(self, block_size: int) -> list[Code]:
        length, is_leaf = blocks_in(self.size, block_size), block_size == self.leaf
        if is_leaf and block_size > _MAX_CODED_LEAF:
            return []
        columns, bits = (block_size // WORD_SIZE, WORD_BITS) if is_leaf else (1, self.bits)
        # These shares of the symbols hold the parity to a quarter of the content's size.
        plain_share, striped_share = (4, 16) if is_leaf else (2, 4)
        checks = min(length, max(length // plain_share, ROWS), _MAX_CHECKS)
        codes = [Code(block_size, length, columns, bits, 1, checks)]
        stripes = min(length // striped_share // _STRIPE_LOAD, _MAX_STRIPES)
        if stripes >= _MIN_STRIPES and not (is_leaf and block_size > _MAX_STRIPED_LEAF):
            codes.append(Code(block_size, length, columns, bits, stripes, _MAX_CHECKS))
        return codes

    def _list_size(self, block_size: int) -> int:
        return blocks_in(self.size, block_size) * self.bits // 8

    def _place_in_row(self, code: Code, row: int) -> int:
        before = self.all_codes[: self.all_codes.index(code)]
        return sum(other.check_size for other in before if other.rows > row)

    @cached_property
    def _row_starts(self) -> list[int]:
        sizes = (sum(c.check_size for c in self.all_codes if c.rows > row) for row in range(ROWS))
        return list(accumulate(sizes, initial=self.top[1]))

    @cached_property
    def _tail_starts(self) -> list[int]:
        sizes = ((code.checks - code.rows) * code.check_size for code in self.all_codes)
        return list(accumulate(sizes, initial=self._row_starts[-1]))

    @cached_property
    def _list_starts(self) -> dict[int, int]:
        """The leaves have no list, so theirs stands for the end."""
        parents = self.block_sizes[:-1]
        starts = accumulate(map(self._list_size, parents), initial=self._tail_starts[-1])
        return dict(zip([*parents, self.leaf], starts, strict=True))


def _power_of_two(least: int) -> int:
    return 1 << max(least - 1, 0).bit_length()
