"""Finds the bytes that may start a member, one of zip's records or one of tar's headers."""

import numpy as np

from vtsync_codec.base.jit import inline_kernel, lean_kernel
from vtsync_codec.base.source import READ_SIZE, Source
from vtsync_codec.views.deflate.tokens import Octets, padded, word

GZIP, PNG, TAR = b"\x1f\x8b\x08", b"IDAT", b"usta"
ZIP_LOCAL, ZIP_CENTRAL, ZIP_DESCRIPTOR = b"PK\x03\x04", b"PK\x01\x02", b"PK\x07\x08"
SIZE, _LOOKAHEAD = 4, 8

_WHOLE = PNG, TAR, ZIP_LOCAL, ZIP_CENTRAL, ZIP_DESCRIPTOR
_WORDS = tuple(int.from_bytes(signature, "little") for signature in _WHOLE)
_GZIP = int.from_bytes(GZIP, "little")
# zlib's header has two bytes. Those for a small window are common in text and machine code, so
# they count only after a line end, which is where they stand in a PDF.
_ZLIB_STARTS = b"x\x01", b"x\x5e", b"x\x9c", b"x\xda"
_PDF_STARTS = b"\nH", b"\nX", b"\nh"
_FIRST_PAIRS = np.zeros(1 << 16, np.bool_)
for _start in (GZIP, *_WHOLE, *_ZLIB_STARTS, *_PDF_STARTS):
    _FIRST_PAIRS[_start[0] | _start[1] << 8] = True


class Signatures:
    def __init__(self, content: Source) -> None:
        self._content = content
        self._start = self._stop = 0
        self._window = padded()

    def find(self, start: int) -> tuple[int, bytes]:
        """The next signature and its place. After a megabyte with none: the place reached, b""."""
        if not self._start <= start < self._stop:
            self._start, self._stop = start, min(start + READ_SIZE, self._content.size)
            self._window = padded(
                self._content.read(start, min(self._stop + _LOOKAHEAD, self._content.size))
            )
        at = _find(self._window, start - self._start, self._stop - self._start)
        found = self._window[at : at + SIZE].tobytes() if self._start + at < self._stop else b""
        return self._start + at, found


@inline_kernel
def _may_be_block(data: Octets, at: int) -> bool:
    """There is no block type 3, and a stored block's length is followed by its complement."""
    kind, lengths = word(data, at) >> 1 & 3, word(data, at + 1)
    return kind != 3 and (kind != 0 or (lengths ^ lengths >> 16) & 0xFFFF == 0xFFFF)


@lean_kernel
def _find(data: Octets, start: int, stop: int) -> int:
    for at in range(start, stop):
        four = word(data, at)
        if not _FIRST_PAIRS[np.uint64(four & 0xFFFF)]:
            continue
        if four & 0xE0FFFFFF == _GZIP or (four & 0xFF == ord("x") and _may_be_block(data, at + 2)):
            return at
        for signature in _WORDS:
            if four == signature:
                return at
        header = four & 0xFF00 | four >> 16 & 0xFF
        if four & 0xFF == ord("\n") and header % 31 == 0 and header & 0xA0 == 0x80:
            return at
    return stop
