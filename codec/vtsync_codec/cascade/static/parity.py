"""The arithmetic of the layout's codes: over all of a content, or over the part that is known."""

from functools import partial

import numpy as np

from vtsync_codec.base import spans
from vtsync_codec.base.arrays import Numbers
from vtsync_codec.base.bits import pack_numbers, read_numbers
from vtsync_codec.base.parallel import parallel_map
from vtsync_codec.base.source import READ_SIZE, Source, Span
from vtsync_codec.base.spans import blocks_in
from vtsync_codec.base.wire import Reader
from vtsync_codec.cascade.erasure import ErasureCode, read_words
from vtsync_codec.cascade.field import field_of_width
from vtsync_codec.cascade.fingerprint import fingerprinter
from vtsync_codec.cascade.static.layout import Code, IndexLayout

_SYMBOLS_AT_ONCE = 1 << 17


class CodedSymbols:
    """What the codes cover. Whatever has not been added counts as zeros."""

    def __init__(self, layout: IndexLayout, key: bytes) -> None:
        self.hasher = fingerprinter(key, layout.bits)
        self._layout, self._key = layout, key
        # Every larger block's fingerprint follows from these, so the content is read only once.
        self._leaves: Numbers = np.zeros(blocks_in(layout.size, layout.leaf), np.int64)

    def add(self, content: Source, known: list[Span]) -> None:
        """Take in these stretches, which are whole leaves."""
        leaf = self._layout.leaf

        def weigh(batch: list[Span]) -> None:
            for start, stop in batch:
                values = self.hasher.read_blocks(content, start, stop, leaf)
                self._leaves[start // leaf : blocks_in(stop, leaf)] = values

        batches = spans.batches(known, max(4 * READ_SIZE, leaf), _SYMBOLS_AT_ONCE)
        list(parallel_map(weigh, batches))

    def fingerprints(self, block_size: int) -> Numbers:
        group = block_size // self._layout.leaf
        return self.hasher.suffixes(self._leaves, self._layout.leaf, group)[::group]

    def left_halves(self, block_size: int) -> Numbers:
        return self.fingerprints(block_size // 2)[::2]

    def erasure_code(self, code: Code) -> ErasureCode:
        field, key = field_of_width(code.bits), int.from_bytes(self._key[:8])
        return ErasureCode(field, code.length, code.columns, code.capacity, key)

    def packed_checks(self, code: Code, content: Source) -> bytes:
        """The order is by check, then by stripe, then by column."""
        return pack_numbers(self._checks(code, content).transpose(2, 0, 1).ravel(), code.bits)

    def solve(self, code: Code, packed: bytes, missing: Numbers, known: Source) -> Numbers:
        """The missing symbols, from as many packed checks as they need."""
        count, erasure = len(packed) // code.check_size, self.erasure_code(code)
        numbers = read_numbers(Reader(packed, "index"), len(packed) * 8 // code.bits, code.bits)
        checks = numbers.reshape(count, code.stripes, code.columns).transpose(1, 2, 0)
        unknown = (checks - self._checks(code, known)[:, :, :count]) % erasure.field.prime
        solved = erasure.solve(missing, unknown)
        assert solved is not None
        return solved

    def _checks(self, code: Code, content: Source) -> Numbers:
        erasure, leaf = self.erasure_code(code), self._layout.leaf
        if code.block_size > leaf:
            halves = self.left_halves(code.block_size)
            return erasure.parity(lambda first, stop: halves[first:stop, None], _SYMBOLS_AT_ONCE)
        words = partial(read_words, content, leaf)
        return erasure.parity(words, blocks_in(_SYMBOLS_AT_ONCE, code.columns))


def make_parity(layout: IndexLayout, key: bytes, content: Source) -> bytearray:
    packed = bytearray(layout.packed_size)
    if not layout.block_sizes:
        return packed

    def put(places: list[Span], data: bytes) -> None:
        reader = Reader(data, "parity")
        for start, stop in places:
            packed[start:stop] = reader.take(stop - start)

    symbols, whole = CodedSymbols(layout, key), [(0, layout.size)]
    symbols.add(content, whole)
    put([layout.top], pack_numbers(symbols.fingerprints(layout.block_sizes[0]), layout.bits))
    for code in layout.all_codes:
        put(layout.check_spans(code, code.checks), symbols.packed_checks(code, content))
    for parent in layout.block_sizes[:-1]:
        halves = pack_numbers(symbols.left_halves(parent), layout.bits)
        put(layout.list_spans(parent, whole), halves)
    return packed
