"""Replies that a proxy has compressed.

A request without Accept-Encoding allows any coding, and the header would cost every pull bytes.
httpx's decoders expand without a bound, so gzip is decoded here.
"""

import zlib
from collections.abc import Iterable, Iterator

import httpx

from vtsync._core.errors import FormatError
from vtsync_codec.base.source import READ_SIZE

NO_CODING = {"Accept-Encoding": "identity"}
DECODABLE = ("gzip", "x-gzip", "deflate")

_GZIP_OR_ZLIB = zlib.MAX_WBITS | 32


def coding_of(response: httpx.Response) -> str:
    """The name is empty for a plain body. A body that httpx has read is plain already."""
    coding: str = response.headers.get("Content-Encoding", "").strip().lower()
    return "" if coding == "identity" or response.is_stream_consumed else coding


def inflated(body: Iterable[bytes]) -> Iterator[bytes]:
    member = None
    try:
        for piece in body:
            is_full = False
            while piece or is_full:
                member = member or zlib.decompressobj(_GZIP_OR_ZLIB)
                plain = member.decompress(piece, READ_SIZE)
                yield plain
                if member.eof:
                    piece, member, is_full = member.unused_data, None, False
                else:
                    piece, is_full = member.unconsumed_tail, len(plain) == READ_SIZE
    except zlib.error:
        raise FormatError("A proxy compressed the reply and damaged it. Try again.") from None
    if member:
        raise httpx.ReadError("the compressed reply ends early")
