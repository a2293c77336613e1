"""Publishes a folder: first the content that the server lacks, then, in one step, the listing."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from hashlib import sha256

from vtsync._core.errors import FileChangedError, about_file
from vtsync._core.tracker import Meter, Outcome
from vtsync._http.session import Session
from vtsync._push.tree_patches import push_changes
from vtsync._remote import writes
from vtsync._tree.batches import batches, large_files, overlap
from vtsync._tree.live_scan import LiveScan
from vtsync_codec.base.errors import LimitError
from vtsync_codec.base.source import MemorySource
from vtsync_codec.protocol.wire.listing import Entry, pack_listing


def push_tree(session: Session, name: str, scan: LiveScan, *, raw: bool) -> Outcome:
    """Files that change before they are sent give another listing, and so another round."""
    while True:
        try:
            return _push_listed(session, name, scan, raw=raw)
        except FileChangedError:
            if not scan.settle():
                raise


def _push_listed(session: Session, name: str, scan: LiveScan, *, raw: bool) -> Outcome:
    tracker = session.tracker
    listing = pack_listing(scan.entries.values())
    digest, label = sha256(listing).digest(), writes.Label(name, tree_files=len(scan.files()))
    size = sum(entry.size for entry in scan.files())
    if writes.point(session, label, digest):
        tracker.note("The server has this tree already.")
        return Outcome("current", size, digest)

    if (missing := push_changes(session, name, scan, listing, raw=raw)) is not None:
        _send_files(session, scan, missing)
        if writes.point(session, label, digest):
            return Outcome("patch", size, digest)
    distinct = dict.fromkeys(entry.digest for entry in sorted(scan.files()))
    _send_files(session, scan, writes.find_missing(session, list(distinct)))
    meter = tracker.meter("uploading", len(listing))
    writes.put_object(session, label, MemorySource(listing), digest, meter)
    return Outcome("full", size, digest)


def _send_files(session: Session, scan: LiveScan, missing: set[bytes]) -> None:
    tracker = session.tracker
    distinct = {entry.digest: entry for entry in sorted(scan.files())}
    files = [entry for entry in distinct.values() if entry.digest in missing]
    tracker.note(f"Sending {len(files):,} of {len(distinct):,} distinct files whole.")
    meter = tracker.meter("uploading", sum(entry.size for entry in files))
    jobs = [partial(_send_large, session, scan, entry, meter) for entry in large_files(files)]
    jobs += [partial(_send_batch, session, scan, batch, meter) for batch in batches(files)]
    overlap(tracker, jobs)
    scan.check_unchanged()


def _send_large(session: Session, scan: LiveScan, entry: Entry, meter: Meter) -> None:
    with suppress(FileChangedError), scan.reopen(entry) as source:
        writes.put_version(session, source, entry.digest, meter)


def _send_batch(session: Session, scan: LiveScan, entries: Sequence[Entry], meter: Meter) -> None:
    contents = []
    for entry in entries:
        with suppress(FileChangedError):
            contents.append((entry.digest, scan.read(entry)))
    try:
        writes.put_versions(session, contents, meter)
    except LimitError:
        with about_file(scan.root / max(entries, key=lambda entry: entry.size).path):
            raise
