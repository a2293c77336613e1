"""Tells from a few samples what kind of content this is. The cost does not grow with its size."""

import re
import zlib
from itertools import islice

from vtsync_codec.base.source import Source

_SAMPLES, _SAMPLE_SIZE, _HEAD_SIZE = 16, 1 << 14, 1 << 18

# Three full lines of one sequence. The widths are compared afterwards.
_WRAPPED = re.compile(rb"\n([A-Za-z*-]{20,}+\r?\n)([A-Za-z*-]{20,}+\r?\n)([A-Za-z*-]{20,}+\r?\n)")
_TITLED = re.compile(rb"(?:^|\n)>[^\n]{0,2000}+\n[A-Za-z*-]{40,200}+\r?\n[A-Za-z*-]++\r?\n")

_ARCHIVE_STARTS = b"\x1f\x8b\x08", b"PK\x03\x04", b"\x89PNG"
_SIGNATURE = re.compile(
    rb"\x1f\x8b\x08|PK\x03\x04....\x08\x00|x[\x01\x5e\x9c\xda]|IDAT|\n[HXh][\x81-\xde]", re.S
)
_MOST_SIGNATURES = 64
# Random bytes do not inflate this far without an error.
_CONVINCING_INPUT, _CONVINCING_OUTPUT = 1 << 10, 1 << 16
_ZIP_HEADER_SIZE = 30


def samples(content: Source) -> list[bytes]:
    """Stretches at even steps from the start to the end, or all of a small content as one."""
    if content.size <= _SAMPLES * _SAMPLE_SIZE:
        return [bytes(content)]
    last = content.size - _SAMPLE_SIZE
    starts = [last * number // (_SAMPLES - 1) for number in range(_SAMPLES)]
    return list(map(bytes, content.read_many([(at, at + _SAMPLE_SIZE) for at in starts])))


def has_deflate(content: Source, parts: list[bytes]) -> bool:
    """Whether a fair share of the content seems to be deflate streams."""
    head = bytes(content.read(0, min(content.size, _HEAD_SIZE)))
    with_streams = sum(map(_starts_a_stream, parts))
    if not with_streams and not _starts_a_stream(head):
        return False
    if head.startswith(_ARCHIVE_STARTS) or 4 * with_streams >= len(parts):
        return True
    # A long stream has no signature in its middle, but it does not compress.
    dense = sum(len(zlib.compress(part, 1)) > 0.9 * len(part) for part in parts)
    return 8 * dense >= len(parts)


def has_wrapped_sequences(parts: list[bytes]) -> bool:
    """The deflate view asks this too, so it is part of the format."""
    return 8 * sum(map(_is_wrapped, parts)) >= len(parts)


def line_ends(parts: list[bytes]) -> tuple[int, int]:
    """How many lines end with a bare LF, and how many with CRLF."""
    crlf = sum(part.count(b"\r\n") for part in parts)
    # The CR of a sample's first byte may stand just before the sample.
    lf = sum(part.count(b"\n", number > 0) for number, part in enumerate(parts))
    return lf - crlf, crlf


def _is_wrapped(part: bytes) -> bool:
    found = _WRAPPED.search(part)
    return bool(found and len(set(map(len, found.groups()))) == 1) or bool(_TITLED.search(part))


def _starts_a_stream(part: bytes) -> bool:
    for found in islice(_SIGNATURE.finditer(part), _MOST_SIGNATURES):
        start, window_bits = found.start(), zlib.MAX_WBITS + 32  # gzip or zlib
        if found[0].startswith(b"PK"):
            sizes = part[start + _ZIP_HEADER_SIZE - 4 : start + _ZIP_HEADER_SIZE]
            name_size, extra_size = divmod(int.from_bytes(sizes, "little"), 1 << 16)
            start, window_bits = start + _ZIP_HEADER_SIZE + name_size + extra_size, -zlib.MAX_WBITS
        elif found[0] == b"IDAT":
            start = found.end()
        elif found[0].startswith(b"\n"):
            start += 1
        stream, inflater = part[start : start + _CONVINCING_INPUT], zlib.decompressobj(window_bits)
        try:
            inflater.decompress(stream, _CONVINCING_OUTPUT)
        except zlib.error:
            continue
        if inflater.eof or len(stream) == _CONVINCING_INPUT:
            return True
    return False
