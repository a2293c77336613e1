"""Packs the corrections of a stream's tokens.

Each is placed by the number of tokens since the last one, across the borders of blocks. So a
stretch that two versions share has the same bytes here too, wherever it stands.

    varint    tokens that were predicted before it
    varint    0 for a literal, or 2·(length - 2), plus 1 if a distance follows
    varint    the distance, if the match is not the nearest of its length
"""

import numpy as np

from vtsync_codec.base.jit import inline_kernel, lean_kernel
from vtsync_codec.base.source import Bytes
from vtsync_codec.views.deflate.blocks import UnusualStreamError
from vtsync_codec.views.deflate.tokens import (
    LENGTH_MASK,
    LONGEST,
    VALUE_SHIFT,
    WINDOW,
    Integers,
    Octets,
    integer,
    padded,
)

_LONGEST_VARINT = 6


class CorrectionWriter:
    def __init__(self) -> None:
        self.packed = bytearray()
        self._run = 0

    def add(self, corrections: Integers, count: int) -> None:
        """`count` of them are not 0."""
        if count:
            out = np.empty(3 * _LONGEST_VARINT * count, np.uint8)
            size, self._run = _pack(corrections, self._run, out)
            self.packed += out[:size].data
        else:
            self._run += len(corrections)


class CorrectionReader:
    def __init__(self, packed: Bytes) -> None:
        self._data, self._size = padded(packed, bytes(3 * _LONGEST_VARINT)), len(packed)
        self._at = self._run = 0

    def take(self, count: int) -> Integers:
        corrections = np.zeros(count, np.int32)
        if self._at < self._size:
            self._at, self._run = _unpack(self._data, self._at, self._size, self._run, corrections)
            if self._at < 0:
                raise UnusualStreamError
        return corrections


@inline_kernel
def _put(out: Octets, at: int, value: int) -> int:
    while value >= 0x80:
        out[at], at, value = value & 0x7F | 0x80, at + 1, value >> 7
    out[at] = value
    return at + 1


@inline_kernel
def _get(data: Octets, at: int) -> tuple[int, int]:
    value = 0
    for place in range(_LONGEST_VARINT):
        value |= (data[at + place] & 0x7F) << 7 * place
        if data[at + place] < 0x80:
            break
    return value, at + place + 1


@lean_kernel
def _pack(corrections: Integers, run: int, out: Octets) -> tuple[int, int]:
    size = integer(0)
    for index in range(len(corrections)):
        if not corrections[index]:
            run += 1
            continue
        length, distance = corrections[index] & LENGTH_MASK, corrections[index] >> VALUE_SHIFT
        size = _put(out, _put(out, size, run), 2 * max(length - 2, 0) + (distance > 0))
        if distance:
            size = _put(out, size, distance)
        run = 0
    return size, run


@lean_kernel
def _unpack(data: Octets, at: int, size: int, run: int, out: Integers) -> tuple[int, int]:
    """`run` tokens have passed since the last correction. Damage gives the position -1."""
    last = -1 - run
    while at < size:
        predicted, following = _get(data, at)
        if last + 1 + predicted >= len(out):
            break
        last += 1 + predicted
        code, at = _get(data, following)
        distance = 0
        if code & 1:
            distance, at = _get(data, at)
        if code == 1 or (code >> 1) + 2 > LONGEST or distance > WINDOW:
            return -1, 0
        out[last] = distance << VALUE_SHIFT | (code >> 1) + 2 if code else 1
    return at, len(out) - 1 - last
