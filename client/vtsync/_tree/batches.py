"""Groups small files, and overlaps the requests for the groups and for the large files."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed

from vtsync._core.tracker import Tracker
from vtsync_codec.base.source import Source
from vtsync_codec.protocol.wire.bundle import MAX_BUNDLE_SIZE, MAX_MEMBERS
from vtsync_codec.protocol.wire.listing import Entry
from vtsync_codec.views.view import likely_view

# From this size on a file has an index on the server, and is worth requests of its own.
LARGE_SIZE = 1 << 20
# A bundle has no view, so an archive is worth requests of its own from this size on.
LARGE_ARCHIVE_SIZE = 16 << 10
# Enough to keep a slow link busy between round trips, with a bounded number of buffers.
JOBS_AT_ONCE = 4


def needs_unfolding(content: Source) -> bool:
    return (view := likely_view(content)) is not None and not view.is_identity


def large_files(files: Iterable[Entry]) -> list[Entry]:
    return [entry for entry in files if entry.size >= LARGE_SIZE]


def batches(files: Iterable[Entry]) -> Iterator[list[Entry]]:
    """The small files, in order, in groups that each fit a bundle."""
    batch: list[Entry] = []
    size = 0
    for entry in files:
        if entry.size >= LARGE_SIZE:
            continue
        if size + entry.size > MAX_BUNDLE_SIZE or len(batch) == MAX_MEMBERS:
            yield batch
            batch, size = [], 0
        batch.append(entry)
        size += entry.size
    if batch:
        yield batch


def overlap(tracker: Tracker, jobs: Iterable[Callable[[], object]]) -> None:
    """Run the jobs side by side. After a failure, those that have started may finish."""
    pool = ThreadPoolExecutor(JOBS_AT_ONCE)
    try:
        for future in as_completed([pool.submit(job) for job in jobs]):
            future.result()
    except (KeyboardInterrupt, SystemExit):
        tracker.cancel()
        raise
    finally:
        pool.shutdown(cancel_futures=True)
