"""Mirrors a tree: sync its listing, plan, gather the content, and only then change the folder."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path

from vtsync._compare import NO_COPY, Wanted, compare
from vtsync._http.session import Session
from vtsync._local.partial import lock
from vtsync._local.targets import MemoryTarget, check_room
from vtsync._options import PullOptions
from vtsync._rebuild import deliver
from vtsync._remote import remote_for
from vtsync._results import Change
from vtsync._tracker import Outcome, Tracker, log
from vtsync._tree import listing_cache
from vtsync._tree.exclusions import Exclusions
from vtsync._tree.gather import Gathering
from vtsync._tree.install import install
from vtsync._tree.local_files import LocalFiles
from vtsync._tree.plan import Plan
from vtsync._tree.scan import Scan
from vtsync._tree.staging import Staging
from vtsync_codec.base.errors import FormatError, InputError
from vtsync_codec.base.source import MemorySource
from vtsync_codec.protocol.attempt import Method, Origin, Region
from vtsync_codec.protocol.listing import MAX_LISTING_SIZE, Entry, pack_listing, unpack_listing
from vtsync_codec.protocol.opening import Opening


@dataclass(frozen=True)
class TreePull:
    session: Session
    wanted: Wanted
    root: Path
    other: Path | None  # another folder whose files may be reused
    options: PullOptions

    def preview(self, header: Opening) -> tuple[Outcome, list[Change]]:
        scans = self._scan()
        _, packed = self._sync_listing(header, scans)
        plan = Plan(unpack_listing(packed), scans[-1], self.options)
        method: Method | None = None if plan.changes or not self.root.exists() else "current"
        size = sum(entry.size for entry in plan.wanted)
        return Outcome(method, size, sha256(packed).digest()), plan.changes

    def run(self, header: Opening) -> tuple[Outcome, list[Change]]:
        is_new = not self.root.exists()
        with _locked(self.root, self.session.tracker):
            scans = self._scan()
            header, packed = self._sync_listing(header, scans)
            listing, digest = unpack_listing(packed), sha256(packed).digest()
            plan = Plan(listing, scans[-1], self.options)
            origins = self._carry_out(plan, scans, listing, header)
            listing_cache.save(self.root, None if plan.is_exact else packed)
        regions = tuple(_regions(plan.wanted, origins))
        method: Method = "cascade" if plan.changes else "current"
        if {region.origin for region in regions} == {"fetched"} or (is_new and not regions):
            method = "full"
        return Outcome(method, regions[-1].stop if regions else 0, digest, regions), plan.changes

    def _scan(self) -> list[Scan]:
        """The destination's scan comes last."""
        roots = filter(None, (self.other, self.root))
        exclusions = Exclusions(self.options.exclude)
        scans = [Scan(root, exclusions, self.session.tracker) for root in roots]
        for fault in scans[-1].faults:
            log.warning("Cannot read a local path: %s", fault)
        return scans

    def _sync_listing(self, header: Opening, scans: Sequence[Scan]) -> tuple[Opening, bytes]:
        entries = {path: entry for scan in scans for path, entry in scan.entries.items()}
        own, cached = pack_listing(entries.values()), listing_cache.load(self.root)
        for known in filter(None, (own, cached)):
            if sha256(known).digest() == header.digest:
                self.session.tracker.note("The listing is known already.")
                return header, known
        self.session.tracker.note("Syncing the listing.")
        stale = MemorySource(cached or own) if cached or entries else NO_COPY
        comparison = compare(self.session, self.wanted, stale)
        if not comparison.opening.is_tree:
            raise InputError(
                f"{self.wanted.name} has just stopped being a tree. Pull it to a file."
            )
        if comparison.opening.size > MAX_LISTING_SIZE:
            raise FormatError("The listing is larger than a listing can be. Check the server.")
        target = MemoryTarget(MAX_LISTING_SIZE)
        deliver(self.session.tracker, comparison, target)
        return comparison.opening, target.data

    def _carry_out(
        self, plan: Plan, scans: Sequence[Scan], listing: Sequence[Entry], header: Opening
    ) -> dict[bytes, Origin]:
        staging = Staging(self.root)
        if not plan.changes:
            with suppress(OSError):
                staging.remove()
            return {}
        files = [entry for entry in plan.writes if entry.is_file]
        with staging:
            check_room(self.root, sum(entry.size for entry in files) - staging.size())
            remote = remote_for(self.session, header, raw=self.wanted.raw)
            local_files = LocalFiles(scans, listing)
            gathering = Gathering(self.session.tracker, remote, listing, local_files, staging)
            origins = gathering.run(files)
            install(plan, scans[-1], staging, self.session.tracker)
        return origins


@contextmanager
def _locked(root: Path, tracker: Tracker) -> Iterator[None]:
    root.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(root, os.O_RDONLY)
    try:
        lock(descriptor, tracker)
        yield
    finally:
        os.close(descriptor)


def _regions(entries: Sequence[Entry], origins: Mapping[bytes, Origin]) -> Iterator[Region]:
    """The tree's files end to end, each as a whole."""
    start = 0
    for entry in entries:
        if entry.size:
            yield Region(start, start + entry.size, origins.get(entry.digest, "reused"))
            start += entry.size
