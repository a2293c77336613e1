"""A block's streams. Each is compressed alone, by whichever codec makes it smallest."""

import bz2
import lzma
import zlib
from collections.abc import Iterator
from enum import IntEnum

import zstandard

from vtsync_codec.base.wire import Reader, varint
from vtsync_codec.patch.layout import MAX_STREAM


class Codec(IntEnum):
    STORED = 0
    DEFLATE = 1
    ZSTD = 2
    LZMA = 3
    BZIP2 = 4


class Effort(IntEnum):
    """How hard to compress. The value is zstd's level."""

    LOW = 3
    MEDIUM = 9
    HIGH = 19


_DEFLATE_WINDOW = 1 << 15
_ZSTD_WINDOW_LOG = 24
_ZSTD_FORMAT = zstandard.FORMAT_ZSTD1_MAGICLESS
_LZMA_WINDOW = 1 << 20
# Past this, deflate's small header no longer makes up for its small window.
_MOST_FOR_DEFLATE = 16 << 10


def pack_stream(data: bytes, effort: Effort, context: bytes = b"") -> bytes:
    codec, packed = min(_packings(data, effort, context), key=lambda each: len(each[1]))
    return varint(len(packed) * len(Codec) + codec) + packed


def uses_context(stream: bytes) -> bool:
    return Reader(stream, "stream").varint() % len(Codec) in (Codec.DEFLATE, Codec.ZSTD)


def read_stream(reader: Reader, context: bytes = b"") -> bytes:
    size, codec = divmod(reader.varint(), len(Codec))
    try:
        data = _unpack(Codec(codec), reader.take(size), context, MAX_STREAM + 1)
    except (zlib.error, zstandard.ZstdError, lzma.LZMAError, OSError):  # bzip2 raises OSError.
        raise reader.error("its compressed bytes are not valid") from None
    if len(data) > MAX_STREAM:
        raise reader.error(f"a stream unpacks to more than {MAX_STREAM:,} bytes")
    return data


def _packings(data: bytes, effort: Effort, context: bytes) -> Iterator[tuple[Codec, bytes]]:
    yield Codec.STORED, data
    if len(data) <= _MOST_FOR_DEFLATE:
        deflater = zlib.compressobj(9, wbits=-15, zdict=context[-_DEFLATE_WINDOW:])
        yield Codec.DEFLATE, deflater.compress(data) + deflater.flush()
    yield Codec.ZSTD, (frame := _zstd(data, effort, context))
    if len(frame) >= len(data) > _MOST_FOR_DEFLATE:
        return  # The data is noise, on which the others are slow.
    if effort >= Effort.MEDIUM:
        yield Codec.BZIP2, bz2.compress(data)
    if effort >= Effort.HIGH:
        for literal_context in 0, 3:
            options = {"preset": 6, "lc": literal_context, "pb": 0}
            yield Codec.LZMA, lzma.compress(data, lzma.FORMAT_RAW, filters=_lzma_filters(options))


def _zstd(data: bytes, level: int, context: bytes) -> bytes:
    window_log = max((len(data) + len(context)).bit_length(), zstandard.WINDOWLOG_MIN)
    parameters = zstandard.ZstdCompressionParameters.from_level(
        level,
        source_size=len(data) + len(context),
        window_log=window_log,
        chain_log=min(window_log + 1, 22),  # These two hold the tables to 24 MB.
        hash_log=min(window_log + 1, 21),
        format=_ZSTD_FORMAT,
        write_content_size=False,
    )
    compressor = zstandard.ZstdCompressor(
        compression_params=parameters, dict_data=_dictionary(context)
    )
    return compressor.compress(data)


def _unpack(codec: Codec, packed: bytes, context: bytes, most: int) -> bytes:
    match codec:
        case Codec.STORED:
            return packed
        case Codec.DEFLATE:
            return zlib.decompressobj(-15, context[-_DEFLATE_WINDOW:]).decompress(packed, most)
        case Codec.ZSTD:
            frames = zstandard.ZstdDecompressor(
                _dictionary(context), max_window_size=1 << _ZSTD_WINDOW_LOG, format=_ZSTD_FORMAT
            )
            return frames.stream_reader(packed).read(most)
        case Codec.LZMA:
            unpacker = lzma.LZMADecompressor(lzma.FORMAT_RAW, filters=_lzma_filters({}))
            return unpacker.decompress(packed, most)
        case Codec.BZIP2:
            return bz2.BZ2Decompressor().decompress(packed, most)


def _lzma_filters(options: dict[str, int]) -> list[dict[str, int]]:
    return [{"id": lzma.FILTER_LZMA2, "dict_size": _LZMA_WINDOW, **options}]


def _dictionary(context: bytes) -> zstandard.ZstdCompressionDict | None:
    if not context:
        return None
    return zstandard.ZstdCompressionDict(context, dict_type=zstandard.DICT_TYPE_RAWCONTENT)
