"""Fuzz targets for patches: the format alone, and a whole patch under each view."""

import hashlib
import zlib
from collections.abc import Iterable
from tempfile import TemporaryFile

from vtsync_codec.base.source import Bytes, MemorySource
from vtsync_codec.patch.apply import apply_patch
from vtsync_codec.patch.make import _aligned_windows, make_patch, patch_from_matches
from vtsync_codec.patch.reference import SparseIndex
from vtsync_codec.protocol.delta.apply import apply
from vtsync_codec.protocol.delta.make import make
from vtsync_codec.protocol.wire.patch_header import read_header

_MOST_OUTPUT = 1 << 20
_BASES = bytes(b"ACGT"[byte % 4] for byte in hashlib.shake_128(b"patch").digest(6000))


def _lines(bases: bytes, end: bytes = b"\n") -> bytes:
    return b"".join(bases[at : at + 60] + end for at in range(0, len(bases), 60))


def _gzipped(data: bytes) -> bytes:
    return zlib.compress(data, wbits=31)


_OLD = _lines(_BASES)
_NEW = _OLD[:900] + b"a few new words, new words" + _OLD[4000:].replace(b"GATT", b"GACT") + _OLD
_CHANGED = _BASES[:700] + _BASES[705:]
# A whole patch's first byte picks its pair: one for each view, and one for none.
_PAIRS = [
    (_OLD.replace(b"\n", b"\0"), _NEW.replace(b"\n", b"\0")),
    (_gzipped(_OLD), _gzipped(_NEW)),
    (b">one\n" + _OLD, b">one\n" + _lines(_CHANGED)),
    (_OLD.replace(b"T", b" ").replace(b"\n", b"\r\n"), _NEW.replace(b"T", b" ")),
    (_OLD.replace(b"T", b" "), _NEW.replace(b"T", b" ").replace(b"\n", b"\r\n")),
]


def read_body(data: bytes) -> None:
    """The bytes also serve as a target, since only the making of a patch has kernels."""
    source = MemorySource(data)
    list(_aligned_windows(MemorySource(_OLD), source, None))
    list(_aligned_windows(source, MemorySource(_NEW[:999]), SparseIndex(source)))
    regions: list[tuple[int, int, str]] = []
    pieces = data[:5], data[5:]
    chunks = apply_patch(MemorySource(_OLD), pieces, len(_NEW), lambda *each: regions.append(each))
    assert _size(chunks) == len(_NEW)
    assert [0, *(stop for _, stop, _ in regions)] == [
        *(start for start, _, _ in regions),
        len(_NEW),
    ]


def body_examples() -> list[bytes]:
    old, new = MemorySource(_OLD), MemorySource(_NEW)
    matches = [(0, 900, 0), (len(_NEW) - len(_OLD), len(_NEW), 0)]
    patches = make_patch(old, new), patch_from_matches(matches, new), patch_from_matches([], new)
    return [b"".join(patch) for patch in patches]


def read_whole(data: bytes) -> None:
    base, _ = _PAIRS[sum(data[:1]) % len(_PAIRS)]
    header, body = read_header([data[1:]])
    assert (
        _size(apply(MemorySource(base), header, body, _MOST_OUTPUT, TemporaryFile)) <= _MOST_OUTPUT
    )


def whole_examples() -> list[bytes]:
    return [
        bytes([number]) + b"".join(make([MemorySource(old)], [MemorySource(new)], TemporaryFile))
        for number, (old, new) in enumerate(_PAIRS)
    ]


def _size(chunks: Iterable[Bytes]) -> int:
    return sum(map(len, chunks))
