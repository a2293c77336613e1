"""Publishes a folder: first the content that the server lacks, then, in one step, the listing."""

from collections.abc import Sequence
from functools import partial
from hashlib import sha256
from pathlib import Path

from vtsync._http import writes
from vtsync._http.session import Session
from vtsync._options import PushOptions
from vtsync._push_checks import preview, warn_of_empty_tree
from vtsync._tracker import Meter, Outcome, log
from vtsync._tree.batches import batches, large_files, overlap
from vtsync._tree.exclusions import Exclusions
from vtsync._tree.scan import Scan
from vtsync_codec.base.source import MemorySource
from vtsync_codec.protocol.listing import Entry, pack_listing


def push_tree(session: Session, name: str, root: Path, options: PushOptions) -> Outcome:
    tracker = session.tracker
    scan = Scan(root, Exclusions(options.exclude), tracker)
    if scan.faults:  # a tree with holes would delete good files from its mirrors
        raise scan.faults[0]
    for path, reason in sorted(scan.unlistable.items()):
        log.warning("Skipping %s: %s.", path, reason)
    listing = pack_listing(scan.entries.values())
    digest, label = sha256(listing).digest(), writes.Label(name, tree_files=len(scan.files()))
    size = sum(entry.size for entry in scan.files())
    if options.dry_run:
        return preview(session, label, size, digest)
    if not scan.files():
        warn_of_empty_tree(session, name, root)
    if writes.point(session, label, digest):
        tracker.note("The server has this tree already.")
        return Outcome("current", size, digest)

    distinct = {entry.digest: entry for entry in sorted(scan.files())}
    missing = writes.find_missing(session, list(distinct))
    files = [entry for entry in distinct.values() if entry.digest in missing]
    tracker.note(f"The server lacks {len(files):,} of {len(distinct):,} distinct files.")
    meter = tracker.meter("uploading", sum(entry.size for entry in files) + len(listing))
    jobs = [partial(_send_large, session, scan, entry, meter) for entry in large_files(files)]
    jobs += [partial(_send_batch, session, scan, batch, meter) for batch in batches(files)]
    overlap(tracker, jobs)
    writes.put_object(session, label, MemorySource(listing), digest, meter)
    return Outcome("full", size, digest)


def _send_large(session: Session, scan: Scan, entry: Entry, meter: Meter) -> None:
    with scan.reopen(entry) as source:
        writes.put_version(session, source, entry.digest, meter)


def _send_batch(session: Session, scan: Scan, entries: Sequence[Entry], meter: Meter) -> None:
    contents = []
    for entry in entries:
        with scan.reopen(entry) as source:
            contents.append((entry.digest, source.read(0, source.size)))
    writes.put_versions(session, contents, meter)
