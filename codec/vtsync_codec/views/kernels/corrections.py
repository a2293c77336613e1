"""Packs the corrections of a stream's tokens.

Each is placed by the number of tokens since the last one, across the borders of blocks. So a
stretch that two versions share has the same bytes here too, wherever it stands.

    varint    tokens that were predicted before it
    varint    0 for a literal, or 2·(length - 2), plus 1 if a distance follows
    varint    the distance, if the match is not the nearest of its length
"""

import cython

from vtsync_codec.base.kinds import Integers, Octets, WritableOctets, i64
from vtsync_codec.base.source import Bytes
from vtsync_codec.views.errors import UnusualStreamError
from vtsync_codec.views.kernels.memory import integers, padded
from vtsync_codec.views.kernels.tokens import LENGTH_MASK, LONGEST_MATCH, VALUE_SHIFT, WINDOW

_LONGEST_VARINT = 6
_LONGEST_CORRECTION = 3 * _LONGEST_VARINT
# No stream has this many tokens.
_NEVER = 1 << 62


def find_corrected(corrections: Integers, most: i64) -> list[int]:
    """The indexes of the first tokens that have a correction."""
    found: list[int] = []
    for index in range(len(corrections)):
        if corrections[index] and len(found) < most:
            found.append(index)
    return found


@cython.final
@cython.cclass
class CorrectionWriter:
    packed = cython.declare(bytearray, visibility="readonly")
    _predicted: i64  # This many tokens have passed since the last correction.

    def __init__(self) -> None:
        self.packed = bytearray()

    def add(self, corrections: Integers, count: i64) -> None:
        """`count` of the corrections are not 0."""
        out: WritableOctets = bytearray(_LONGEST_CORRECTION * count)
        size: i64 = 0
        with cython.nogil:
            for index in range(len(corrections)):
                correction = corrections[index]
                if not correction:
                    self._predicted += 1
                    continue
                length, distance = correction & LENGTH_MASK, correction >> VALUE_SHIFT
                size = _put_varint(out, size, self._predicted)
                size = _put_varint(out, size, 2 * max(length - 2, 0) + (distance > 0))
                if distance:
                    size = _put_varint(out, size, distance)
                self._predicted = 0
        self.packed += bytes(out[:size])


@cython.final
@cython.cclass
class CorrectionReader:
    _data: Octets
    _size: i64
    _at: i64
    _next_token: i64  # The next correction belongs to the token this far on.

    def __init__(self, packed: Bytes) -> None:
        self._data, self._size = padded(packed, bytes(_LONGEST_CORRECTION)), len(packed)
        self._next_token = self._tokens_to_next()

    def take(self, count: i64) -> memoryview:
        """The corrections of the next `count` tokens."""
        corrections = integers(count)
        out: Integers = corrections
        with cython.nogil:
            while self._next_token < count:
                code = self._varint()
                length = (code >> 1) + 2
                distance = self._varint() if code & 1 else 0
                if code == 1 or length > LONGEST_MATCH or distance > WINDOW:
                    raise UnusualStreamError
                out[self._next_token] = distance << VALUE_SHIFT | length if code else 1
                self._next_token += 1 + self._tokens_to_next()
        self._next_token -= count
        return corrections

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def _tokens_to_next(self) -> i64:
        return self._varint() if self._at < self._size else _NEVER

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(-1, check=False)
    def _varint(self) -> i64:
        value: i64 = 0
        for place in range(_LONGEST_VARINT):
            byte: i64 = self._data[self._at]
            self._at += 1
            value |= (byte & 0x7F) << 7 * place
            if byte < 0x80:
                break
        return value


@cython.cfunc
@cython.inline
@cython.nogil
def _put_varint(out: WritableOctets, at: i64, value: i64) -> i64:
    while value >= 0x80:
        out[at] = value & 0x7F | 0x80
        at, value = at + 1, value >> 7
    out[at] = value
    return at + 1
