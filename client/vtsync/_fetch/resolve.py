"""A file of a tree as an object of its own, named TREE/PATH.

It is found in the tree's listing and synced by its digest, which every server and site can do.
"""

from collections.abc import Iterator
from hashlib import sha256
from typing import NamedTuple

from vtsync._core.errors import NotFoundError, ServerError
from vtsync._fetch.compare import NO_COPY, Comparison, Wanted, compare, judge, peek
from vtsync._fetch.judge import deliver
from vtsync._http.session import Session
from vtsync._local.targets import MemoryTarget
from vtsync._remote import remote_for
from vtsync._tree import listing_cache
from vtsync_codec.base.errors import FormatError, InputError
from vtsync_codec.base.source import MemorySource, Source
from vtsync_codec.protocol.wire.listing import MAX_LISTING_SIZE, Entry, EntryKind, unpack_listing
from vtsync_codec.protocol.wire.opening import Opening

# A bucket that may not be listed answers 403 for what it lacks.
_NO_SUCH_NAME = (403, 404)


class Finder:
    """The first request for a name that is an object, or else a file of a tree."""

    def __init__(self, session: Session, wanted: Wanted) -> None:
        self._session = session
        self._wanted = wanted
        self.is_program = False  # whether it was last found as an executable file of a tree
        self._peeked: tuple[Tree, Entry] | None = None  # spares the next `compare` its search

    def peek(self) -> Opening:
        try:
            return peek(self._session, self._wanted)
        except ServerError as error:
            self._peeked = _, entry = self._find_member(error)
            return Opening(entry.digest, entry.size)

    def is_sequence(self) -> bool:
        return self.peek().alphabet is not None

    def compare(self, copy: Source) -> Comparison:
        member, self._peeked = self._peeked, None
        if member is None:
            try:
                return compare(self._session, self._wanted, copy)
            except ServerError as error:
                member = self._find_member(error)
        tree, entry = member
        comparison = judge(self._session, self._wanted, Opening(entry.digest, entry.size), copy)
        if comparison.is_current:
            return comparison
        remote = remote_for(self._session, tree.header, tree.listing, raw=self._wanted.raw)
        return comparison._replace(remote=remote, opening=remote.open_file(entry, copy.size))

    def _find_member(self, not_found: ServerError) -> tuple["Tree", Entry]:
        if not_found.status not in _NO_SUCH_NAME:
            raise not_found
        name = self._wanted.name
        for tree in trees_above(self._session, self._wanted):
            path = name.removeprefix(f"{tree.name}/")
            entry = next((entry for entry in tree.listing if entry.path == path), None)
            if entry is None:
                text = f"The tree {tree.name} has no {path}. See `vtsync ls {tree.name}/`."
                not_found = NotFoundError(text, 404)
            elif entry.is_file:
                self.is_program = entry.kind is EntryKind.EXECUTABLE
                return tree, entry
            else:
                kind = f"a link to {entry.target}" if entry.target else "a folder"
                raise InputError(
                    f"In the tree {tree.name}, {path} is {kind}. Pull a file, or the whole tree."
                )
        raise not_found from None


class Tree(NamedTuple):
    name: str
    header: Opening
    listing: list[Entry]


class SyncedListing(NamedTuple):
    header: Opening
    packed: bytes
    patched_from: bytes | None = None  # a listing that the other side knows, and has patches for


def trees_above(session: Session, wanted: Wanted) -> Iterator[Tree]:
    """The trees whose names, with a slash, start the wanted name. The shortest comes first."""
    parts = wanted.name.split("/")
    for count in range(1, len(parts)):
        above = wanted._replace(name="/".join(parts[:count]))
        try:
            header = peek(session, above)
        except ServerError as error:
            if error.status not in _NO_SUCH_NAME:
                raise
            continue
        if header.is_tree:
            yield fetch_tree(session, above, header)


def fetch_tree(session: Session, wanted: Wanted, header: Opening, similar: bytes = b"") -> Tree:
    """The listing is cached, so a large tree costs its size once, and later only its changes."""
    key = f"{session.endpoint} {wanted.name}"
    header, packed, _ = sync_listing(session, wanted, header, listing_cache.load(key), similar)
    listing_cache.save(key, packed)
    return Tree(wanted.name, header, unpack_listing(packed))


def sync_listing(
    session: Session, wanted: Wanted, header: Opening, *known: bytes | None
) -> SyncedListing:
    """The tree's packed listing: one that is `known`, or else repaired from the first of them."""
    listings = list(filter(None, known))
    for listing in listings:
        if sha256(listing).digest() == header.digest:
            session.tracker.note("The listing is known already.")
            return SyncedListing(header, listing)
    session.tracker.note("Syncing the listing.")
    comparison = compare(session, wanted, MemorySource(listings[0]) if listings else NO_COPY)
    if not comparison.opening.is_tree:
        raise InputError(f"{wanted.name} has just stopped being a tree. Pull it to a file.")
    if comparison.opening.size > MAX_LISTING_SIZE:
        raise FormatError("The listing is larger than a listing can be. Check the server.")
    target = MemoryTarget(MAX_LISTING_SIZE)
    is_patched = deliver(session.tracker, comparison, target).method == "patch"
    return SyncedListing(comparison.opening, target.data, listings[0] if is_patched else None)
