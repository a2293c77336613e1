"""Numbers packed to the bit, most significant first, and padded with zeros to a whole byte."""

import numpy as np
from numpy.typing import NDArray

from vtsync_codec.base.wire import Reader

# Numbers spread into bits at a time: a multiple of 8, so that each lot is whole bytes.
_LOT = 1 << 16
# No count or offset needs more, and a longer code would only waste a reader's time.
_MAX_GOLOMB_BITS = 50


def packed_size(count: int, bits: int) -> int:
    return (count * bits + 7) // 8


def pack_numbers(numbers: NDArray[np.int64], bits: int) -> bytes:
    """The low `bits` bits of each number."""
    lots = (numbers[at : at + _LOT].astype(">u8") for at in range(0, len(numbers), _LOT))
    rows = (np.unpackbits(lot.view(np.uint8)).reshape(-1, 64) for lot in lots)
    return b"".join(np.packbits(row[:, 64 - bits :]).tobytes() for row in rows)


def read_numbers(reader: Reader, count: int, bits: int) -> NDArray[np.int64]:
    packed = np.frombuffer(reader.take(packed_size(count, bits)), np.uint8)
    numbers = np.empty(count, np.int64)
    for at in range(0, count, _LOT):
        rows = np.zeros((min(_LOT, count - at), 64), np.uint8)
        spread = np.unpackbits(packed[at * bits // 8 :][: _LOT * bits // 8], count=len(rows) * bits)
        rows[:, 64 - bits :] = spread.reshape(-1, bits)
        numbers[at : at + _LOT] = np.packbits(rows).view(">u8")
    return numbers


def pack_golomb(numbers: list[int]) -> bytes:
    """The order of the exponential Golomb code that suits the numbers, then their codes."""
    values = np.array(numbers, np.int64)
    orders = np.arange(max(numbers, default=0).bit_length() + 1)[:, None]
    # A float's exponent is the bit length, since it holds each of these numbers exactly.
    all_lengths = 2 * np.frexp(values + (1 << orders))[1] - orders - 1
    order = int(all_lengths.sum(axis=1).argmin())
    lengths = all_lengths[order]
    below = np.repeat(np.cumsum(lengths), lengths) - np.arange(lengths.sum()) - 1
    digits = np.repeat(values + (1 << order), lengths) >> np.minimum(below, 63) & 1
    return bytes([order]) + np.packbits(digits).tobytes()


def read_golomb(reader: Reader, count: int) -> list[int]:
    order = reader.varint(_MAX_GOLOMB_BITS)
    numbers = []
    held = length = 0  # the bits read and not yet used, and how many they are
    for _ in range(count):
        while not held or length < 2 * (length - held.bit_length()) + order + 1:
            if length - held.bit_length() > _MAX_GOLOMB_BITS - order:
                raise reader.error("it holds a number that is too large")
            held, length = held << 8 | reader.byte(), length + 8
        length -= 2 * (length - held.bit_length()) + order + 1
        numbers.append((held >> length) - (1 << order))
        held &= (1 << length) - 1
    return numbers
