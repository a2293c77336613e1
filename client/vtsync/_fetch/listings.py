"""Syncs a tree's listing, with a listing that is known here as the stale copy."""

from collections.abc import Sequence
from hashlib import sha256
from typing import NamedTuple

from vtsync._core.errors import FormatError, InputError
from vtsync._fetch.compare import NO_COPY, compare
from vtsync._fetch.ways import fetch
from vtsync._local import cache
from vtsync._local.targets import MemoryTarget
from vtsync._remote.names import RemoteName
from vtsync_codec.base.source import MemorySource
from vtsync_codec.protocol.wire.listing import MAX_LISTING_SIZE, Entry, unpack_listing
from vtsync_codec.protocol.wire.opening import Opening


class Listing(NamedTuple):
    opening: Opening
    packed: bytes
    entries: Sequence[Entry]
    patched_from: bytes | None = None  # The other side has patches from this packed listing.


def fetch_tree(remote: RemoteName, opening: Opening, similar: bytes = b"") -> Listing:
    """The listing is cached, so a large tree costs its size once, and later only its changes."""
    key = f"{remote.session.endpoint} {remote.name}"
    listing = sync_listing(remote, opening, cache.load(key), similar)
    cache.save(key, listing.packed)
    return listing


def sync_listing(remote: RemoteName, opening: Opening, *known: bytes | None) -> Listing:
    """Take the listing from those that are `known`, or else repair the first of them."""
    tracker, copies = remote.session.tracker, list(filter(None, known))
    for packed in copies:
        if sha256(packed).digest() == opening.digest:
            tracker.note("The listing is known already.")
            return Listing(opening, packed, unpack_listing(packed))
    tracker.note("Syncing the listing.")
    job = compare(remote, MemorySource(copies[0]) if copies else NO_COPY)
    if not job.opening.is_tree:
        raise InputError(f"{remote.name} has just stopped being a tree. Pull it to a file.")
    if job.opening.size > MAX_LISTING_SIZE:
        raise FormatError("The listing is larger than a listing can be. Check the server.")
    target = MemoryTarget(MAX_LISTING_SIZE)
    patched_from = copies[0] if fetch(job, target).method == "patch" else None
    return Listing(job.opening, target.data, unpack_listing(target.data), patched_from)
