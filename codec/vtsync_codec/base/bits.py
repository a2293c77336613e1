"""Numbers packed to the bit, most significant first, and padded with zeros to a whole byte."""

import numpy as np

from vtsync_codec.base.arrays import Numbers
from vtsync_codec.base.wire import Reader

# This many numbers are spread into bits at a time. A multiple of 8 makes a batch whole bytes.
_BATCH = 1 << 16


def packed_size(count: int, bits: int) -> int:
    return (count * bits + 7) // 8


def pack_numbers(numbers: Numbers, bits: int) -> bytes:
    """The low `bits` bits of each number."""
    batches = (numbers[at : at + _BATCH].astype(">u8") for at in range(0, len(numbers), _BATCH))
    rows = (np.unpackbits(batch.view(np.uint8)).reshape(-1, 64) for batch in batches)
    return b"".join(np.packbits(row[:, 64 - bits :]).tobytes() for row in rows)


def read_numbers(reader: Reader, count: int, bits: int) -> Numbers:
    packed = np.frombuffer(reader.take(packed_size(count, bits)), np.uint8)
    numbers = np.empty(count, np.int64)
    for at in range(0, count, _BATCH):
        rows = np.zeros((min(_BATCH, count - at), 64), np.uint8)
        spread = np.unpackbits(packed[at * bits // 8 :][: _BATCH * bits // 8])[: len(rows) * bits]
        rows[:, 64 - bits :] = spread.reshape(-1, bits)
        numbers[at : at + _BATCH] = np.packbits(rows).view(">u8")
    return numbers
