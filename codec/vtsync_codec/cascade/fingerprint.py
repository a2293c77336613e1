"""The fingerprint of a block: Σ byte[i]·base^(i+1) modulo a prime.

The base comes from the object's digest, so no data collides by its nature, as periodic data does
modulo 2^64. The sum is linear: a block's fingerprint is its left half's, plus a power of the base
times its right half's. Trailing zeros add nothing, so a short last block needs no rule of its own.
"""

from functools import lru_cache

import numpy as np

from vtsync_codec.base.arrays import Numbers
from vtsync_codec.base.source import READ_SIZE, Bytes, Source
from vtsync_codec.base.spans import blocks_in
from vtsync_codec.cascade import kernels
from vtsync_codec.cascade.field import field_of_width
from vtsync_codec.cascade.kernels import PAGE


class Fingerprinter:
    def __init__(self, digest: bytes, bits: int) -> None:
        self.field = field_of_width(bits)
        self.base = 2 + int.from_bytes(digest, "big") % (self.field.prime - 3)
        self._powers: dict[int, int] = {}
        self.weights = kernels.Weights(self.base, self.field)

    def power(self, exponent: int) -> int:
        if exponent not in self._powers:
            self._powers[exponent] = pow(self.base, exponent, self.field.prime)
        return self._powers[exponent]

    def halves(
        self, offsets: Numbers, wholes: Numbers, lefts: Numbers, half: int, end: int
    ) -> tuple[Numbers, Numbers]:
        """The offsets and fingerprints of both halves of each block, as far as the `end`."""
        rights = self.shifted((wholes - lefts) % self.field.prime, -half)
        starts = np.column_stack([offsets, offsets + half]).ravel()
        exists = starts < end
        return starts[exists], np.column_stack([lefts, rights]).ravel()[exists]

    def shifted(self, values: Numbers, distance: int) -> Numbers:
        """What blocks with these fingerprints add to a longer one, `distance` bytes into it."""
        out = np.full(len(values), self.power(distance), np.int64)
        kernels.multiply(out, values, self.field)
        return out

    def blocks(self, data: Bytes, block_size: int, stride: int | None = None) -> Numbers:
        """The fingerprints of the blocks that start every `stride` bytes, by default end to end.

        Blocks longer than a page are whole pages apart, or there is only one of them.
        """
        stride = stride or block_size
        if block_size > PAGE:
            per_block = blocks_in(block_size, PAGE)
            pages = self.blocks(data, PAGE)
            return self.suffixes(pages, PAGE, per_block)[:: blocks_in(stride, PAGE)]
        out = np.empty(blocks_in(len(data), stride), np.int64)
        kernels.weigh(data, block_size, stride, self.weights, out)
        return out

    def between(self, data: Bytes, edges: Numbers) -> Numbers:
        """The fingerprint from each edge to the next. No two are more than a page apart."""
        out = np.empty(len(edges) - 1, np.int64)
        kernels.weigh_between(data, edges, self.weights, out)
        return out

    def whole(self, data: Bytes) -> int:
        return int(self.blocks(data, len(data))[0]) if len(data) else 0

    def suffixes(self, values: Numbers, block_size: int, group: int) -> Numbers:
        """For each block, the fingerprint from its start to the end of its group of blocks."""
        folded = values.copy()
        kernels.fold(folded, group, self.power(block_size), self.field)
        return folded

    def read_blocks(
        self, source: Source, start: int, stop: int, block_size: int, stride: int | None = None
    ) -> Numbers:
        """`blocks` for a stretch of a source, read a little at a time."""
        stride = stride or block_size
        if stride <= READ_SIZE:
            parts = [self.blocks(chunk, block_size, stride) for chunk in source.chunks(start, stop)]
        else:
            parts = [
                self._read_block(source, at, min(at + block_size, stop))
                for at in range(start, stop, stride)
            ]
        return parts[0] if len(parts) == 1 else np.concatenate([np.empty(0, np.int64), *parts])

    def _read_block(self, source: Source, start: int, stop: int) -> Numbers:
        chunks = self.read_blocks(source, start, stop, READ_SIZE)
        return self.suffixes(chunks, READ_SIZE, len(chunks))[:1]


fingerprinter = lru_cache(maxsize=64)(Fingerprinter)
