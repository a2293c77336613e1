"""A tree's listing: the object that names every folder, file and link in it.

The packed form is canonical, so equal trees have equal digests, and an entry does not depend on
its neighbours, so a change to one file is a change in one place. A listing that unpacks is safe
to write out: every path stays inside the tree and passes through folders only.
"""

import os
from collections.abc import Iterable
from enum import IntEnum
from typing import NamedTuple

from vtsync_codec.base.errors import FormatError, LimitError
from vtsync_codec.base.source import Bytes
from vtsync_codec.base.wire import DIGEST_SIZE, Reader, sized, varint

# Both sides hold a listing in memory. Together these allow half a million ordinary paths.
MAX_LISTING_SIZE = 64 << 20
MAX_ENTRIES = 500_000

_MAGIC = b"VTL"
_VERSION = 1


class EntryKind(IntEnum):
    FOLDER = 0
    FILE = 1
    EXECUTABLE = 2
    LINK = 3


class Entry(NamedTuple):
    path: str  # from the top of the tree, with slashes
    kind: EntryKind
    size: int = 0  # of a file
    digest: bytes = b""  # of a file
    target: str = ""  # of a link

    @property
    def name(self) -> str:
        return self.path.rpartition("/")[2]

    @property
    def is_file(self) -> bool:
        return self.kind in (EntryKind.FILE, EntryKind.EXECUTABLE)


def pack_listing(entries: Iterable[Entry]) -> bytes:
    ordered = sorted(entries, key=lambda entry: os.fsencode(entry.path))
    packed = _MAGIC + bytes([_VERSION]) + b"".join(map(_pack_entry, ordered))
    _check_limits(len(packed), len(ordered))
    return packed


def unpack_listing(packed: Bytes) -> list[Entry]:
    """The entries in their packed order, in which a folder comes before what it holds."""
    reader = Reader(packed, "listing")
    if reader.take(len(_MAGIC)) != _MAGIC:
        raise FormatError("This is not a vtsync listing. Publish a folder with `vtsync push`.")
    if (version := reader.byte()) != _VERSION:
        raise FormatError(
            f"The listing has format {version}, which this release cannot read. Upgrade vtsync."
        )
    entries: list[Entry] = []
    folders, previous = {b""}, b""
    while reader.has_more():
        _check_limits(len(packed), len(entries) + 1)
        path = reader.sized()
        folder, _, name = path.rpartition(b"/")
        if folder not in folders or name in (b"", b".", b"..") or path[:1] == b"/" or 0 in path:
            raise reader.error(f"the path {os.fsdecode(path)!r} is not inside one of its folders")
        if path <= previous:
            raise reader.error("its paths are out of order")
        entries.append(_read_entry(reader, os.fsdecode(path)))
        if entries[-1].kind is EntryKind.FOLDER:
            folders.add(path)
        previous = path
    return entries


def link_stays_inside(path: str, target: str) -> bool:
    """Whether a link at `path` points into its own tree, whatever other links the tree has."""
    if not target or target.startswith("/") or "\0" in target:
        return False
    steps = [step for step in target.split("/") if step not in ("", ".")]
    climbs = steps.count("..")
    # After a name, which may itself be a link, nobody can tell where ".." leads.
    return climbs <= path.count("/") and ".." not in steps[climbs:]


def _pack_entry(entry: Entry) -> bytes:
    head = sized(os.fsencode(entry.path)) + bytes([entry.kind])
    if entry.is_file:
        return head + varint(entry.size) + entry.digest
    if entry.kind is EntryKind.LINK:
        return head + sized(os.fsencode(entry.target))
    return head


def _read_entry(reader: Reader, path: str) -> Entry:
    kind = EntryKind(reader.varint(max(EntryKind)))
    if kind is EntryKind.FOLDER:
        return Entry(path, kind)
    if kind is not EntryKind.LINK:
        return Entry(path, kind, reader.varint(), reader.take(DIGEST_SIZE))
    target = os.fsdecode(reader.sized())
    if not link_stays_inside(path, target):
        raise reader.error(f"the link {path!r} points out of the tree")
    return Entry(path, kind, target=target)


def _check_limits(size: int, count: int) -> None:
    if size > MAX_LISTING_SIZE or count > MAX_ENTRIES:
        raise LimitError(
            f"A tree holds at most {MAX_ENTRIES:,} paths, in a listing of at most "
            f"{MAX_LISTING_SIZE:,} bytes. Split it into several trees, or exclude some paths."
        )
