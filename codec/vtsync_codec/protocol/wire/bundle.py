"""A bundle: some files of a tree, joined end to end, so that one cascade syncs them all.

Its members are places in the tree's listing, in rising order. The client names them in every
request, so the server keeps nothing about a bundle.
"""

import hashlib
from collections.abc import Sequence
from itertools import pairwise

from vtsync_codec.base.errors import InputError, LimitError
from vtsync_codec.base.source import Bytes
from vtsync_codec.base.wire import Reader, varint
from vtsync_codec.protocol.wire.grouping import MAX_GROUP_FILES, MAX_GROUP_SIZE
from vtsync_codec.protocol.wire.listing import MAX_ENTRIES, Entry


def pack_members(members: Sequence[int]) -> bytes:
    """For each member, the number of entries skipped since the one before."""
    return b"".join(varint(member - before - 1) for before, member in pairwise([-1, *members]))


def unpack_members(packed: Bytes) -> list[int]:
    reader = Reader(packed, "bundle")
    members: list[int] = []
    member = -1
    while reader.has_more():
        if len(members) == MAX_GROUP_FILES:
            raise LimitError(f"A bundle holds at most {MAX_GROUP_FILES:,} files. Ask for fewer.")
        member += reader.varint(MAX_ENTRIES) + 1
        members.append(member)
    return members


def bundle_entries(listing: Sequence[Entry], members: Sequence[int]) -> list[Entry]:
    """The files that `members` name, once it is sure that they make a bundle."""
    if not all(member < len(listing) and listing[member].is_file for member in members):
        raise InputError("A member of the bundle is not a file of this tree. Check its listing.")
    entries = [listing[member] for member in members]
    if sum(entry.size for entry in entries) > MAX_GROUP_SIZE:
        raise LimitError(f"A bundle holds at most {MAX_GROUP_SIZE:,} bytes. Ask for fewer files.")
    return entries


def bundle_digest(listing_digest: bytes, members: Sequence[int]) -> bytes:
    """This keys the bundle's fingerprints. It is no hash of the content: each file has its own."""
    return hashlib.sha256(listing_digest + pack_members(members)).digest()
