"""The layout of parity: its levels and their parity, worked out from a budget of changes."""

from dataclasses import dataclass
from functools import cached_property
from math import prod
from typing import Self

from vtsync_codec.base.bits import packed_size
from vtsync_codec.base.spans import blocks_in
from vtsync_codec.base.wire import Reader, varint
from vtsync_codec.cascade.erasure import ErasureCode
from vtsync_codec.cascade.field import MAX_BITS, MIN_BITS, WORD_BITS, WORD_SIZE, field_of_width

# A download is smaller than a message long before these limits, where coding takes about 300 MB.
MAX_PLACES = 100_000
MAX_NEW_BYTES = 16 << 20
LEAF_SIZES = tuple(1 << log for log in range(4, 17))


@dataclass(frozen=True)
class ParityLayout:
    """Everything about parity but its numbers."""

    digest: bytes
    size: int
    places: int
    new_bytes: int
    bits: int
    leaf: int

    def pack(self) -> bytes:
        """This packs all but the digest and the size."""
        widths = bytes([self.bits, self.leaf.bit_length() - 1])
        return varint(self.places) + varint(self.new_bytes) + widths

    @classmethod
    def read(cls, reader: Reader, digest: bytes, size: int) -> Self:
        places, new_bytes = reader.varint(MAX_PLACES), reader.varint(MAX_NEW_BYTES)
        layout = cls(digest, size, places, new_bytes, reader.byte(), 1 << reader.byte())
        if not layout.is_sound:
            raise reader.error("its parameters are impossible")
        return layout

    @property
    def is_sound(self) -> bool:
        return (
            self.places >= 1
            and MIN_BITS <= self.bits <= MAX_BITS
            and self.leaf in LEAF_SIZES
            # A code has a point for each block, and the field must have that many.
            and blocks_in(self.size, self.leaf) <= 1 << MIN_BITS - 2
        )

    def most_damaged(self, block_size: int) -> int:
        """How many blocks of this size the changes of one budget can touch.

        Each place touches one. Two new bytes across a border touch a second, and each further
        one takes a whole block of new bytes.
        """
        straddling = min(self.places, self.new_bytes // 2)
        most = self.places + straddling + (self.new_bytes - 2 * straddling) // block_size
        return min(most, blocks_in(self.size, block_size))

    @cached_property
    def block_sizes(self) -> list[int]:
        """They run down to the leaf. The top is listed, since parity saves nothing there."""
        sizes = [self.leaf]
        while self.most_damaged(2 * sizes[0]) < blocks_in(self.size, 2 * sizes[0]):
            sizes.insert(0, 2 * sizes[0])
        return sizes

    @cached_property
    def top_count(self) -> int:
        return blocks_in(self.size, self.block_sizes[0])

    @cached_property
    def level_codes(self) -> list[ErasureCode]:
        return [self._code(parent, self.bits, 1) for parent in self.block_sizes[:-1]]

    @cached_property
    def leaf_code(self) -> ErasureCode:
        return self._code(self.leaf, WORD_BITS, self.leaf // WORD_SIZE)

    @property
    def fingerprint_count(self) -> int:
        return self.top_count + sum(prod(code.shape) for code in self.level_codes)

    @property
    def packed_size(self) -> int:
        leaves = packed_size(prod(self.leaf_code.shape), WORD_BITS)
        return packed_size(self.fingerprint_count, self.bits) + leaves

    def _code(self, block_size: int, bits: int, columns: int) -> ErasureCode:
        length, key = blocks_in(self.size, block_size), int.from_bytes(self.digest[:8])
        return ErasureCode(
            field_of_width(bits), length, columns, self.most_damaged(block_size), key
        )
