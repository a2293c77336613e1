"""Sends a changed tree as patches of the server's: one for the listing, one for each part."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from hashlib import sha256
from itertools import accumulate
from tempfile import TemporaryFile

from vtsync._core.errors import FileChangedError, NotFoundError
from vtsync._fetch.compare import Comparison, Wanted, compare
from vtsync._fetch.judge import deliver
from vtsync._http.session import Session
from vtsync._local.targets import MemoryTarget
from vtsync._push.patches import MIN_PATCHED_SIZE, push_patch, send_patch
from vtsync._remote import reads, writes
from vtsync._tree.batches import LARGE_ARCHIVE_SIZE, LARGE_SIZE, needs_unfolding, overlap
from vtsync._tree.live_scan import LiveScan
from vtsync._tree.losses import warn_of_loss
from vtsync_codec.base.errors import InputError, LimitError
from vtsync_codec.base.source import MemorySource, Source
from vtsync_codec.protocol.repair.attempt import Send
from vtsync_codec.protocol.wire.bundle import MAX_BUNDLE_SIZE, MAX_MEMBERS
from vtsync_codec.protocol.wire.listing import MAX_LISTING_SIZE, Entry, unpack_listing
from vtsync_codec.protocol.wire.opening import Opening
from vtsync_codec.protocol.wire.parts import TreePart, tree_parts
from vtsync_codec.protocol.wire.patch_address import PatchAddress

# Where a patch goes, the content that it is made from, and the way to query that content.
Base = tuple[PatchAddress, Opening, Send]

# About how many times smaller other files go whole than archives do.
_USUAL_COMPRESSION = 4


def push_changes(
    session: Session, name: str, scan: LiveScan, listing: bytes, *, raw: bool
) -> set[bytes] | None:
    """Stores the listing and what patches can make. Gives the digests that the server still lacks.

    None if the name is no tree that can be patched.
    """
    from vtsync_codec.protocol.delta.make import make  # loads numpy

    try:
        comparison = compare(session, Wanted(name, raw=raw), MemorySource(listing))
        header = comparison.opening
        if header.protocol_version < 2 or not header.is_tree or comparison.is_current:
            return None
        target = MemoryTarget(MAX_LISTING_SIZE)
        deliver(session.tracker, comparison, target)
        address = PatchAddress(header.digest, sha256(listing).digest())
        patch = make([MemorySource(target.data)], [MemorySource(listing)], TemporaryFile, raw=True)
        if not send_patch(session, address, patch, len(listing)):
            return None
    except (NotFoundError, LimitError, InputError):  # the last for a name that is a sequence
        return None
    old, new = unpack_listing(target.data), unpack_listing(listing)
    warn_of_loss(name, old, new, f"run `vtsync rollback {name}`")
    added = {entry.digest for entry in new if entry.is_file} - {entry.digest for entry in old}
    missing = writes.find_missing(session, sorted(added)) if added else set()
    sender = _PartSender(session, scan, comparison, address, old, missing)
    jobs = [partial(sender.send, *numbered) for numbered in enumerate(tree_parts(old, new))]
    overlap(session.tracker, jobs)
    return missing


class _PartSender:
    """Sends parts as patches, and removes the digests that they make from `missing`."""

    def __init__(
        self,
        session: Session,
        scan: LiveScan,
        comparison: Comparison,
        address: PatchAddress,
        old_listing: Sequence[Entry],
        missing: set[bytes],
    ) -> None:
        self._session, self._scan, self._address, self._missing = session, scan, address, missing
        self._remote, self._old_tree = comparison.remote, comparison.opening
        self._raw = comparison.raw
        self._places = {entry: place for place, entry in enumerate(old_listing)}

    def send(self, number: int, part: TreePart) -> None:
        lacking = sum(entry.size for entry in part.targets if entry.digest in self._missing)
        if lacking < max(MIN_PATCHED_SIZE, part.size / 2):
            return
        with suppress(FileChangedError):
            pairs = [] if self._raw else _pairs_to_send_alone(self._scan, part)
            for old, new in pairs:
                self._send_files([new], [self._as_file(old, new)])
            if not pairs:
                self._send_files(part.targets, self._bases_to_try(number, part))

    def _send_files(self, files: Sequence[Entry], bases: Iterable[Base]) -> None:
        with _joined(self._scan, files) as content:
            if any(push_patch(self._session, *base, content) for base in bases):
                self._missing.difference_update(entry.digest for entry in files)

    def _bases_to_try(self, number: int, part: TreePart) -> Iterator[Base]:
        yield self._address._replace(part=number), *self._open_bases(part)
        # A large file that was renamed may have been any of its bases. Each is tried as a file.
        target = part.targets[0]
        for entry in part.bases[1:] if target.size >= LARGE_SIZE else ():
            yield self._as_file(entry, target)

    def _as_file(self, old: Entry, new: Entry) -> Base:
        base = self._remote.open_file(old, new.size)
        return PatchAddress(old.digest, new.digest), base, reads.queries_of(self._session, base)

    def _open_bases(self, part: TreePart) -> tuple[Opening, Send]:
        """As many of the part's first bases as one cascade can be run against."""
        first = part.bases[0]
        if max(first.size, part.targets[0].size) >= LARGE_SIZE or len(part.bases) == 1:
            base = self._remote.open_file(first, part.size)
            if len(part.bases) > 1:  # the plain form of them all is not that of the first
                base = base.raw
            return base, reads.queries_of(self._session, base)
        sizes = list(accumulate(entry.size for entry in part.bases[:MAX_MEMBERS]))
        count = bisect_right(sizes, MAX_BUNDLE_SIZE)
        members = [self._places[entry] for entry in part.bases[:count]]
        return reads.open_bundle(self._session, self._old_tree, members, sizes[count - 1])


def _pairs_to_send_alone(scan: LiveScan, part: TreePart) -> list[tuple[Entry, Entry]]:
    """Joined files have no view. So where archives outweigh the small files, those go whole."""
    bases = {entry.path: entry for entry in part.bases} if len(part.targets) > 1 else {}
    large = [new for new in part.targets if new.size >= LARGE_ARCHIVE_SIZE and new.path in bases]
    in_archives = 0
    for new in large:
        with scan.reopen(new) as content:
            in_archives += new.size if needs_unfolding(content) else 0
    in_others = part.size - sum(new.size for new in large)
    pays = _USUAL_COMPRESSION * in_archives > in_others
    return [(bases[new.path], new) for new in large] if pays else []


@contextmanager
def _joined(scan: LiveScan, entries: Sequence[Entry]) -> Iterator[Source]:
    if len(entries) == 1:
        with scan.reopen(entries[0]) as source:
            yield source
    else:
        yield MemorySource(b"".join(map(scan.read, entries)))
