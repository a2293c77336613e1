"""A static site: what its files are called, what its opening offers, and how it packs a tree.

`cascade.static` has the formats of one content's data file and index.
"""

import hashlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from enum import IntFlag
from itertools import accumulate, pairwise
from typing import NamedTuple

from vtsync_codec.base.source import Span
from vtsync_codec.base.wire import open_versioned
from vtsync_codec.protocol.wire.grouping import LARGE_SIZE, distinct, large_files
from vtsync_codec.protocol.wire.listing import Entry
from vtsync_codec.protocol.wire.names import to_base64url

# A reader tries what kinds of Range the host serves on this file, which never changes.
PROBE_PATH = "v1/site"
PROBE = b"vtsync site 1\n"

_VERSION = b"\x01"
# So much of a digest names a base. A copy that shares it by chance wastes one request.
_BASE_SIZE = 4
_MIN_PACK_SIZE = 2 << 20
_MEAN_PACK_SIZE = 8 << 20
_MAX_PACK_SIZE = 16 << 20


def pointer_path(name: str) -> str:
    return f"v1/sync/{name}"


def data_path(key: bytes) -> str:
    """Web servers and CDNs take `.bin` for bytes to cache and to leave uncompressed."""
    return f"v1/data/{to_base64url(key)}.bin"


def index_path(key: bytes) -> str:
    return f"v1/index/{to_base64url(key)}.bin"


class Patched(IntFlag):
    """Which patches a site has from one base."""

    OBJECT = 1  # to the file, the sequence or the tree's listing
    PARTS = 2  # to some parts of the tree's files
    VIEW = 4  # one of them needs a view


class SiteOffer:
    """The payload of a site's opening: the bases that have patches, so that nobody probes."""

    def __init__(self, bases: Mapping[bytes, Patched]) -> None:
        self._bases = {digest[:_BASE_SIZE]: patched for digest, patched in bases.items() if patched}

    def has(self, wanted: Patched, base: bytes, *, raw: bool) -> bool:
        patched = self._bases.get(base[:_BASE_SIZE], Patched(0))
        return wanted in patched and not (raw and Patched.VIEW in patched)

    def pack(self) -> bytes:
        return _VERSION + b"".join(base + bytes([flags]) for base, flags in self._bases.items())

    @classmethod
    def unpack(cls, payload: bytes) -> "SiteOffer":
        reader, bases = open_versioned(payload, "site's pointer", _VERSION), {}
        while reader.has_more():
            base = reader.take(_BASE_SIZE)
            bases[base] = Patched(reader.byte())
        return cls(bases)


class Pack(NamedTuple):
    """Files of a tree that are stored as one content, end to end."""

    files: Sequence[Entry]

    @property
    def key(self) -> bytes:
        """The key names the content's files on the site. For one file it is its digest."""
        digests = [entry.digest for entry in self.files]
        if len(digests) == 1:
            return digests[0]
        # SHA-256 would also be the digest of a file that holds just these digests.
        return hashlib.sha512(b"".join(digests)).digest()[: len(digests[0])]

    @property
    def size(self) -> int:
        return sum(entry.size for entry in self.files)


def tree_packs(listing: Iterable[Entry]) -> list[Pack]:
    """Each distinct content of the tree once, under the first path that has it."""
    files = distinct(listing)
    return small_packs(files) + [Pack([entry]) for entry in large_files(files)]


def small_packs(listing: Iterable[Entry]) -> list[Pack]:
    """Whether a pack ends after a file depends mostly on that file.

    So a change leaves the other packs as they were, and two versions of a tree share them.
    """
    groups: list[list[Entry]] = [[]]
    size = 0
    for entry in distinct(entry for entry in listing if entry.size < LARGE_SIZE):
        groups[-1].append(entry)
        size += entry.size
        is_chosen = int.from_bytes(entry.digest[:4]) % _MEAN_PACK_SIZE < entry.size
        if (is_chosen and size >= _MIN_PACK_SIZE) or size > _MAX_PACK_SIZE - LARGE_SIZE:
            groups.append([])
            size = 0
    return [Pack(group) for group in groups if group]


def spans_of(files: Iterable[Entry]) -> Iterator[Span]:
    """Where each file lies once they are joined."""
    return pairwise(accumulate((entry.size for entry in files), initial=0))
