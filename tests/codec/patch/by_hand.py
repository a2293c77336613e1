"""Patches written straight from docs/formats.md, with none of the writer's code."""

import bz2
import lzma
import zlib

import zstandard

from vtsync_codec.base.source import MemorySource
from vtsync_codec.base.wire import sized, varint
from vtsync_codec.patch.apply import apply_patch

STORED = 0
DEFLATE = 1
ZSTD = 2
LZMA = 3
BZIP2 = 4
CODECS = range(5)


def stream(data, codec=STORED, context=b""):
    if codec == DEFLATE:
        deflater = zlib.compressobj(wbits=-15, zdict=context[-32768:])
        data = deflater.compress(data) + deflater.flush()
    elif codec == ZSTD:
        dictionary = zstandard.ZstdCompressionDict(context, zstandard.DICT_TYPE_RAWCONTENT)
        frame = zstandard.ZstdCompressor(dict_data=dictionary if context else None).compress(data)
        data = frame.removeprefix(zstandard.FRAME_HEADER)
    elif codec == LZMA:
        filters = [{"id": lzma.FILTER_LZMA2, "preset": 0}]
        data = lzma.compress(data, lzma.FORMAT_RAW, filters=filters)
    elif codec == BZIP2:
        data = bz2.compress(data)
    return varint(5 * len(data) + codec) + data


def block(
    copies=(),
    last_gap=0,
    new=b"",
    skips=(),
    digits=b"",
    reach=0,
    codec=STORED,
    context=b"",
    pad=b"",
):
    """Each copy is (gap, size, anchor, move)."""
    gaps, sizes, anchors, moves = zip(*copies, strict=True) if copies else [()] * 4
    moves = [2 * move if move >= 0 else -2 * move - 1 for move in moves]
    columns = [
        b"".join(map(varint, each)) for each in ([*gaps, last_gap], sizes, anchors, moves, skips)
    ]
    streams = b"".join(stream(each, codec) for each in (*columns, digits))
    return sized(streams + varint(reach) + stream(new, codec, context) + pad)


def patch(*blocks):
    return b"\x01" + b"".join(blocks)


def applied(base, packed, size):
    return b"".join(apply_patch(MemorySource(base), [packed], size))
