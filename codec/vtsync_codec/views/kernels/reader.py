"""Reads the bits of a stream as block headers and tokens."""

import cython

from vtsync_codec.base.kinds import Integers, Octets, i64
from vtsync_codec.base.source import Source
from vtsync_codec.views.errors import UnusualStreamError
from vtsync_codec.views.kernels.huffman import LONGEST_HEADER, decoding_table, read_header
from vtsync_codec.views.kernels.memory import PADDING, bits_at, integers, padded
from vtsync_codec.views.kernels.tokens import (
    DISTANCE_BASES,
    DISTANCE_BITS,
    END_OF_BLOCK,
    FIRST_DISTANCE,
    FIRST_LENGTH,
    LENGTH_BASES,
    LENGTH_BITS,
    LENGTH_SLOTS,
    SYMBOLS,
    VALUE_SHIFT,
)

_BUFFER_SIZE = 1 << 18


@cython.final
@cython.cclass
class BitReader:
    _stream: Source
    _buffer: Octets
    _start: i64  # The buffer starts at this byte of the stream.
    _bit: i64  # This bit of the buffer is the next.
    _stop: i64  # The buffer holds this many bits.
    _holds_end: cython.bint

    def __init__(self, stream: Source) -> None:
        self._stream = stream
        self._load()

    @property
    def position(self) -> int:
        """How many whole bytes have been read."""
        return self._start + (self._bit >> 3)

    @cython.ccall
    def take(self, count: i64) -> i64:
        """The next bits, which are at most 25."""
        self._look_ahead()
        return self._bits(count)

    def align(self) -> int:
        """The bits up to the next whole byte."""
        return self.take(-self._bit & 7)

    def skip_bytes(self, count: i64) -> None:
        self._bit += 8 * count

    def header(self) -> tuple[bytes, memoryview]:
        """A dynamic block's header, padded with zeros, and the code lengths that it states."""
        self._look_ahead()
        lengths = integers(SYMBOLS)
        size = read_header(self._buffer, self._bit, self._stop, lengths) - self._bit
        return bytes([self.take(min(8, size - done)) for done in range(0, size, 8)]), lengths

    def tokens(self, lengths: Integers, out: Integers) -> int:
        """Read into `out`, and count the tokens. The block has ended if they do not fill it."""
        literals = decoding_table(lengths[:FIRST_DISTANCE])
        distances = decoding_table(lengths[FIRST_DISTANCE:])
        with cython.nogil:
            for done in range(len(out)):
                if self._bit > self._stop - (0 if self._holds_end else 8 * PADDING):
                    with cython.gil:
                        self._look_ahead()
                out[done] = self._token(literals, distances)
                if not out[done]:
                    with cython.gil:
                        return done
        return len(out)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def _token(self, literals: Integers, distances: Integers) -> i64:
        """The next token, or 0 at the end of the block."""
        symbol = self._symbol(literals)
        if symbol <= END_OF_BLOCK:
            return symbol << VALUE_SHIFT | 1 if symbol < END_OF_BLOCK else 0
        slot = symbol - FIRST_LENGTH
        if slot >= len(LENGTH_BASES):
            raise UnusualStreamError
        length: i64 = LENGTH_BASES[slot] + self._bits(LENGTH_BITS[slot])
        # A token cannot record that 258 was spelled as 227 + 31, so such a stream stays folded.
        if LENGTH_SLOTS[length] != slot:
            raise UnusualStreamError
        slot = self._symbol(distances)
        if slot >= len(DISTANCE_BASES):
            raise UnusualStreamError
        distance: i64 = DISTANCE_BASES[slot] + self._bits(DISTANCE_BITS[slot])
        return distance << VALUE_SHIFT | length

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def _symbol(self, table: Integers) -> i64:
        entry: i64 = table[bits_at(self._buffer, self._bit) & len(table) - 1]
        if not entry:
            raise UnusualStreamError
        self._bit += entry & 15
        return entry >> 4

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def _bits(self, count: i64) -> i64:
        self._bit += count
        return bits_at(self._buffer, self._bit - count) & (1 << count) - 1

    @cython.cfunc
    def _look_ahead(self) -> None:
        """Make sure that the buffer holds a whole header, or else the rest of the stream."""
        if not self._holds_end and self._stop - self._bit < 8 * LONGEST_HEADER:
            self._load()
        if self._bit > self._stop:
            raise UnusualStreamError

    def _load(self) -> None:
        start = self.position
        stop = min(start + _BUFFER_SIZE, self._stream.size)
        if start > stop:
            raise UnusualStreamError
        self._buffer = padded(self._stream.read(start, stop))
        self._start, self._bit, self._stop = start, self._bit & 7, 8 * (stop - start)
        self._holds_end = stop == self._stream.size
