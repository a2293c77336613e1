"""Reads the bits of a stream as block headers and tokens."""

import numpy as np

from vtsync_codec.base.jit import kernel
from vtsync_codec.base.source import Source
from vtsync_codec.views.deflate.blocks import Bits, UnusualStreamError
from vtsync_codec.views.deflate.huffman import (
    LONGEST_CODE,
    LONGEST_HEADER,
    fill_table,
    no_lengths,
    read_header,
)
from vtsync_codec.views.deflate.tokens import (
    DISTANCE_BASES,
    DISTANCE_BITS,
    END_OF_BLOCK,
    FIRST_DISTANCE,
    FIRST_LENGTH,
    LENGTH_BASES,
    LENGTH_BITS,
    LENGTH_SLOTS,
    PADDING,
    VALUE_SHIFT,
    Integers,
    Octets,
    padded,
    word,
)

_BUFFER_SIZE = 1 << 18
_PAUSED, _ENDED, _UNUSUAL = range(3)


class BitReader:
    def __init__(self, stream: Source) -> None:
        self._stream = stream
        self._tables = np.empty((2, 1 << LONGEST_CODE), np.int32)
        self._start = self._bit = 0
        self._load()

    @property
    def position(self) -> int:
        """In whole bytes."""
        return self._start + (self._bit >> 3)

    def take(self, count: int) -> int:
        self._look_ahead()
        value = self._peek(count)
        self._bit += count
        return value

    def align(self) -> int:
        """The bits up to the next whole byte."""
        return self.take(-self._bit % 8)

    def skip_bytes(self, count: int) -> None:
        self._bit += 8 * count

    def header(self) -> tuple[Bits, Integers]:
        """A dynamic block's header, and the code lengths that it states."""
        self._look_ahead()
        lengths = no_lengths()
        count = read_header(self._data, self._bit, self._stop, lengths) - self._bit
        if count < 0:
            raise UnusualStreamError
        return Bits(self.take(count), count), lengths

    def tokens(self, lengths: Integers, out: Integers) -> tuple[Integers, bool]:
        """Read until `out` is full or the block ends. Returns the tokens, and whether it ended."""
        literals, distances = self._tables
        masks = (
            fill_table(lengths[:FIRST_DISTANCE], literals),
            fill_table(lengths[FIRST_DISTANCE:], distances),
        )
        done, outcome = 0, _PAUSED
        while outcome == _PAUSED and done < len(out):
            self._look_ahead()
            stop = self._stop if self._is_last else self._stop - 8 * PADDING
            self._bit, done, outcome = _read_tokens(
                self._data, self._bit, stop, literals, distances, *masks, out, done
            )
        if outcome == _UNUSUAL:
            raise UnusualStreamError
        return out[:done], outcome == _ENDED

    def _peek(self, count: int) -> int:
        spanned = self._data[self._bit >> 3 : (self._bit + count + 7) >> 3].tobytes()
        return int.from_bytes(spanned, "little") >> (self._bit & 7) & (1 << count) - 1

    def _look_ahead(self) -> None:
        if self.position > self._stream.size or (self._is_last and self._bit > self._stop):
            raise UnusualStreamError
        if not self._is_last and self._stop - self._bit < 8 * LONGEST_HEADER:
            self._load()

    def _load(self) -> None:
        self._start, self._bit = self.position, self._bit & 7
        stop = min(self._start + _BUFFER_SIZE, self._stream.size)
        self._data = padded(self._stream.read(self._start, stop))
        self._stop, self._is_last = 8 * (stop - self._start), stop == self._stream.size


@kernel
def _read_tokens(
    data: Octets, bit: int, stop: int, literals: Integers, distances: Integers, literal_mask: int,
    distance_mask: int, out: Integers, done: int,
) -> tuple[int, int, int]:  # fmt: skip
    while bit <= stop and done < len(out):
        bits = word(data, bit >> 3) >> (bit & 7)
        entry = literals[np.uint64(bits & literal_mask)]
        symbol, used = entry >> 4, entry & 15
        bit += used
        if symbol < END_OF_BLOCK and used:
            out[np.uint64(done)] = symbol << VALUE_SHIFT | 1
        elif symbol == END_OF_BLOCK:
            return bit, done, _ENDED
        else:
            slot = symbol - FIRST_LENGTH
            if not 0 <= slot < len(LENGTH_BASES):
                return bit, done, _UNUSUAL
            length = LENGTH_BASES[slot] + (bits >> used & (1 << LENGTH_BITS[slot]) - 1)
            bit += LENGTH_BITS[slot]
            entry = distances[np.uint64(word(data, bit >> 3) >> (bit & 7) & distance_mask)]
            # The length 258 has a second spelling, which a token cannot record.
            if LENGTH_SLOTS[length] != slot or not entry or entry >> 4 >= len(DISTANCE_BASES):
                return bit, done, _UNUSUAL
            slot, bit = entry >> 4, bit + (entry & 15)
            extra = word(data, bit >> 3) >> (bit & 7) & (1 << DISTANCE_BITS[slot]) - 1
            bit += DISTANCE_BITS[slot]
            out[np.uint64(done)] = DISTANCE_BASES[slot] + extra << VALUE_SHIFT | length
        done += 1
    return bit, done, _PAUSED
