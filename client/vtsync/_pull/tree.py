"""Mirrors a tree: sync its listing, plan, gather the content, and only then change the folder."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path

from vtsync._core.errors import as_file_error
from vtsync._core.results import Change
from vtsync._core.tracker import Outcome, Tracker, log
from vtsync._fetch.compare import Wanted
from vtsync._fetch.options import PullOptions
from vtsync._fetch.resolve import SyncedListing, sync_listing
from vtsync._http.session import Session
from vtsync._local.partial import lock
from vtsync._local.system import check_room, require_posix
from vtsync._pull.gather import Gathering
from vtsync._remote import remote_for
from vtsync._tree import checks, listing_cache, losses
from vtsync._tree.exclusions import Exclusions
from vtsync._tree.install import find_renames, install
from vtsync._tree.local_files import LocalFiles
from vtsync._tree.plan import Plan
from vtsync._tree.scan import Scan
from vtsync._tree.staging import Staging
from vtsync_codec.protocol.repair.attempt import Method, Origin, Region
from vtsync_codec.protocol.wire.listing import (
    Entry,
    EntryKind,
    pack_listing,
    unpack_listing,
)
from vtsync_codec.protocol.wire.opening import Opening

_ORIGINS: dict[Method, Origin] = {"current": "reused", "full": "fetched"}


@dataclass(frozen=True)
class TreePull:
    session: Session
    wanted: Wanted
    root: Path
    other: Path | None  # another folder whose files may be reused
    options: PullOptions

    def preview(self, header: Opening) -> tuple[Outcome, list[Change]]:
        scans = self._scan()
        packed = self._sync_listing(header, scans).packed
        plan = self._plan(unpack_listing(packed), scans[-1])
        method: Method | None = None if plan.changes or not self.root.exists() else "current"
        size = sum(entry.size for entry in plan.wanted)
        return Outcome(method, size, sha256(packed).digest()), plan.changes

    def run(self, header: Opening) -> tuple[Outcome, list[Change]]:
        is_new = not self.root.exists()
        with _locked(self.root, self.session.tracker):
            scans = self._scan()
            synced = self._sync_listing(header, scans)
            packed = synced.packed
            listing, digest = unpack_listing(packed), sha256(packed).digest()
            plan = self._plan(listing, scans[-1])
            methods = self._carry_out(plan, scans, listing, synced)
            listing_cache.save(self.root, None if plan.is_exact else packed)
        regions = tuple(_regions(plan.wanted, methods))
        is_patched = synced.patched_from and not {"multilayer", "cascade"} & set(methods.values())
        method: Method = "current" if not plan.changes else "patch" if is_patched else "cascade"
        if {region.origin for region in regions} == {"fetched"} or (is_new and not regions):
            method = "full"
        return Outcome(method, regions[-1].stop if regions else 0, digest, regions), plan.changes

    def _scan(self) -> list[Scan]:
        """The destination's scan comes last."""
        is_apart = self.other and self.other.resolve() != self.root.resolve()
        roots = filter(None, (self.other if is_apart else None, self.root))
        exclusions = Exclusions(self.options.exclude)
        return [Scan(root, exclusions, self.session.tracker) for root in roots]

    def _sync_listing(self, header: Opening, scans: Sequence[Scan]) -> SyncedListing:
        entries = {path: entry for scan in scans for path, entry in scan.entries.items()}
        own, cached = pack_listing(entries.values()), listing_cache.load(self.root)
        # An empty folder's listing is no help in a repair, but it may be the whole answer.
        is_useful = entries or sha256(own).digest() == header.digest
        return sync_listing(self.session, self.wanted, header, cached, own if is_useful else None)

    def _plan(self, listing: Sequence[Entry], local: Scan) -> Plan:
        folders = {entry.path for entry in listing if entry.kind is EntryKind.FOLDER}
        for mount in local.mounts:  # the list grows as they are entered
            if mount in folders and local.is_folder(mount):
                local.enter(mount)
        name, options = self.wanted.name, self.options
        protected = {p for each in self._inputs() for p in checks.paths_leading_to(each, self.root)}
        plan = Plan(listing, local, delete=options.delete, protected=protected)
        for fault in local.faults:
            log.warning("%s", as_file_error(fault) if isinstance(fault, OSError) else fault)
        checks.check_databases(plan, local)
        if options.delete:
            count = len(plan.deletions)
            losses.check_deletions(self.root, count, options.max_delete, dry_run=options.dry_run)
            losses.warn_of_deletions(name, plan, local)
        return plan

    def _inputs(self) -> list[Path]:
        """The local paths that this pull reads, and so must not delete."""
        site, ca_file = self.session.endpoint.folder, self.session.endpoint.ca_file
        # The site may be the mirror's own folder, so its contents are named too.
        site_paths = (site, site / "v1", site / "healthz") if site else ()
        return [Path(each) for each in (self.other, ca_file, *site_paths) if each]

    def _carry_out(
        self, plan: Plan, scans: Sequence[Scan], listing: Sequence[Entry], synced: SyncedListing
    ) -> dict[bytes, Method]:
        staging = Staging(self.root)
        if not plan.changes:
            with suppress(OSError):
                staging.remove()
            return {}
        local, local_files = scans[-1], LocalFiles(scans, listing)
        checks.check_applicable(plan, local, local_files)
        renames = find_renames(plan, local)
        files = [entry for entry in plan.writes if entry.is_file and entry.path not in renames]
        with staging:
            check_room(self.root, checks.room_needed(files, local_files) - staging.size())
            remote = remote_for(self.session, synced.header, listing, raw=self.wanted.raw)
            gathering = Gathering(self.session.tracker, remote, listing, local_files, staging)
            methods = gathering.run(files, synced.patched_from)
            install(plan, renames, local, staging, self.session.tracker)
        return methods


@contextmanager
def _locked(root: Path, tracker: Tracker) -> Iterator[None]:
    require_posix()
    root.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(root, os.O_RDONLY)
    try:
        lock(descriptor, tracker)
        yield
    finally:
        os.close(descriptor)


def _regions(entries: Sequence[Entry], methods: Mapping[bytes, Method]) -> Iterator[Region]:
    """The tree's files end to end, each as a whole."""
    start = 0
    for entry in entries:
        if entry.size:
            origin = _ORIGINS.get(methods.get(entry.digest, "current"), "repaired")
            yield Region(start, start + entry.size, origin)
            start += entry.size
